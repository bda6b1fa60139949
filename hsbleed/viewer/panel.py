"""The panel beside napari's canvas."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import napari
import numpy as np
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from qtpy import QtWidgets as widgets
from qtpy.QtCore import Qt, QTimer

from hsbleed.core.cube import name_of, wavelengths_of
from hsbleed.pipeline.methods import METHODS, PRESETS
from hsbleed.pipeline.recipe import recipe_for
from hsbleed.pipeline.views import components
from hsbleed.reporting.rendition import band_names
from hsbleed.reporting.result_card import summary_of
from hsbleed.reporting.result_plots import draw_spectra
from hsbleed.reporting.style import styled
from hsbleed.viewer.background import Background
from hsbleed.viewer.layers import KEY, for_napari, layers_of
from hsbleed.viewer.pictures import Pictures
from hsbleed.viewer.session import KEEP, PAPER, PROTECT, REMOVE, Session

# Milliseconds of rest before the view follows a control, and before the whole side follows the view.
VIEW_DELAY, SIDE_DELAY = 30, 700
BRUSHES = {"Keep": KEEP, "Remove": REMOVE, "Paper": PAPER, "Protect": PROTECT}
NEXT_PLACE_KEY = "N"
# A place in doubt is shown with its surroundings, in a view this many times its size.
SURROUNDINGS = 3
MOST_COMPONENTS = 6
# The window's share of the screen. At napari's default size, the panels leave little room for the page.
WINDOW_SHARE = 0.95
# A press that moves further than this many pixels of the screen is a drag, not a click.
CLICK_REACH = 3


def show(session: Session) -> "Panel":
    """Open a window on a session."""
    viewer = napari.Viewer(title=f"{name_of(session.cube)} - hsbleed")
    panel = Panel(viewer)
    viewer.window.add_dock_widget(panel, name="hsbleed")
    screen = widgets.QApplication.primaryScreen().availableGeometry()
    viewer.window.resize(round(WINDOW_SHARE * screen.width()), round(WINDOW_SHARE * screen.height()))
    panel.adopt(Pictures(session))
    widgets.QApplication.processEvents()  # The canvas must have its size before the page is fitted to it.
    viewer.reset_view()
    return panel


class Panel(widgets.QWidget):
    """Restores, corrects and saves the side that hsbleed's reader opened last."""

    def __init__(self, napari_viewer: "napari.Viewer") -> None:
        super().__init__()
        # A plugin is handed a proxy, whose layers are proxies too and cannot be told apart by identity.
        self.viewer = getattr(napari_viewer, "__wrapped__", napari_viewer)
        self.pictures: Any = None
        self.buttons: dict[str, Any] = {}
        self._places: list[tuple[int, int, int, int]] = []
        self._place = -1
        self.work = Background()
        self._view_timer = self._timer(VIEW_DELAY, self._follow_corrections)
        self._band_timer = self._timer(VIEW_DELAY, self._follow_band)
        self._side_timer = self._timer(SIDE_DELAY, self._settle)
        self._adopt_timer = self._timer(0, self._adopt_latest)
        self._lay_out()
        self.work.progressed.connect(self._show_progress)
        self.work.said.connect(self.status.appendPlainText)
        self.work.idle.connect(self.progress.hide)
        self.destroyed.connect(self.work.close)
        widgets.QApplication.instance().lastWindowClosed.connect(self.work.close)
        self.viewer.layers.events.inserted.connect(self._layer_inserted)
        self.viewer.mouse_drag_callbacks.append(self._clicked)
        self.viewer.bind_key(NEXT_PLACE_KEY, lambda _: self.next_place(), overwrite=True)
        self._adopt_latest()

    @property
    def session(self) -> Session:
        return self.pictures.session

    @property
    def is_busy(self) -> bool:
        """Whether any work that the user started is still pending."""
        timers = self._view_timer, self._band_timer, self._side_timer, self._adopt_timer
        return bool(self.work.pending) or any(timer.isActive() for timer in timers)

    def _timer(self, delay: int, action: Any) -> QTimer:
        timer = QTimer(self, singleShot=True, interval=delay)
        timer.timeout.connect(action)
        return timer

    def _lay_out(self) -> None:
        self.controls = widgets.QWidget(enabled=False)
        form = widgets.QFormLayout(self.controls)
        form.setContentsMargins(0, 0, 0, 0)

        def row(actions: dict[str, Any], *first: Any) -> None:
            line = widgets.QHBoxLayout()
            for widget in first:
                line.addWidget(widget)
            for text, action in actions.items():
                self.buttons[text] = button = widgets.QPushButton(text)
                button.clicked.connect(lambda _=False, action=action: action())
                line.addWidget(button)
            form.addRow(line)

        self.band, self.strength = (widgets.QSlider(Qt.Orientation.Horizontal) for _ in range(2))
        self.band_label, self.strength_label = widgets.QLabel(minimumWidth=90), widgets.QLabel()
        self.method, self.decomposition = widgets.QComboBox(), widgets.QComboBox()
        self.method.addItems(list(METHODS))
        self.preset, self.teach = widgets.QComboBox(), widgets.QCheckBox("Strokes teach the whole page")
        self.preset.addItems(list(PRESETS))
        self.preset.activated.connect(self._preset_chosen)
        self.teach.clicked.connect(self._teach_clicked)
        self.decomposition.addItems(["pca", "mnf", "ica"])
        self.strength.setRange(0, 100)
        self.band.valueChanged.connect(lambda _: self._band_timer.start())
        self.strength.valueChanged.connect(lambda hundredths: self._set_strength(hundredths / 100))
        form.addRow(self.band_label, self.band)
        row({"Components": self.add_components, "Inks": self.add_inks}, self.decomposition)
        row({"Restore": self.restore}, self.method, self.preset)
        form.addRow(self.strength_label, self.strength)
        row({text: lambda paint=paint: self._take_brush(paint) for text, paint in BRUSHES.items()})
        form.addRow(self.teach)
        row({"Look": self._look, "Undo": self._undo, f"Next doubt ({NEXT_PLACE_KEY})": self.next_place})
        row({"Verso...": self._choose_verso, "Save...": self._choose_folder})

        self.progress = widgets.QProgressBar(visible=False)
        self.status = widgets.QPlainTextEdit("Open a page, a cube or a record with hsbleed.", readOnly=True)
        self.spectrum = FigureCanvasQTAgg(Figure((3.4, 2.4), layout="constrained"))
        self.spectrum.setMinimumSize(300, 200)
        self.spectrum.figure.text(0.5, 0.5, "Click the page for its spectrum", ha="center", color="0.4")
        column = widgets.QVBoxLayout(self)
        for widget in self.controls, self.progress, self.status, self.spectrum:
            column.addWidget(widget)

    # The layers

    def layer(self, role: str) -> Any:
        """Return the session's layer of a role, or None if there is none or the user has deleted it."""
        wanted = self.pictures, role
        return next((layer for layer in self.viewer.layers if layer.metadata.get(KEY) == wanted), None)

    def _layer_inserted(self, _: Any) -> None:
        self._adopt_timer.start()  # A reader adds its layers one by one.

    def _adopt_latest(self) -> None:
        marks = [layer.metadata[KEY] for layer in self.viewer.layers if KEY in layer.metadata]
        if marks and marks[-1][0] is not self.pictures:
            self.adopt(marks[-1][0])

    def adopt(self, pictures: Pictures) -> None:
        """Work on the session of these pictures from now on."""
        self.pictures, session = pictures, pictures.session
        count, wavelengths = session.cube.shape[2], wavelengths_of(session.cube)
        self._bands = [None, *(range(count) if wavelengths is None else np.argsort(wavelengths).tolist())]
        self.strength.setValue(round(100 * session.corrections.strength))
        self._set_strength(session.corrections.strength)  # It may lie between two steps of the slider.
        self.band.setRange(0, count if count > 1 else 0)
        self.band.setValue(0)
        self.band_label.setText("All bands")
        self.method.setCurrentText(session.method)
        self.preset.setCurrentText(session.preset or "archive")
        self._teach = session.corrections.teach  # None where a saved result did not say.
        self.teach.setChecked(self._teach is not False)
        self.controls.setEnabled(True)
        self._show_result()
        self._look()
        if session.shown and (session.shown.result.record.get("registration") or {}).get("matched"):
            self.start("Registering", session.register, lambda _: self._add_layers())

    def replace_session(self, session: Session) -> None:
        """Close the present session's layers, and show another's."""
        for layer in [layer for layer in self.viewer.layers if KEY in layer.metadata]:
            self.viewer.layers.remove(layer)
        self.adopt(Pictures(session))
        self.viewer.title = f"{name_of(session.cube)} - hsbleed"
        self.viewer.reset_view()

    def may_leave(self) -> bool:
        """Whether the corrections are saved, or the user discards them."""
        self._follow_corrections()
        box, question = widgets.QMessageBox, "The corrections of this side are not saved. Discard them?"
        return self.session.is_saved or box.question(self, "hsbleed", question) == box.StandardButton.Yes

    def _add_layers(self) -> None:
        for role, layer in layers_of(self.pictures).items():
            if self.layer(role) is None:
                data, options, kind = for_napari(layer)
                getattr(self.viewer, f"add_{kind}")(data, **options)
        markup, layers = self.layer("markup"), self.viewer.layers
        layers.move(layers.index(markup), len(layers))
        layers.selection.active = markup
        for event in markup.events.paint, markup.events.set_data:  # Undo and redo give only the second.
            event.connect(self._painted)

    def _refresh(self, *roles: str) -> None:
        for role in roles:
            if (layer := self.layer(role)) is not None:
                layer.refresh()

    def _show_result(self, _: None = None) -> None:
        self._refresh("restored", "removed", "other side", "doubt")
        self._add_layers()
        self._places, self._place = self.session.places(), -1
        self._summarise()
        self._side_timer.start()

    def _summarise(self) -> None:
        shown = self.session.shown
        lines = [f"{name}: {line}" for name, line in summary_of(shown.result).items()] if shown else []
        self.status.setPlainText("\n".join(lines) or "Choose a method, and press Restore.")

    def _follow_band(self) -> None:
        band = self._bands[self.band.value()]
        self.band_label.setText("All bands" if band is None else band_names(self.session.cube)[band])
        self.pictures.show_band(band)
        self._refresh("original", "restored", "removed")

    def add_components(self) -> None:
        """Add the first few components as layers."""
        cube, method = self.session.cube, self.decomposition.currentText()

        def planes() -> dict[str, np.ndarray]:
            found = components(cube, method)[..., :MOST_COMPONENTS]
            return dict(zip(found["band_name"].values.tolist(), np.moveaxis(found.values, 2, 0), strict=True))

        self.start("Mixing the bands", planes, self._add_planes)

    def add_inks(self) -> None:
        """Add the map of each ink as a layer."""
        self.start("Separating the inks", self.session.inks, partial(self._add_planes, colormap="gray_r"))

    def _add_planes(self, planes: dict[str, np.ndarray], **options: Any) -> None:
        for index, (name, plane) in reversed(list(enumerate(planes.items()))):
            low, high = np.nanquantile(plane[::4, ::4], (0.005, 0.995))
            limits, mark = (low, high) if high > low else None, {KEY: (self.pictures, name)}
            self.viewer.add_image(
                plane, name=name, contrast_limits=limits, visible=not index, metadata=mark, **options
            )
        self._add_layers()

    # Restoring and correcting

    def start(self, task: str, work: Any, then: Any, vital: bool = False) -> None:
        """`Background.start`, with a progress bar."""
        self._show_progress(task, 0, 0)
        self.work.start(work, then, vital=vital)

    def _show_progress(self, task: str, done: int, total: int) -> None:
        self.progress.setFormat(f"{task}: %p%")
        self.progress.setRange(0, max(total, 1))
        self.progress.setValue(done)
        self.progress.show()

    def restore(self) -> None:
        """Run the method that is chosen."""
        self._follow_corrections()
        method, preset = self.method.currentText(), self.preset.currentText()
        # Under "archive" another method keeps its own fill, as it does without a preset.
        work = partial(self.session.restore, method, None if preset == "archive" else preset)
        self.start("Restoring", work, self._show_result)

    def _preset_chosen(self, _: int) -> None:
        strength = recipe_for("auto", None, {}, self.preset.currentText()).with_defaults["strength"]
        self.strength.setValue(round(100 * strength))
        self.restore()

    def _teach_clicked(self, is_on: bool) -> None:
        self._teach = is_on
        self._view_timer.start()

    def _set_strength(self, strength: float) -> None:
        self._strength = strength
        self.strength_label.setText(f"Strength {strength:.2f}")
        self._view_timer.start()

    def _painted(self, _: Any) -> None:
        self._view_timer.start()

    def _follow_corrections(self) -> None:
        markup = self.layer("markup")
        paint = self.session.corrections.paint if markup is None else markup.data
        if not self.session.correct(self._strength, paint, self._teach):
            return
        if self.session.is_live:
            self._refresh("restored", "removed")
            self._side_timer.start()
        else:
            self.status.setPlainText("Press Restore to apply this. After that, auto follows as you go.")

    def _settle(self) -> None:
        def settled(_: None) -> None:
            self._refresh("restored", "removed", "doubt")
            self._summarise()

        session = self.session
        if session.is_live and session.shown and session.shown.corrections is not session.corrections:
            self.start("Updating the whole side", session.settle, settled)

    def _take_brush(self, paint: int) -> None:
        self._add_layers()
        markup = self.layer("markup")
        markup.visible, markup.selected_label, markup.mode = True, paint, "paint"

    def _look(self) -> None:
        self._add_layers()
        self.layer("markup").mode = "pan_zoom"

    def _undo(self) -> None:
        if (markup := self.layer("markup")) is not None:
            markup.undo()
            self._view_timer.start()

    def next_place(self) -> None:
        """Go to the next of the places most in doubt."""
        if not self._places:
            self.viewer.status = "There is no place in doubt. Restore with auto first."
            return
        self._place = (self._place + 1) % len(self._places)
        x, y, width, height = self._places[self._place]
        camera = self.viewer.scene.camera
        camera.center = y + height / 2, x + width / 2
        camera.zoom = min(self.viewer.canvas.size) / (SURROUNDINGS * max(width, height))
        self.viewer.status = f"Place {self._place + 1} of {len(self._places)} in doubt"

    def _clicked(self, viewer: Any, event: Any) -> Iterator[None]:
        start, (y, x) = np.array(event.pos), np.rint(event.position[-2:]).astype(int).tolist()
        yield
        while event.type == "mouse_move":
            yield
        is_looking = getattr(viewer.layers.selection.active, "mode", "pan_zoom") == "pan_zoom"
        if self.pictures and is_looking and np.abs(event.pos - start).max() <= CLICK_REACH:
            self.plot_spectrum(x, y)

    def plot_spectrum(self, x: int, y: int) -> None:
        """Plot the spectrum of a pixel, before and after."""
        cube, shown = self.session.cube, self.session.shown
        if 0 <= y < cube.shape[0] and 0 <= x < cube.shape[1]:
            window, figure = (slice(y, y + 1), slice(x, x + 1)), self.spectrum.figure
            figure.clear()
            with styled():
                draw_spectra(figure.subplots(), cube, shown.result.restored if shown else None, window)
                self.spectrum.draw()

    # Files

    def _choose_verso(self) -> None:
        session = self.session
        if session.index or "verso" in session.job.page_numbers or not session.can_save:
            self.status.setPlainText("This result has its sides. To pair others, open the recto itself.")
            return
        folder = str(session.job.files["recto"].parent)
        if path := widgets.QFileDialog.getOpenFileName(self, "The other side, as captured", folder)[0]:
            self.start("Opening", lambda: session.take_verso(Path(path)), lambda _: self.restore())

    def _choose_folder(self) -> None:
        start = str(self.session.folder or "")
        if not (folder := widgets.QFileDialog.getExistingDirectory(self, "The output folder", start)):
            return
        box, earlier = widgets.QMessageBox, self.session.earlier_files(Path(folder))
        question = f"The folder holds {len(earlier)} files of {self.session.job.stems[0]}. Replace them?"
        if not earlier or box.question(self, "hsbleed", question) == box.StandardButton.Yes:
            self.save(Path(folder), overwrite=bool(earlier))

    def save(self, folder: Path, overwrite: bool = False) -> None:
        """Write the usual files, the markup and the record."""
        self._follow_corrections()
        work = partial(self.session.save, folder, overwrite)
        self.start(
            "Saving", work, lambda record: self.status.setPlainText(f"Saved. See {record}"), vital=True
        )
