"""Weighted sums of a cube's bands, made strip by strip."""

from itertools import groupby

import cv2
import numpy as np
import xarray as xr

from hsbleed.core.cube import Scaling, good_bands, missing, scaling_of
from hsbleed.core.tiles import CACHED_VALUES, for_each, read_block, runs, strips

# Up to this many bands OpenCV adds faster than a matrix product does.
FEW_BANDS = 4
# If at most this share of the weights is used, each sum reads only its own bands, so many values at a time.
SPARSE, GROUPED_VALUES = 0.2, 300_000
# A pixel whose known bands carry less of the weight than this takes the mean of all its known bands.
MIN_WEIGHT = 0.05


def mixed(cube: xr.DataArray, weights: np.ndarray) -> np.ndarray:
    """Return ``(y, x, n)`` float32 sums of reflectance, for ``(n, band)`` `weights` whose rows sum to 1.

    A pixel with missing bands is computed from its known bands, and is NaN only if it has none.
    """
    scaling = scaling_of(cube)
    used = np.flatnonzero(weights.any(axis=0))
    bands = slice(int(used[0]), int(used[-1]) + 1)
    factors = (weights * scaling.gain)[:, bands].astype("f4")
    offsets = (weights @ scaling.offset).astype("f4")
    sums = np.empty((*cube.shape[:2], len(weights)), "f4")

    def mix(rows: slice) -> None:
        block, part = read_block(cube, rows, bands=bands), sums[rows]
        with np.errstate(invalid="ignore", over="ignore"):
            _add_up(block, factors, part)
        if offsets.any():
            part += offsets
        if (absent := missing(cube, block)) is not None:
            holed = absent.any(axis=2)
            part[holed] = _from_known_bands(read_block(cube, rows)[holed], weights, scaling)

    for_each(mix, strips(cube.shape))
    return sums


def _add_up(block: np.ndarray, factors: np.ndarray, out: np.ndarray) -> None:
    if block.shape[2] == 1:
        np.multiply(block, factors[:, 0], out=out, dtype="f4")
        return
    spans = [slice(at[0], at[-1] + 1) if at.size else slice(0, 1) for at in map(np.flatnonzero, factors)]
    if block.shape[2] > FEW_BANDS and sum(span.stop - span.start for span in spans) <= SPARSE * factors.size:
        _add_up_groups(block, factors, spans, out)
        return
    # One layout and one size of product, so that rounding depends on neither interleave nor strip.
    if block.shape[2] > FEW_BANDS:
        line = np.empty(block.shape[1:], "f4", order="F")
        for stored, total in zip(block, out, strict=True):
            line[:] = stored
            total[:] = line @ factors.T
        return
    # A sum of one band is rounded alike wherever it lies, so many lines can go at once.
    step = CACHED_VALUES // block.shape[1] if np.count_nonzero(factors, axis=1).max() <= 1 else 1
    for rows in runs(slice(0, len(block)), step):
        lines = np.ascontiguousarray(block[rows], "f4")
        out[rows] = cv2.transform(lines, factors).reshape(out[rows].shape)


def _add_up_groups(block: np.ndarray, factors: np.ndarray, spans: list[slice], out: np.ndarray) -> None:
    """For sums that each draw on a short span of the bands."""
    height, width, bands = block.shape
    step = min(height, max(1, GROUPED_VALUES // (width * bands)))
    lines, sums = (np.empty((step, count, width), "f4") for count in (bands, len(factors)))
    # Spans of one length that adjoin are summed in one product, which saves most of the calls.
    products = []
    for (length, _), alike in groupby(range(len(spans)), lambda index: _pattern(spans[index], index)):
        indices = list(alike)
        first, last = indices[0], indices[-1]
        weights = np.array([factors[index, None, spans[index]] for index in indices])
        parts = lines[:, spans[first].start : spans[last].stop].reshape(step, -1, length, width)
        products.append((weights, parts, sums[:, first : last + 1, None]))
    for rows in runs(slice(0, height), step):
        count = rows.stop - rows.start
        lines[:count] = block[rows].swapaxes(1, 2)
        for weights, parts, totals in products:
            np.matmul(weights, parts[:count], out=totals[:count])
        out[rows] = sums[:count].swapaxes(1, 2)


def _pattern(span: slice, index: int) -> tuple[int, int]:
    """The length of the span with this `index`, and where the first would start if all were as long."""
    length = span.stop - span.start
    return length, span.start - index * length


def _from_known_bands(stored: np.ndarray, weights: np.ndarray, scaling: Scaling) -> np.ndarray:
    spectra = scaling(stored)
    known = np.isfinite(spectra) & good_bands(scaling.cube)
    spectra = np.where(known, spectra, 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        present = np.einsum("pb,nb->pn", known, weights)
        mean = spectra.sum(axis=1, keepdims=True) / known.sum(axis=1, keepdims=True)
        return np.where(present > MIN_WEIGHT, np.einsum("pb,nb->pn", spectra, weights) / present, mean)
