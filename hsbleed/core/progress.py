"""How long loops report progress without knowing who listens."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
Listener = Callable[[str, int, int], None]  # task, steps done, steps in all

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def reporting_to(listener: Listener) -> Iterator[None]:
    """Send the progress of this thread's loops to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def has_listener() -> bool:
    """Whether the progress of this thread goes anywhere yet."""
    return _listener.get() is not None


def tracked(steps: Iterable[T], task: str, total: int) -> Iterator[T]:
    """Yield `steps`, and report each once the caller is done with it."""
    report = _listener.get() or (lambda *_: None)
    report(task, 0, total)
    for done, step in enumerate(steps, 1):
        yield step
        report(task, done, total)
