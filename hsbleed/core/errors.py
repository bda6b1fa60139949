"""What hsbleed raises and warns about its input.

Messages advise flags, as the command line has them. In Python they show the arguments instead.
"""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")

_NAMED_ALIKE = ("white", "dark", "wavelengths", "verso", "workers", "scheduler", "page", "pair", "markup")
_ARGUMENTS = {
    **{f"--{name}": f"{name}=" for name in _NAMED_ALIKE},
    **{
        f"--{name}": f"{name.replace('-', '_')}=True"
        for name in ("overwrite", "negative", "pages", "one-file", "mirror-image")
    },
    **{f"--no-{name}": f"{name}=False" for name in ("negative", "pages", "teach")},
    **{f"--verso-{name}": f"verso_{name}=" for name in ("white", "dark")},
    **{f"--{name}-inks": f"{name}_inks=" for name in ("bleed", "own")},
    "--ignore": "ignore=",
    "--white-reflectance": "white_reflectance=",
    "--pair order": 'pair="order"',
    "--verso-mirrored": "verso_mirrored=True",
    "--verso-registered": "verso_registered=True",
    "--binarize": "hsbleed.evaluation.binarize",
    "hsbleed batch": "hsbleed.batch",
    "hsbleed export": "hsbleed.export",
    "hsbleed restore": "hsbleed.restore",
}
_ADVICE = re.compile(rf"(?<!\S)({'|'.join(sorted(_ARGUMENTS, key=len, reverse=True))})(?=[.,;:]?(?:\s|$))")
# Of the process and not of a context, since the threads of a command warn too.
_commands_running: list[None] = []
_collectors: ContextVar[tuple[set[str], ...]] = ContextVar("collectors", default=())
_is_silent: ContextVar[bool] = ContextVar("is_silent", default=False)


@contextmanager
def on_command_line() -> Iterator[None]:
    """Within this, messages keep their flags."""
    _commands_running.append(None)
    try:
        yield
    finally:
        _commands_running.pop()


def as_advised(message: str) -> str:
    """A message with flags on the command line, and with arguments in Python.

    >>> as_advised("If it is none, give --no-negative.")
    'If it is none, give negative=False.'
    """
    return message if _commands_running else _ADVICE.sub(lambda found: _ARGUMENTS[found[1]], message)


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the cause and the remedy."""

    def __str__(self) -> str:
        return as_advised(super().__str__())


class InputWarning(UserWarning):
    """Input that could be used only in part, or only on an assumption that the message states."""

    def __init__(self, *arguments: object) -> None:
        super().__init__(*arguments)
        for collected in () if _is_silent.get() else _collectors.get():
            collected.add(as_written(self))

    def __str__(self) -> str:
        return as_advised(super().__str__())


@contextmanager
def _setting(variable: ContextVar[T], value: T) -> Iterator[T]:
    token = variable.set(value)
    try:
        yield value
    finally:
        variable.reset(token)


@contextmanager
def collecting_warnings() -> Iterator[set[str]]:
    """Collect this thread's warnings about the input. They are still shown, as the caller's filters say."""
    collected: set[str] = set()
    with _setting(_collectors, (*_collectors.get(), collected)):
        yield collected


class _WhereSilent:
    """Takes the place of the message pattern in a warning filter."""

    def match(self, _: str) -> bool:
        return _is_silent.get()


@contextmanager
def ignoring_warnings() -> Iterator[None]:
    """Ignore the warnings of this thread only. ``warnings.catch_warnings`` is not safe in threads."""
    filters: Any = warnings.filters
    filters.insert(0, entry := ("ignore", _WhereSilent(), Warning, None, 0))
    try:
        with _setting(_is_silent, True):
            yield
    finally:
        with suppress(ValueError):  # Another thread may have reset the filters.
            filters.remove(entry)


def warning_as_caller(work: Callable[..., T]) -> Callable[..., T]:
    """Wrap `work` for another thread, so that its warnings are collected or ignored like the caller's."""
    collectors, is_silent = _collectors.get(), _is_silent.get()

    def call(*arguments: Any) -> T:
        with _setting(_collectors, collectors), _setting(_is_silent, is_silent):
            return work(*arguments)

    return call


def as_written(message: BaseException) -> str:
    """A message with its flags, for a file, whose bytes must not depend on who asked for it."""
    is_ours = isinstance(message, InputError | InputWarning)
    return BaseException.__str__(message) if is_ours else str(message)
