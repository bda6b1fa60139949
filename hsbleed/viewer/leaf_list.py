"""The list of a volume's leaves, which steps the panel through them."""

from qtpy import QtWidgets as widgets
from qtpy.QtCore import Qt

from hsbleed.core.errors import InputError
from hsbleed.pipeline.job import Job
from hsbleed.viewer.panel import Panel
from hsbleed.viewer.review import Review
from hsbleed.viewer.session import Session

CHECKED_KEY, OTHER_SIDE_KEY = "C", "O"


class LeafList(widgets.QWidget):
    """Shows the leaf that is chosen in the list, and keeps a tick for each one that was checked."""

    def __init__(self, panel: Panel, review: Review, place: int) -> None:
        super().__init__()
        self.panel, self.review, self.place, self.side = panel, review, place, 0
        self.list, self.tally = widgets.QListWidget(), widgets.QLabel(textFormat=Qt.TextFormat.PlainText)
        self.list.addItems([review.title(each) for each in range(len(review.leaves))])
        column = widgets.QVBoxLayout(self)
        column.addWidget(self.tally)
        column.addWidget(self.list)
        self.buttons = {}
        for text, key, action in (
            ("Other side", OTHER_SIDE_KEY, self.turn_over),
            ("Checked, next", CHECKED_KEY, self.check_and_go_on),
        ):
            self.buttons[text] = button = widgets.QPushButton(f"{text} ({key})")
            button.clicked.connect(lambda _=False, action=action: action())
            panel.viewer.bind_key(key, lambda _, action=action: action(), overwrite=True)
            column.addWidget(button)
        self._refresh()
        self.list.currentRowChanged.connect(self.open)
        self.list.itemChanged.connect(self._ticked)

    def open(self, place: int, side: int = 0) -> None:
        """Show a side of a leaf, unless the user wants to stay with corrections that are not saved."""
        if self.panel.may_leave():
            self._load(place, side)
        self._refresh()

    def _load(self, place: int, side: int) -> None:
        def show(session: Session) -> None:
            self.place, self.side = place, side
            self.panel.replace_session(session)
            self._refresh()

        job = Job({"recto": self.review.leaves[place][side]})
        self.panel.start("Opening", lambda: Session.of(job), show)

    def turn_over(self) -> None:
        """Show the leaf's other side."""
        if self.review.leaves[self.place][1:]:
            self.open(self.place, 1 - self.side)

    def check_and_go_on(self) -> None:
        """Tick this leaf, and show the next one that has no tick."""
        # A second key press must not tick a leaf that is not on the screen yet.
        if self.panel.work.pending or not self.panel.may_leave() or not self._mark(self.place, True):
            return
        if (place := self.review.next_unchecked(self.place)) is not None:
            self._load(place, 0)

    def _ticked(self, item: widgets.QListWidgetItem) -> None:
        self._mark(self.list.row(item), item.checkState() == Qt.CheckState.Checked)

    def _mark(self, place: int, is_checked: bool) -> bool:
        try:
            self.review.mark(place, is_checked)
        except InputError as error:
            self.panel.status.appendPlainText(str(error))
        self._refresh()
        return self.review.checked[place]

    def _refresh(self) -> None:
        checked, leaf = self.review.checked, self.review.leaves[self.place]
        self.list.blockSignals(True)
        for place, is_checked in enumerate(checked):
            state = Qt.CheckState.Checked if is_checked else Qt.CheckState.Unchecked
            self.list.item(place).setCheckState(state)
        self.list.setCurrentRow(self.place)
        self.list.blockSignals(False)
        self.buttons["Other side"].setEnabled(len(leaf) > 1)
        self.tally.setText(f"{sum(checked)} of {len(checked)} checked. Showing {leaf[self.side].stem}.")
