"""Rules for every method and fill: protected pixels stay, and gaps in the data are not ink."""

from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import good_bands, missing, with_values
from hsbleed.core.tiles import in_parallel, lazy_values, read_block, strips


def without_data(cube: xr.DataArray) -> np.ndarray | None:
    """Return the pixels at which no band holds a value, or None if there are none."""
    if cube.dtype.kind != "f" and cube.attrs.get("ignore_value") is None:
        return None
    usable = np.flatnonzero(good_bands(cube))
    probe = int(usable[usable.size // 2])

    def search(rows: slice) -> Any:
        # One band rules out most strips, so the others need not be read.
        if missing(cube, read_block(cube, rows, bands=slice(probe, probe + 1))) is None:
            return False
        absent = missing(cube, read_block(cube, rows))
        return absent is not None and absent.all(axis=2)

    gaps, parts = np.zeros(cube.shape[:2], bool), strips(cube.shape)
    for rows, found in zip(parts, in_parallel(search, parts), strict=True):
        gaps[rows] = found
    return gaps if gaps.any() else None


def sparing(changed: xr.DataArray, original: xr.DataArray, spared: np.ndarray) -> xr.DataArray:
    """Return `changed`, lazily, with the values of `original` at the `spared` pixels."""

    def read(rows: slice, columns: slice, bands: slice) -> np.ndarray:
        block, here = read_block(changed, rows, columns, bands), spared[rows, columns, None]
        return np.where(here, read_block(original, rows, columns, bands), block) if here.any() else block

    return with_values(original, lazy_values(read, original.shape, original.dtype))
