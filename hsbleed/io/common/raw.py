"""Values that lie uncompressed in a file, in any interleave: read in parts, and written in strips."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from io import RawIOBase
from mmap import ACCESS_READ, mmap
from pathlib import Path
from typing import IO, Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import name_of
from hsbleed.core.room import byte_count, room_for
from hsbleed.core.tiles import in_parallel, lazy_values, read_block, strips
from hsbleed.io.common.faults import Stamp, reading

# The axes of (y, x, band) in the order in which each interleave stores them.
INTERLEAVES = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}
# A view keeps its file open, so only large blocks are views: a caller may hold thousands of small ones.
SMALLEST_VIEW = 2**21
# The whole lines of a view come into memory, and may take at most this many bytes.
LARGEST_VIEW = 2**27


@dataclass(frozen=True)
class Layout:
    """Where each value of a cube lies in its file."""

    shape: tuple[int, int, int]
    dtype: np.dtype
    interleave: str
    offset: int = 0
    # Bytes that some rigs put before and after each line of a BIL or BIP file.
    line_padding: tuple[int, int] = (0, 0)

    @property
    def end(self) -> int:
        """The size of a file that holds just this."""
        return self.offset + byte_count(self.shape, self.dtype) + self.shape[0] * sum(self.line_padding)

    def view(self, data: np.ndarray) -> np.ndarray:
        """The bytes of a whole file as ``(y, x, band)``."""
        strides, step = [0, 0, 0], self.dtype.itemsize
        for axis in reversed(INTERLEAVES[self.interleave]):
            strides[axis], step = step, step * self.shape[axis]
        strides[0] += sum(self.line_padding)
        return np.ndarray(self.shape, self.dtype, data, self.offset + self.line_padding[0], strides)


class _MappedFile:
    """Maps the file anew for each block, so that memory holds no more of it than the blocks in use."""

    def __init__(self, path: Path, layout: Layout) -> None:
        self.path, self.layout = path.resolve(), layout
        self.stamp = Stamp(self.path)

    def _mapped(self) -> np.ndarray:
        with reading(self.path):
            self.stamp.check()
            with self.path.open("rb", buffering=0) as file:
                return self.layout.view(np.frombuffer(mmap(file.fileno(), 0, access=ACCESS_READ), "u1"))

    def __call__(self, rows: slice, columns: slice, bands: slice) -> np.ndarray:
        shape, native = self.layout.shape, self.layout.dtype.newbyteorder("=")
        block = self._mapped()[rows, columns, bands]
        is_strip = len(block) < shape[0] and block.nbytes >= SMALLEST_VIEW
        is_strip &= byte_count((len(block), *shape[1:]), native) <= LARGEST_VIEW
        if is_strip and block.dtype.isnative and block.flags.aligned:
            return block.view(native)
        if len(parts := strips((len(block), *shape[1:]))) == 1:
            return block.astype(native)
        copy = np.empty_like(block, native)
        for part in parts:
            copy[part] = self._mapped()[rows, columns, bands][part]
        return copy


def mapped_values(path: Path, layout: Layout) -> Any:
    """The lazy values of a file, in native byte order and with the strides of the file."""
    return lazy_values(_MappedFile(path, layout), layout.shape, layout.dtype.newbyteorder("="))


def strips_to_save(
    cube: xr.DataArray, prepare: Callable[[np.ndarray], np.ndarray] = np.asarray
) -> Iterator[tuple[slice, np.ndarray]]:
    """Yield the rows and the values of each strip. Threads read and `prepare` the strips ahead."""
    parts = strips(cube.shape)
    return zip(parts, in_parallel(lambda rows: prepare(read_block(cube, rows)), parts, "Saving"), strict=True)


def gathered(cube: xr.DataArray, interleave: str) -> np.ndarray:
    """A cube's values with their axes in the order of an interleave; in a temporary file if they are many.

    A fill works on all bands at once, so this goes through the cube once and not once a band.
    """
    axes = INTERLEAVES[interleave]
    values = room_for(name_of(cube), tuple(cube.shape[axis] for axis in axes), cube.dtype)
    for rows, block in strips_to_save(cube):
        values.transpose(np.argsort(axes))[rows] = block
    return values


def write_values(cube: xr.DataArray, file: IO[bytes] | RawIOBase, layout: Layout) -> None:
    """Stream a cube's values into `file`."""
    lines, samples, bands = layout.shape

    def in_file_order(block: np.ndarray) -> np.ndarray:
        ordered = block.transpose(INTERLEAVES[layout.interleave])
        run = ordered[0] if layout.interleave == "bsq" else ordered
        if run.flags.c_contiguous and run.dtype == layout.dtype:
            return ordered
        ordered = np.empty(ordered.shape, layout.dtype)
        target = ordered.transpose(np.argsort(INTERLEAVES[layout.interleave]))
        # A few lines at a time stay in the processor's cache while they are transposed.
        step = max(1, 2**17 // (samples * bands))
        for top in range(0, len(block), step):
            target[top : top + step] = block[top : top + step]
        return ordered

    for rows, ordered in strips_to_save(cube, in_file_order):
        runs = ordered if layout.interleave == "bsq" else ordered[np.newaxis]
        for index, run in enumerate(runs):
            file.seek(layout.offset + (index * lines + rows.start) * run[0].nbytes)
            file.write(run.reshape(-1).view("u1").data)
