"""Weighted sums of a cube's bands, made strip by strip."""

import cv2
import numpy as np
import xarray as xr

from hsbleed.core.cube import Scaling, good_bands, missing, scaling_of
from hsbleed.core.tiles import in_parallel, read_block, strips

# Up to this many bands OpenCV adds faster than a matrix product does.
FEW_BANDS = 4
# A pixel whose known bands carry less of the weight than this takes the mean of all its known bands.
LEAST_WEIGHT = 0.05


def mixed(cube: xr.DataArray, weights: np.ndarray) -> np.ndarray:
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
            _add_up(block, factors, part)
        if offsets.any():
            part += offsets
        if (absent := missing(cube, block)) is not None:
            holed = absent.any(axis=2)
            part[holed] = _from_known_bands(read_block(cube, rows)[holed], weights, scaling)

    for _ in in_parallel(mix, strips(cube.shape)):
        pass
    return sums


def _add_up(block: np.ndarray, factors: np.ndarray, out: np.ndarray) -> None:
    if block.shape[2] == 1:
        np.multiply(block, factors[:, 0], out=out, dtype="f4")
        return
    # One layout and one size of product, so that rounding depends on neither interleave nor strip.
    few = block.shape[2] <= FEW_BANDS
    line = np.empty(block.shape[1:], "f4", order="C" if few else "F")
    for stored, total in zip(block, out, strict=True):
        line[:] = stored
        total[:] = cv2.transform(line[None], factors).reshape(total.shape) if few else line @ factors.T


def _from_known_bands(stored: np.ndarray, weights: np.ndarray, scaling: Scaling) -> np.ndarray:
    spectra = scaling(stored)
    known = np.isfinite(spectra) & good_bands(scaling.cube)
    spectra = np.where(known, spectra, 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        present = np.einsum("pb,nb->pn", known, weights)
        mean = spectra.sum(axis=1, keepdims=True) / known.sum(axis=1, keepdims=True)
        return np.where(present > LEAST_WEIGHT, np.einsum("pb,nb->pn", spectra, weights) / present, mean)
