"""The loops of the paper fill that visit every band. NaN stands for a missing value."""

from collections.abc import Callable
from functools import cache
from typing import Any, Literal

import numba
import numpy as np

from hsbleed.core.compiling import compiled

# Borrowed grain darkens a pixel by at most this share of the paper's brightness.
MAX_DARKENING = 0.035


def _array(dtype: Any, axes: int, layout: Literal["C", "A"] = "C", *, written: bool = False) -> Any:
    return numba.types.Array(numba.from_dtype(np.dtype(dtype)), axes, layout, readonly=not written)


# Each kernel is compiled once for a data type, for blocks of any strides, rather than once for each layout.
@cache
def add_up_cells(dtype: np.dtype) -> Callable[..., None]:
    """`_add_up_cells`, compiled for blocks of `dtype`."""
    types = _array(dtype, 3, "A"), _array("u1", 2, "A"), numba.int64, _array("f4", 3, written=True)
    kernel: Callable[..., None] = compiled(types)(_add_up_cells)
    return kernel


@cache
def paint(dtype: np.dtype) -> Callable[..., None]:
    """`_paint`, compiled for blocks of `dtype`."""
    blocks = _array(dtype, 3, "A"), _array(dtype, 3, "A", written=True), numba.types.UniTuple(numba.int64, 3)
    pixels = _array("i8", 1, "A"), _array("i8", 1, "A"), _array("f4", 2), numba.int64, numba.float32
    paper = _array("f4", 3), _array("f4", 1), _array("f4", 4), _array("i4", 2)
    kernel: Callable[..., None] = compiled((*blocks, *pixels, *paper))(_paint)
    return kernel


def _add_up_cells(block: np.ndarray, weight: np.ndarray, cell: int, means: np.ndarray) -> None:
    """Write each cell's weighted mean spectrum to `means`, NaN where it has no weight."""
    height, width, bands = block.shape
    sums, weights = np.empty(bands, np.float32), np.empty(bands, np.float32)
    for row in range(means.shape[0]):
        for column in range(means.shape[1]):
            sums[:], weights[:] = 0, 0
            for y in range(row * cell, min(height, (row + 1) * cell)):
                for x in range(column * cell, min(width, (column + 1) * cell)):
                    share = np.float32(weight[y, x])
                    if share > 0:
                        for band in range(bands):
                            value = np.float32(block[y, x, band])
                            if value == value:
                                sums[band] += share * value
                                weights[band] += share
            for band in range(bands):
                means[row, column, band] = sums[band] / weights[band] if weights[band] > 0 else np.nan


def _paint(
    block: np.ndarray,
    filled: np.ndarray,
    origins: tuple[int, int, int],
    ys: np.ndarray,
    xs: np.ndarray,
    shares: np.ndarray,
    step: int,
    largest: float,
    colour: np.ndarray,
    black: np.ndarray,
    grain: np.ndarray,
    donor: np.ndarray,
) -> None:
    """Write new spectra to the pixels `ys`, `xs` of `filled`, which is `block` less its margin of rows.

    `origins` are the page's rows at which `block` and `filled` start, and their first band. `shares`
    gives for each pixel the tone that stays, how much of its own fine grain it keeps, and how much it
    borrows. `largest` is that of an unsigned type, or 0 for floats. `black` is the value of no light.
    """
    height, width, bands = block.shape
    block_top, top, first = origins
    cell = grain.shape[1]
    spectrum, dark = np.empty(bands, np.float32), black[first:]
    light = np.empty(bands, np.float32)
    for index in range(len(ys)):
        y, x, inside = top + ys[index], xs[index], top + ys[index] - block_top
        tone, own, borrowed = shares[index, 0], shares[index, 1], shares[index, 2]
        down = min(max((y + 0.5) / cell - 0.5, 0.0), colour.shape[0] - 1.0)
        across = min(max((x + 0.5) / cell - 0.5, 0.0), colour.shape[1] - 1.0)
        row, column = int(down), int(across)
        below, right = min(row + 1, colour.shape[0] - 1), min(column + 1, colour.shape[1] - 1)
        lower, further = np.float32(down - row), np.float32(across - column)
        a, b = colour[row, column, first:], colour[row, right, first:]
        c, d = colour[below, column, first:], colour[below, right, first:]
        sample = grain[donor[y // cell, x // cell], y % cell, x % cell, first:]
        for band in range(bands):
            near, far = a[band] + further * (b[band] - a[band]), c[band] + further * (d[band] - c[band])
            paper = near + lower * (far - near)
            light[band] = paper - dark[band]
            spectrum[band] = paper + tone * light[band] + borrowed * sample[band]
        if own > 0:
            north, south = max(inside - step, 0), min(inside + step, height - 1)
            west, east = max(x - step, 0), min(x + step, width - 1)
            for band in range(bands):
                around = np.float32(block[north, x, band]) + np.float32(block[south, x, band])
                around += np.float32(block[inside, west, band]) + np.float32(block[inside, east, band])
                fine = np.float32(0.8) * np.float32(block[inside, x, band]) - np.float32(0.2) * around
                if fine == fine:
                    spectrum[band] += own * fine
        for band in range(bands):
            value, stored = spectrum[band], block[inside, x, band]
            if np.isfinite(value) and stored == stored:
                # On a negative, `light` is below 0.
                darkest = np.float32(stored) - np.float32(MAX_DARKENING) * light[band]
                value = max(value, darkest) if light[band] >= 0 else min(value, darkest)
                rounded = min(max(value + np.float32(0.5), np.float32(0)), largest)
                filled[ys[index], x, band] = rounded if largest else value
