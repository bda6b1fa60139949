"""Progress and warnings on standard error: bars on a terminal, occasional lines in a log."""

import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

import click

from hsbleed.core.errors import InputWarning
from hsbleed.core.progress import reporting_to

# Seconds between the lines of a log. A run that is shorter writes none.
LOG_INTERVAL = 3.0

_shown: set[str] = set()


class _Lines:
    def __init__(self) -> None:
        self.last = time.monotonic()
        self.starts: dict[str, tuple[float, int]] = {}

    def __call__(self, task: str, done: int, total: int) -> None:
        now = time.monotonic()
        if done == 0 or task not in self.starts:
            self.starts[task] = now, done
        if now - self.last < LOG_INTERVAL:
            return
        self.last, (start, before) = now, self.starts[task]
        line = f"{task}: {done} of {total}" if done else f"{task}..."
        if before < done < total:
            line += f", {timedelta(seconds=round((now - start) * (total - done) / (done - before)))} left"
        click.echo(line, err=True)

    def close(self) -> None:
        pass


class _Bars:
    def __init__(self) -> None:
        self.display: Any = None
        self.rows: dict[str, Any] = {}

    def __call__(self, task: str, done: int, total: int) -> None:
        if self.display is None:
            from rich.console import Console
            from rich.progress import Progress

            self.display = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
        if task not in self.rows:
            from rich.markup import escape

            self.rows[task] = self.display.add_task(escape(task), total=total)
            self.display.start()
        self.display.update(self.rows[task], completed=done, total=total)
        if done >= total:
            self.display.remove_task(self.rows.pop(task))
        if not self.rows:
            self.close()

    def close(self) -> None:
        if self.display is not None:
            self.display.stop()


def show_once(message: str, prefix: str = "") -> None:
    """Print a message, unless this command has shown it already."""
    if message not in _shown:
        _shown.add(message)
        print(prefix + message, file=sys.stderr)  # Rich keeps what is printed above its bars.


@contextmanager
def reporting_on_stderr() -> Iterator[None]:
    """Show progress, and each warning once and without its place in the code."""
    _shown.clear()
    progress = _Bars() if sys.stderr.isatty() else _Lines()
    with warnings.catch_warnings(), reporting_to(progress):
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = lambda message, *_, **__: show_once(str(message), "Warning: ")
        try:
            yield
        finally:
            progress.close()
