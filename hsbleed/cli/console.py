"""Progress and warnings on standard error."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hsbleed.core.errors import InputWarning
from hsbleed.core.progress import showing_progress

_shown: set[str] = set()


def show_once(message: str, prefix: str = "") -> None:
    """Print a message, unless this command has shown it already."""
    if message not in _shown:
        _shown.add(message)
        print(prefix + message, file=sys.stderr)


@contextmanager
def reporting_on_stderr() -> Iterator[None]:
    """Show progress, and each warning once and without its place in the code."""
    _shown.clear()

    def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
        progress.clear()
        show_once(str(message), "Warning: ")

    with warnings.catch_warnings(), showing_progress(logs=True) as progress:
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = show_warning
        yield
