"""Allocates arrays: small ones in memory, and large ones in a temporary file that is deleted with them."""

import math
import os
import shutil
import tempfile
from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike

from hsbleed.core.errors import InputError

# An input is one array, but a side has a dozen planes: so these go to a file sooner.
MOST_BYTES_IN_MEMORY, LARGEST_PLANE_IN_MEMORY = 512 * 2**20, 128 * 2**20


def size_text(count: int) -> str:
    """A number of bytes in a readable unit.

    >>> size_text(768_000_000), size_text(12)
    ('768 MB', '12 bytes')
    """
    for unit, size in ("TB", 10**12), ("GB", 10**9), ("MB", 10**6), ("kB", 10**3):
        if count >= size:
            return f"{count / size:.4g} {unit}"
    return f"{count} bytes"


def byte_count(shape: Sequence[int], dtype: DTypeLike) -> int:
    """The size of an array, without the overflow that NumPy's product would risk."""
    return math.prod(map(int, shape)) * np.dtype(dtype).itemsize


def room_for(name: object, shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """Zeros, to be filled with the values of the image `name`."""
    return _zeros(name, shape, dtype, MOST_BYTES_IN_MEMORY)


def new_plane(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """Zeros, to be filled with something that is known of each pixel of a side."""
    return _zeros("So large a page", shape, dtype, LARGEST_PLANE_IN_MEMORY)


def _zeros(name: object, shape: tuple[int, ...], dtype: DTypeLike, most_in_memory: int) -> np.ndarray:
    needed = byte_count(shape, dtype)
    if needed <= most_in_memory:
        return np.zeros(shape, dtype)
    folder = tempfile.gettempdir()
    if needed > (free := shutil.disk_usage(folder).free):
        raise InputError(
            f"{name} needs {size_text(needed)} of temporary space, and {folder} has {size_text(free)} free. "
            "Free some space, or set TMPDIR to a folder on a larger disk."
        )
    with tempfile.TemporaryFile() as file:
        # A disk that fills up under a mapped file ends the process, so claim the space now.
        if hasattr(os, "posix_fallocate"):
            os.posix_fallocate(file.fileno(), 0, needed)
        return np.asarray(np.memmap(file, dtype, "w+", shape=shape))
