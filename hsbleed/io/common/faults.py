"""One message for whatever a decoder or the file system has against a file."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hsbleed.core.errors import InputError, InputWarning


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
    except Exception as error:  # Decoders raise errors of every type on damaged files.
        if isinstance(error, OSError) and error.strerror:
            raise InputError(
                f"Cannot read {error.filename or path}: {error.strerror}. Check the path and its permissions."
            ) from error
        raise damaged(path, " ".join(str(error).split())[:200] or type(error).__name__) from error


def damaged(path: Path, cause: str) -> InputError:
    """The error for a file that is not what its first bytes promise."""
    return InputError(f"{path} is damaged or cut short ({cause}). Copy or export it again.")


def warn(message: str) -> None:
    """Say on what assumption a file was read."""
    warnings.warn(message, InputWarning, stacklevel=2)
