"""Weighted sums of a cube's bands, made strip by strip."""

import numpy as np
import xarray as xr

from hsbleed.cube import Scaling, good_bands, missing, scaling_of
from hsbleed.tiles import in_parallel, read_block, strips

# Up to this many bands are added plane by plane; a matrix product pays only beyond.
FEW_BANDS = 4
# Values that are added at a time, so that they stay in the processor's cache.
CACHED_VALUES = 200_000
# A pixel whose known bands carry less of the weight than this takes the mean of all its known bands.
LEAST_WEIGHT = 0.05


def mixed(cube: xr.DataArray, weights: np.ndarray, task: str | None = None) -> np.ndarray:
    """``(y, x, n)`` float32 sums of reflectance, for ``(n, band)`` `weights` whose rows sum to 1.

    The known bands of a pixel stand in for its missing ones; it is NaN only if it has none.
    """
    scaling = scaling_of(cube)
    used = np.flatnonzero(weights.any(axis=0))
    bands = slice(int(used[0]), int(used[-1]) + 1)
    factors, offsets = (
        (weights * scaling.gain)[:, bands].astype("f4"),
        (weights @ scaling.offset).astype("f4"),
    )
    sums = np.empty((*cube.shape[:2], len(weights)), "f4")

    def mix(rows: slice) -> None:
        block, part = read_block(cube, rows, bands=bands), sums[rows]
        with np.errstate(invalid="ignore", over="ignore"):
            (_add_planes if block.shape[2] <= FEW_BANDS else _multiply_rows)(block, factors, part)
        if offsets.any():
            part += offsets
        if (absent := missing(cube, block)) is not None:
            holed = absent.any(axis=2)
            part[holed] = _from_known_bands(read_block(cube, rows)[holed], weights, scaling)

    for _ in in_parallel(mix, strips(cube.shape), task):
        pass
    return sums


def _add_planes(block: np.ndarray, factors: np.ndarray, out: np.ndarray) -> None:
    height = max(1, CACHED_VALUES // block[0].size)
    for top in range(0, len(block), height):
        values = block[top : top + height].astype("f4")
        for channel, row in enumerate(factors):
            total = out[top : top + height, :, channel]
            first, *others = np.flatnonzero(row) if row.any() else [0]
            np.multiply(values[..., first], row[first], out=total)
            for band in others:
                total += values[..., band] * row[band]


def _multiply_rows(block: np.ndarray, factors: np.ndarray, out: np.ndarray) -> None:
    # One layout and one size of product, so that rounding depends on neither interleave nor strip.
    line = np.empty(block.shape[:0:-1], "f4")
    for stored, total in zip(block, out, strict=True):
        line[:] = stored.T
        total[:] = (factors @ line).T


def _from_known_bands(stored: np.ndarray, weights: np.ndarray, scaling: Scaling) -> np.ndarray:
    spectra = scaling(stored)
    known = np.isfinite(spectra) & good_bands(scaling.cube)
    spectra = np.where(known, spectra, 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        present = np.einsum("pb,nb->pn", known, weights)
        mean = spectra.sum(axis=1, keepdims=True) / known.sum(axis=1, keepdims=True)
        return np.where(present > LEAST_WEIGHT, np.einsum("pb,nb->pn", spectra, weights) / present, mean)
