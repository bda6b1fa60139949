"""An enhancement of the gray page, carried over to every band."""

import numpy as np
import xarray as xr

from hsbleed.core.cube import as_stored, missing, scaling_of, with_values
from hsbleed.core.tiles import lazy_values, read_block
from hsbleed.page.paper import FLARE


def relit(
    cube: xr.DataArray, before: np.ndarray, after: np.ndarray, whitened: np.ndarray | None
) -> xr.DataArray:
    """`cube` with each spectrum scaled so that its gray goes from `before` to `after`, both reflectance.

    The `whitened` pixels get a reflectance of 1 in every band. Missing values stay.
    """
    scaling = scaling_of(cube)
    factor = (after + FLARE) / (before + FLARE)
    gain = np.where(scaling.gain == 0, 1, scaling.gain)

    def read(rows: slice, columns: slice, bands: slice) -> np.ndarray:
        block = read_block(cube, rows, columns, bands)
        values = (scaling(block, bands) + FLARE) * factor[rows, columns, None] - FLARE
        if whitened is not None:
            values[whitened[rows, columns]] = 1
        stored = as_stored(np.nan_to_num((values - scaling.offset[bands]) / gain[bands]), cube.dtype)
        # Nor may a known value turn into the one that marks a gap.
        for absent in missing(cube, block), missing(cube, stored):
            if absent is not None:
                np.copyto(stored, block, where=absent)
        return stored

    return with_values(cube, lazy_values(read, cube.shape, cube.dtype))
