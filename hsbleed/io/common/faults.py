"""Errors and warnings about files, with one clear message for each kind of read failure."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from hsbleed.core.errors import InputError, InputWarning

_LIBRARIES = {"netcdf": ("h5netcdf", "h5py"), "zarr": ("zarr",)}
# How decoders say that a file is sound, but uses something that they lack.
_UNSUPPORTED = re.compile(
    r"(?i)not (yet )?(supported|implemented|available)|unsupported|requires the|not a known"
)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn any failure to read `path` into an `InputError`."""
    try:
        yield
    except (InputError, InputWarning):
        raise
    except FileNotFoundError as error:
        raise InputError(f"{error.filename or path} does not exist. Check the path.") from error
    except MemoryError as error:
        raise InputError(f"{path} is too large for the free memory. Close other programs.") from error
    except UnicodeEncodeError as error:
        raise InputError(
            f"The name of {path} is not valid Unicode, which its reader needs. Rename it."
        ) from error
    except Exception as error:  # Decoders raise errors of every type on damaged files.
        if isinstance(error, OSError) and error.strerror:
            raise InputError(
                f"Cannot read {error.filename or path}: {error.strerror}. Check the path and its permissions."
            ) from error
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        is_sound = isinstance(error, NotImplementedError | ImportError) or _UNSUPPORTED.search(cause)
        raise (unsupported if is_sound else damaged)(path, cause) from error


def damaged(path: Path, cause: str) -> InputError:
    """The error for a file whose content does not match its format."""
    return InputError(f"{path} is damaged or cut short ({cause}). Copy or export it again.")


def unsupported(path: Path, feature: str) -> InputError:
    """The error for a file that may be valid, but that hsbleed cannot decode."""
    return InputError(
        f"{path} uses a feature that hsbleed cannot read ({feature}). Export it as a plain TIFF."
    )


def require(extra: str, path: Path) -> None:
    """Refuse a file whose libraries, those of the extra "netcdf" or "zarr", are not installed."""
    if not all(map(find_spec, _LIBRARIES[extra])):
        raise InputError(
            f'{path} needs an optional part of hsbleed. Install it: pip install "hsbleed[{extra}]"'
        )


class Stamp:
    """The size and the time of a file when it was opened, for a reader that reads it later."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._first = self._now()

    def _now(self) -> tuple[int, int] | None:
        try:
            status = self.path.stat()
        except (FileNotFoundError, NotADirectoryError):
            return None
        return status.st_size, status.st_mtime_ns

    def check(self) -> None:
        """Raise if the file has changed or is gone."""
        if (now := self._now()) is None and self._first:
            raise InputError(f"{self.path} does not exist any more. Put it back, and open it again.")
        if now != self._first:
            raise changed(self.path)


def changed(path: Path) -> InputError:
    """The error for an input whose values are no longer those that were opened."""
    return InputError(f"{path} has changed since it was opened. Open it again.")


def warn(message: str) -> None:
    """Warn about an assumption that was made in reading a file."""
    warnings.warn(message, InputWarning, stacklevel=2)
