"""What a restoration took off a side, in optical density."""

import numpy as np
import xarray as xr

from hsbleed.core.cube import DIMS, scaling_of
from hsbleed.core.tiles import lazy_values, read_block

# Darker reflectances, which noise can make negative, count as this one.
DARKEST = 1e-3


def density_removed(original: xr.DataArray, restored: xr.DataArray) -> xr.DataArray:
    """A lazy float32 cube of ``ln(restored / original)`` in reflectance; 0 where there is no data."""
    scaling = scaling_of(original)

    def read(rows: slice, columns: slice, bands: slice) -> np.ndarray:
        before, after = (
            np.maximum(scaling(read_block(cube, rows, columns, bands), bands), DARKEST)
            for cube in (original, restored)
        )
        return np.nan_to_num(np.log(after / before), copy=False)

    coords = {name: each for name, each in original.coords.items() if name not in ("gain", "offset")}
    values = xr.Variable(DIMS, lazy_values(read, original.shape, "f4"))
    attrs = {"long_name": "optical density removed (natural logarithm)", "reflectance_scale": 1.0}
    return xr.DataArray(values, coords, name="removed", attrs=attrs)
