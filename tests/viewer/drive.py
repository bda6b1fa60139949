"""Works a real window with the mouse and the keys, as a user would. test_window.py runs it under Xvfb."""

import gc
import shutil
import time
from importlib import resources
from pathlib import Path

import napari
import numpy as np
from npe2 import PluginManager, PluginManifest
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QFileDialog, QMessageBox

import hsbleed
from hsbleed.cli import main
from hsbleed.viewer.panel import Panel

LEFT = Qt.MouseButton.LeftButton


def wait(panel):
    gc.freeze()  # napari collects garbage whenever it removes a layer, which is slow with many objects.
    while True:
        for _ in range(5):
            QApplication.processEvents()
            time.sleep(0.01)
        if not panel.is_busy:
            return


def press(panel, text):
    QTest.mouseClick(panel.buttons[text], LEFT)
    wait(panel)


def canvas_of(panel):
    return panel.viewer.window._qt_viewer.canvas.native


def on_screen(panel, x, y):
    camera, canvas = panel.viewer.scene.camera, canvas_of(panel)
    down, across = (np.array([y, x]) - camera.center[-2:]) * camera.zoom
    return QPoint(round(canvas.width() / 2 + across), round(canvas.height() / 2 + down))


def drag(panel, start, end):
    QTest.mousePress(canvas_of(panel), LEFT, pos=on_screen(panel, *start))
    if end != start:
        QTest.mouseMove(canvas_of(panel), on_screen(panel, *end))
    QTest.mouseRelease(canvas_of(panel), LEFT, pos=on_screen(panel, *end))
    wait(panel)


def displayed(panel, role):
    """What napari has last read of a layer, which is all of it while the whole page is in view."""
    return np.array(panel.layer(role)._slice.image.raw)


def work_on_the_leaf():
    panel = napari.current_viewer().window.dock_widgets["hsbleed"]
    wait(panel)
    original = hsbleed.open_cube("1r.png").values
    assert np.array_equal(displayed(panel, "original"), original)

    press(panel, "Restore")
    names = [layer.name for layer in panel.viewer.layers]
    assert names == ["original", "restored", "removed", "other side", "doubt", "markup"], names
    first = displayed(panel, "restored")
    lifted = (first.astype(int) - original).sum(axis=2)
    y, x = np.add(np.unravel_index(lifted[20:-20, 20:-20].argmax(), lifted[20:-20, 20:-20].shape), 20)
    assert lifted[y, x] > 20

    drag(panel, (x, y), (x, y))
    before, after = (line.get_ydata() for line in panel.spectrum.figure.axes[0].lines)
    assert np.allclose([before, after], [original[y, x] / 255, first[y, x] / 255])

    panel.layer("restored").save("layer.tif")
    assert np.array_equal(hsbleed.open_cube("layer.tif"), first)
    assert not panel.teach.isChecked()

    press(panel, "Protect")
    drag(panel, (x - 8, y), (x + 8, y))
    assert np.array_equal(displayed(panel, "restored")[y, x], original[y, x])
    QTest.keyClick(canvas_of(panel), Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    wait(panel)
    assert np.array_equal(displayed(panel, "restored"), first)

    press(panel, "Keep")
    drag(panel, (x - 8, y), (x + 8, y))
    panel.strength.setValue(70)
    wait(panel)
    last = displayed(panel, "restored")
    assert np.array_equal(last[y, x], original[y, x])

    Path("out").mkdir()
    QFileDialog.getExistingDirectory = lambda *_: "out"
    press(panel, "Save...")
    assert np.array_equal(hsbleed.open_cube("out/1r.restored.png"), last), panel.status.toPlainText()

    QTest.keyClick(canvas_of(panel), Qt.Key.Key_N)
    left, top, width, height = panel._places[0]
    assert np.allclose(panel.viewer.scene.camera.center[-2:], (top + height / 2, left + width / 2))
    press(panel, "Inks")
    assert any(layer.name.startswith("ink 1 (") for layer in panel.viewer.layers), panel.status.toPlainText()
    work_as_a_plugin(panel.viewer, last)


def work_as_a_plugin(viewer, saved):
    viewer.window.remove_dock_widget(viewer.window.dock_widgets["hsbleed"])
    viewer.layers.clear()
    if "hsbleed" not in PluginManager.instance():  # It is, where hsbleed is installed.
        manifest = resources.files("hsbleed.viewer") / "napari.yaml"
        PluginManager.instance().register(PluginManifest.from_file(str(manifest)))
    viewer.open("out/1r.json", plugin="hsbleed")
    panel = viewer.window.add_plugin_dock_widget("hsbleed")[1]
    assert isinstance(panel, Panel)
    viewer.reset_view()
    wait(panel)
    assert np.array_equal(displayed(panel, "restored"), saved)
    assert (panel.strength.value(), panel.layer("markup").data.max()) == (70, 1)
    assert panel.layer("other side") is not None
    panel.band.setValue(2)
    wait(panel)
    assert np.array_equal(displayed(panel, "restored")[..., 0], saved[..., 1])
    viewer.scene.camera.zoom = 0.4
    for band in range(3):
        panel.band.setValue(1 + band)
        wait(panel)
        assert np.array_equal(displayed(panel, "restored")[..., 0], saved[::2, ::2, band])
    press(panel, "Components")
    assert len(viewer.layers) == 6 + 3
    viewer.close()


def review_the_volume():
    docks = napari.current_viewer().window.dock_widgets
    panel, leaves = docks["hsbleed"], docks["leaves"]
    wait(panel)
    shown = [panel.session.job.stems[0]]
    QTest.keyClick(canvas_of(panel), Qt.Key.Key_C)
    wait(panel)
    shown.append(panel.session.job.stems[0])
    assert sorted(shown) == ["1r", "2r"]
    assert leaves.tally.text().startswith("1 of 2 checked")

    leaves.list.setCurrentRow(shown.index("1r"))
    wait(panel)
    QTest.mouseClick(leaves.buttons["Other side"], LEFT)
    wait(panel)
    assert np.array_equal(displayed(panel, "restored"), hsbleed.open_cube("volume/1v.restored.png"))
    assert [layer.name for layer in panel.viewer.layers].count("markup") == 1

    press(panel, "Protect")
    drag(panel, (40, 40), (80, 40))
    QMessageBox.question = lambda *_: QMessageBox.StandardButton.No
    QTest.mouseClick(leaves.buttons["Other side"], LEFT)
    wait(panel)
    assert (leaves.side, panel.session.is_saved) == (1, False)
    panel.teach.click()
    panel.preset.setCurrentText("ocr")
    panel.preset.activated.emit(2)
    wait(panel)
    panel.save(Path("volume"), overwrite=True)
    wait(panel)
    record = hsbleed.open_result("volume/1v.json").record
    assert (record["preset"], record["parameters"]["teach"], "verso_protect" in record["inputs"]) == (
        "ocr",
        True,
        True,
    )
    assert np.median(displayed(panel, "restored")) == 245
    panel.viewer.close()
    print("All done.")


if __name__ == "__main__":
    napari.run = work_on_the_leaf
    main(["view", "1r.png", "--verso", "1v.png"], standalone_mode=False)
    shutil.copytree("out", "volume")
    hsbleed.restore("1r.png", method="otsu").save("volume", "2r")
    napari.run = review_the_volume
    main(["view", "volume"])
