"""What every public function does beside its work: it expands ``~``, and shows its progress."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from hsbleed.core.progress import has_listener, reporting_to
from hsbleed.io.paths import expanded

P = ParamSpec("P")
R = TypeVar("R")

# Seconds before the line of progress first appears, and between its updates.
PATIENCE, INTERVAL = 2.0, 0.2
BAR_WIDTH = 20


class _Line:
    """One line that is written over, which a terminal and every kind of notebook can show."""

    def __init__(self) -> None:
        self.due, self.width = time.monotonic() + PATIENCE, 0

    def __call__(self, task: str, done: int, total: int) -> None:
        if (now := time.monotonic()) >= self.due:
            self.due = now + INTERVAL
            self.write(f"{task} [{'#' * (BAR_WIDTH * done // max(total, 1)):{BAR_WIDTH}}] {done} of {total}")

    def write(self, line: str) -> None:
        if line or self.width:
            print(f"\r{line:{self.width}}", end="" if line else "\r", file=sys.stderr, flush=True)
        self.width = len(line)


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show how far a long call is, if somebody is watching and nothing shows it yet."""
    is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if has_listener() or not is_watched:
        yield
        return
    line = _Line()
    try:
        with reporting_to(line):
            yield
    finally:
        line.write("")


def public(function: Callable[P, R]) -> Callable[P, R]:
    """`function` as an attribute of `hsbleed`, as which it is also pickled."""

    @wraps(function)
    def call(*arguments: Any, **options: Any) -> R:
        # A transcript is the one argument that is free text.
        options = {key: each if key == "transcript" else expanded(each) for key, each in options.items()}
        with showing_progress():
            return function(*map(expanded, arguments), **options)

    call.__module__ = "hsbleed"
    return call
