"""Lazy cubes, and work on them strip by strip on every core."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import product
from typing import Any, TypeVar

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike
from xarray.backends import BackendArray
from xarray.core import indexing

from hsbleed.core.errors import InputError, warning_as_caller
from hsbleed.core.progress import tracked
from hsbleed.core.room import new_plane

T = TypeVar("T")
R = TypeVar("R")

Window = tuple[slice, slice]  # rows and columns
# Takes slices of rows, columns and bands, each with a start and a stop and a step of 1.
ReadBlock = Callable[[slice, slice, slice], np.ndarray]

# Values in a strip: 32 MB as float32, so that a few strips a core fit in any memory.
STRIP_VALUES = 8_000_000
CACHED_VALUES = 100_000
# Beyond this the disk is the limit, and further threads would only hold more strips.
MAX_THREADS = 8
# The side of the pieces in which a plane is filtered: a dozen temporaries of this size cost little.
SQUARE = 768
# Coarse planes are made of cells whose side divides this.
CELL = 8


class _Blocks(BackendArray):
    def __init__(self, read: ReadBlock, shape: tuple[int, ...], dtype: DTypeLike) -> None:
        self.read, self.shape, self.dtype = read, shape, np.dtype(dtype)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._get)

    def _get(self, key: tuple[Any, ...]) -> np.ndarray:
        spans = [range(size)[part] for part, size in zip(key, self.shape, strict=True)]
        ranges = [range(span, span + 1) if isinstance(span, int) else span for span in spans]
        if not all(ranges):
            return np.empty([len(span) for span in spans if isinstance(span, range)], self.dtype)
        columns, bands = (slice(span[0], span[-1] + 1) for span in ranges[1:])
        rows = ranges[0]
        if rows.step == 1 and len(rows) * (columns.stop - columns.start) * len(ranges[2]) <= 2 * STRIP_VALUES:
            block = self.read(slice(rows.start, rows.stop), columns, bands)
            block = block[:, :: ranges[1].step, :: ranges[2].step]
        else:
            block = self._gather(rows, ranges[1], ranges[2])
        return np.asarray(block[tuple(0 if isinstance(span, int) else slice(None) for span in spans)])

    def _gather(self, rows: range, columns: range, bands: range) -> np.ndarray:
        """Read in strips, so that no reader ever works on more than a strip."""
        block = np.empty((len(rows), len(columns), len(bands)), self.dtype)
        spanned = (len(rows), columns[-1] + 1 - columns[0], (bands[-1] + 1 - bands[0]) * rows.step)

        def read(part: slice) -> np.ndarray:
            values = self.read(*(slice(span[0], span[-1] + 1) for span in (rows[part], columns, bands)))
            return values[:: rows.step, :: columns.step, :: bands.step]

        parts = strips(spanned)
        for part, values in zip(parts, in_parallel(read, parts), strict=True):
            block[part] = values
        return block


def lazy_values(read: ReadBlock, shape: tuple[int, ...], dtype: DTypeLike) -> Any:
    """The data for a cube whose values `read` computes on demand.

    `read` returns the block as ``(y, x, band)`` in `dtype`, with any strides. It may be called
    from several threads at once, and must give a pixel the same value in whichever block it lies.
    """
    lazy: Any = indexing.LazilyIndexedArray(_Blocks(read, tuple(shape), dtype))
    return indexing.MemoryCachedArray(indexing.CopyOnWriteArray(lazy))


def is_unread(cube: xr.DataArray) -> bool:
    """Whether a cube still has its `lazy_values`: they were neither loaded nor assigned to."""
    inner = getattr(cube.variable._data, "array", None)
    return isinstance(inner, indexing.CopyOnWriteArray) and not inner._copied


def read_block(
    cube: xr.DataArray, rows: slice, columns: slice = slice(None), bands: slice = slice(None)
) -> np.ndarray:
    """The stored values of part of a cube. May be a view of the cube: copy it before writing."""
    return cube.variable[rows, columns, bands].values


def loaded(cube: xr.DataArray) -> xr.DataArray:
    """A copy of `cube` in memory."""
    return cube.copy(deep=False, data=np.array(read_block(cube, slice(None))))


def strips(shape: Sequence[int]) -> list[slice]:
    """Runs of whole rows that cover an array of this shape."""
    return runs(slice(0, shape[0]), STRIP_VALUES // max(1, int(np.prod(shape[1:]))))


def runs(span: slice, length: int) -> list[slice]:
    """`span` in parts of at most `length`."""
    length = max(1, length)
    return [slice(first, min(first + length, span.stop)) for first in range(span.start, span.stop, length)]


def cached_runs(pixels: slice, bands: slice) -> list[slice]:
    """Parts of a list of pixels, whose values in `bands` stay in the processor's cache."""
    return runs(pixels, CACHED_VALUES // (bands.stop - bands.start))


def widened(span: slice, margin: int, size: int) -> tuple[slice, slice]:
    """`span` with a margin at both ends, and where `span` lies within that."""
    start, stop = max(0, span.start - margin), min(size, span.stop + margin)
    return slice(start, stop), slice(span.start - start, span.stop - start)


def with_margin(window: Window, margin: int, shape: Sequence[int]) -> tuple[Window, Window]:
    """`widened`, for the rows and the columns of a plane of this `shape`."""
    (rows, inner_rows), (columns, inner_columns) = map(widened, window, (margin, margin), shape)
    return (rows, columns), (inner_rows, inner_columns)


def thread_count() -> int:
    """Threads to work with: ``HSBLEED_THREADS``, or else the available cores."""
    if wanted := os.environ.get("HSBLEED_THREADS"):
        if not wanted.isdecimal() or int(wanted) < 1:
            raise InputError(f"HSBLEED_THREADS is {wanted!r}: set it to a number of threads, or unset it.")
        return int(wanted)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MAX_THREADS)


def in_parallel(work: Callable[[T], R], items: Sequence[T], task: str | None = None) -> Iterator[R]:
    """Yield ``work(item)`` in order, from threads that stay only a little ahead of the caller.

    With a `task`, progress is reported under that name.
    """
    return _results(work, items, task, ahead=1)


def for_each(work: Callable[[T], object], items: Sequence[T], task: str | None = None) -> None:
    """`in_parallel`, for work that returns nothing."""
    # As no results pile up, a slow item need not keep the other threads waiting.
    deque(_results(work, items, task, ahead=4 * thread_count()), maxlen=0)


def _results(work: Callable[[T], R], items: Sequence[T], task: str | None, ahead: int) -> Iterator[R]:
    results = _ordered(work, items, ahead) if len(items) > 1 and thread_count() > 1 else map(work, items)
    return tracked(results, task, len(items)) if task else results


def _ordered(work: Callable[[T], R], items: Sequence[T], ahead: int) -> Iterator[R]:
    threads, work = thread_count(), warning_as_caller(work)
    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[R]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) >= threads + ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def squares(shape: Sequence[int], side: int) -> list[Window]:
    """Rows and columns of the squares that cover a plane of this shape."""
    return list(product(runs(slice(0, shape[0]), side), runs(slice(0, shape[1]), side)))


def bounding_box(mask: np.ndarray) -> Window:
    """The rows and columns that hold all of a `mask` that is not empty."""
    rows, columns = (np.flatnonzero(mask.any(axis=axis)) for axis in (1, 0))
    return slice(int(rows[0]), int(rows[-1]) + 1), slice(int(columns[0]), int(columns[-1]) + 1)


def in_squares(
    work: Callable[[Window, Window, Window], None],
    shape: Sequence[int],
    margin: int,
    task: str | None = None,
    wanted: Callable[[Window], np.ndarray] | None = None,
) -> None:
    """Call `work` with each square of a plane, that square with a `margin`, and where it lies within that.

    Given a square, `wanted` masks the pixels for which there is work. The square is cut down to them.
    """

    def do(square: Window) -> None:
        if wanted is not None:
            if not (mask := wanted(square)).any():
                return
            rows, columns = map(_within, square, bounding_box(mask))
            square = rows, columns
        work(square, *with_margin(square, margin, shape))

    for_each(do, squares(shape, max(SQUARE, 4 * margin)), task)


def _within(whole: slice, part: slice) -> slice:
    """`part` of the span `whole`, in whole cells: filters that work on those keep their grid."""
    start, stop = part.start // CELL * CELL, -(-part.stop // CELL) * CELL
    return slice(whole.start + start, min(whole.start + stop, whole.stop))


def by_squares(
    work: Callable[..., np.ndarray], *planes: Any, margin: int, dtype: DTypeLike, task: str | None = None
) -> np.ndarray:
    """``work(*planes)``, piece by piece, for `work` that looks no further than `margin` around a pixel."""
    result = new_plane(planes[0].shape, dtype)

    def do(square: Window, wide: Window, inner: Window) -> None:
        result[square] = work(*(plane[wide] for plane in planes))[inner]

    in_squares(do, result.shape, margin, task)
    return result
