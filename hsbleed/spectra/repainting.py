"""Repainting in every band: by an enhancement of the gray page, or with one spectrum."""

import numpy as np
import xarray as xr

from hsbleed.core.cube import as_stored, missing, scaling_of, with_values
from hsbleed.core.tiles import lazy_values, read_block

# The mean is taken over evenly spread rows that hold about this many values: more would not move it.
MEAN_VALUES = 16_000_000


def relit(cube: xr.DataArray, factor: np.ndarray, flare: float, whitened: np.ndarray | None) -> xr.DataArray:
    """Return `cube` with each spectrum, plus the `flare` in reflectance, scaled by a ``(y, x)`` `factor`.

    The `whitened` pixels get a reflectance of 1 in every band. Missing values stay.
    """
    scaling = scaling_of(cube)
    gain = np.where(scaling.gain == 0, 1, scaling.gain)

    def read(rows: slice, columns: slice, bands: slice) -> np.ndarray:
        block = read_block(cube, rows, columns, bands)
        values = (scaling(block, bands) + flare) * factor[rows, columns, None] - flare
        if whitened is not None:
            values[whitened[rows, columns]] = 1
        stored = as_stored(np.nan_to_num((values - scaling.offset[bands]) / gain[bands]), cube.dtype)
        # Nor may a known value turn into the one that marks a gap.
        for absent in missing(cube, block), missing(cube, stored):
            if absent is not None:
                np.copyto(stored, block, where=absent)
        return stored

    return with_values(cube, lazy_values(read, cube.shape, cube.dtype))


def painted_flat(cube: xr.DataArray, ground: np.ndarray, source: np.ndarray) -> xr.DataArray:
    """Return `cube` with the mean spectrum of the `source` pixels on the `ground`. Missing values stay."""
    mean = _mean_spectrum(cube, source)
    known = np.isfinite(mean)
    colour = as_stored(np.where(known, mean, 0), cube.dtype)

    def read(rows: slice, columns: slice, bands: slice) -> np.ndarray:
        block = read_block(cube, rows, columns, bands)
        repainted = ground[rows, columns, None]
        if not known.all():
            repainted = repainted & known[bands]
        if (absent := missing(cube, block)) is not None:
            repainted = repainted & ~absent
        filled = block.copy(order="K")
        np.copyto(filled, colour[bands], where=repainted)
        return filled

    return with_values(cube, lazy_values(read, cube.shape, cube.dtype))


def _mean_spectrum(cube: xr.DataArray, pixels: np.ndarray) -> np.ndarray:
    """Return the mean stored value of `pixels` in each band; NaN for a band in which they have no data."""
    rows = np.flatnonzero(pixels.any(axis=1))
    rows = rows[:: 1 + len(rows) * cube.shape[1] * cube.shape[2] // MEAN_VALUES]

    def sums(row: int) -> np.ndarray:
        values = np.ascontiguousarray(read_block(cube, slice(row, row + 1))[0][pixels[row]].T)
        known = np.ones(values.shape, bool) if (absent := missing(cube, values)) is None else ~absent
        return np.array([np.where(known, values, 0).sum(axis=1, dtype="f8"), known.sum(axis=1)])

    total, count = sum(map(sums, rows.tolist()), np.zeros((2, cube.shape[2])))
    return np.divide(total, count, out=np.full_like(total, np.nan), where=count > 0)
