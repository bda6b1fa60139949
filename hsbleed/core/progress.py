"""How long loops report progress without knowing who listens, and how it is shown on standard error."""

import shutil
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from datetime import timedelta
from typing import TypeVar

T = TypeVar("T")
Listener = Callable[[str, int, int], None]  # task, steps done, steps in all

# Seconds before a bar first appears, between its updates, and between the lines of a log.
BAR_DELAY, BAR_INTERVAL, LOG_INTERVAL = 2.0, 0.2, 3.0
BAR_WIDTH = 20

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def reporting_to(listener: Listener) -> Iterator[None]:
    """Send the progress of this thread's loops to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def without_progress() -> AbstractContextManager[None]:
    """Hide the loops of one step, so that they do not interrupt the progress of a long task."""
    return reporting_to(lambda *_: None)


def tracked(steps: Iterable[T], task: str, total: int) -> Iterator[T]:
    """Yield `steps`, and report each once the caller is done with it."""
    report = _listener.get() or (lambda *_: None)
    report(task, 0, total)
    for done, step in enumerate(steps, 1):
        yield step
        report(task, done, total)


class ProgressLine:
    """A bar that is written over, which terminals and notebooks can show; or in a log, occasional lines."""

    def __init__(self, is_log: bool) -> None:
        self._is_log, self._width = is_log, 0
        self._due = time.monotonic() + (LOG_INTERVAL if is_log else BAR_DELAY)
        self._starts: dict[str, float] = {}

    def __call__(self, task: str, done: int, total: int) -> None:
        now = time.monotonic()
        start = self._starts[task] = self._starts.get(task, now) if done else now
        if now < self._due:
            return
        self._due = now + (LOG_INTERVAL if self._is_log else BAR_INTERVAL)
        count = f"{done} of {total}"
        if 0 < done < total:
            count += f", {timedelta(seconds=round((now - start) * (total - done) / done))} left"
        if self._is_log:
            print(f"{task}: {count}" if done else f"{task}...", file=sys.stderr)
        else:
            line = f"{task} [{'#' * (BAR_WIDTH * done // max(total, 1)):{BAR_WIDTH}}] {count}"
            line = line[: shutil.get_terminal_size().columns - 1]  # A line that wraps cannot be written over.
            print(f"\r{line:{self._width}}", end="", file=sys.stderr, flush=True)
            self._width = len(line)

    def clear(self) -> None:
        """Erase the bar, so that other text can be printed."""
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)
        self._width = 0


@contextmanager
def showing_progress(*, is_notebook: bool = False, logs: bool = False) -> Iterator[ProgressLine]:
    """Show progress in a terminal or a notebook, and elsewhere if it `logs`; unless something listens."""
    is_watched = is_notebook or (sys.stderr is not None and sys.stderr.isatty())
    line = ProgressLine(is_log=not is_watched)
    try:
        with reporting_to(line) if (is_watched or logs) and _listener.get() is None else nullcontext():
            yield line
    finally:
        line.clear()
