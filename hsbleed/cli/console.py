"""What commands print: paths on standard output, and progress and warnings on standard error."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from hsbleed.core.errors import InputWarning
from hsbleed.core.progress import showing_progress

_shown: set[str] = set()


def show_paths(*paths: Path) -> None:
    """Print each path on a line, even if it is not valid Unicode."""
    for path in paths:
        click.echo(click.format_filename(path))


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
