"""What hsbleed raises and warns about its input.

Messages advise flags, as the command line has them. In Python they show the arguments instead.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_NAMED_ALIKE = ("white", "dark", "wavelengths", "verso", "workers", "scheduler", "page", "pair", "markup")
_ARGUMENTS = {
    **{f"--{name}": f"{name}=" for name in _NAMED_ALIKE},
    **{
        f"--{name}": f"{name.replace('-', '_')}=True"
        for name in ("overwrite", "negative", "pages", "one-file", "mirror-image")
    },
    **{f"--no-{name}": f"{name}=False" for name in ("negative", "pages")},
    "--pair order": 'pair="order"',
    "--verso-mirrored": "verso_mirrored=True",
    "--verso-registered": "verso_registered=True",
    "--binarize": "hsbleed.evaluation.binarize",
    "hsbleed batch": "hsbleed.batch",
    "hsbleed restore": "hsbleed.restore",
}
_ADVICE = re.compile(rf"(?<!\S)({'|'.join(sorted(_ARGUMENTS, key=len, reverse=True))})(?=[.,;:]?(?:\s|$))")
# Of the process and not of a context, since the threads of a command warn too.
_commands_running: list[None] = []
_heard: ContextVar[set[str] | None] = ContextVar("heard", default=None)


@contextmanager
def on_command_line() -> Iterator[None]:
    """Within this, messages keep their flags."""
    _commands_running.append(None)
    try:
        yield
    finally:
        _commands_running.pop()


def as_advised(message: str) -> str:
    """A message in the terms of whoever called.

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
        if (heard := _heard.get()) is not None:
            heard.add(as_written(self))

    def __str__(self) -> str:
        return as_advised(super().__str__())


@contextmanager
def overhearing() -> Iterator[set[str]]:
    """Collect this thread's warnings about the input, and leave the caller's filters alone."""
    heard: set[str] = set()
    token = _heard.set(heard)
    try:
        yield heard
    finally:
        _heard.reset(token)


def as_written(message: BaseException) -> str:
    """A message with its flags, for a file, whose bytes must not depend on who asked for it."""
    is_ours = isinstance(message, InputError | InputWarning)
    return BaseException.__str__(message) if is_ours else str(message)
