"""Long work, one piece at a time, off the window's thread."""

from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any

from qtpy.QtCore import QObject, Signal

from hsbleed.core.errors import InputError, collecting_warnings
from hsbleed.core.progress import reporting_to


class Background(QObject):
    """The signal `said` carries the warnings and errors of the work, and `progressed` its progress."""

    progressed = Signal(str, int, int)
    said = Signal(str)
    idle = Signal()
    _ended = Signal(object, object)

    def __init__(self) -> None:
        super().__init__()
        self.pending, self._closed, self._pool = 0, False, ThreadPoolExecutor(1)
        self._ended.connect(self._finish)

    def start(self, work: Callable[[], Any], then: Callable[[Any], None], *, vital: bool = False) -> None:
        """Give what `work` returns to `then`, on the window's thread. `vital` work outlasts the window."""

        def report(task: str, done: int, total: int) -> None:
            if not self._closed:
                self.progressed.emit(task, done, total)
            elif not vital:
                raise CancelledError

        def run() -> Any:
            with reporting_to(report), collecting_warnings() as heard:
                return work(), sorted(heard)

        self.pending += 1
        self._pool.submit(run).add_done_callback(lambda it: self._closed or self._ended.emit(it, then))

    def close(self) -> None:
        """Cancel all work that is not vital."""
        self._closed = True

    def _finish(self, future: Any, then: Callable[[Any], None]) -> None:
        self.pending -= 1
        try:
            outcome, heard = future.result()
            then(outcome)
            for warning in heard:
                self.said.emit(warning)
        except InputError as error:
            self.said.emit(str(error))
        except Exception as error:
            self.said.emit(f"That failed: {error!r}")
            raise
        finally:
            if not self.pending:
                self.idle.emit()
