"""The pixel grid of a cube: its resolution, and where a crop lies in its file."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

# Coordinates that count from 1, like ``band_number``, and so follow any selection.
GRID_COORDS = {"sample_number": "x", "line_number": "y"}
# By the names that TIFF, ImageJ, OME and OME-Zarr give the units.
UNITS_PER_INCH = {
    **dict.fromkeys(("inch", "in"), 1.0),
    "m": 0.0254,
    **dict.fromkeys(("cm", "centimeter"), 2.54),
    **dict.fromkeys(("mm", "millimeter"), 25.4),
    **dict.fromkeys(("um", "\u00b5m", "\u03bcm", "\\u00b5m", "micron", "microns", "micrometer"), 25400),
    **dict.fromkeys(("nm", "nanometer"), 25.4e6),
}


def valid_dpi(values: Iterable[Any], digits: int = 1) -> tuple[float, ...] | None:
    """Return a resolution rounded to `digits`, or None if no image can have it."""
    dpi = tuple(round(float(value), digits) for value in values)
    return dpi if all(0 < value < 1e6 for value in dpi) else None


def numbered(cube: xr.DataArray) -> xr.DataArray:
    """`cube` with its samples and lines numbered."""
    return cube.assign_coords(
        {name: (dim, np.arange(1, cube.sizes[dim] + 1)) for name, dim in GRID_COORDS.items()}
    )


def crop_of(cube: xr.DataArray) -> tuple[np.ndarray, np.ndarray] | None:
    """The file's index of the cube's first pixel, and the step between its pixels, each as ``(x, y)``.

    None if the cube was turned, mirrored or unevenly thinned.
    """
    starts, steps = [], []
    for name, dim in GRID_COORDS.items():
        if name in cube.coords and cube[name].dims != (dim,):
            return None
        numbers = cube[name].values if name in cube.coords else np.ones(1, int)
        gaps = np.unique(np.diff(numbers)) if len(numbers) > 1 else np.ones(1, int)
        if len(gaps) > 1 or gaps[0] < 1:
            return None
        starts.append(numbers[0] - 1)
        steps.append(gaps[0])
    return np.array(starts), np.array(steps)


def corner_of(start: np.ndarray, step: np.ndarray) -> np.ndarray:
    """The upper left corner of a crop in the file's pixels, such that each pixel keeps its centre."""
    return start + (1 - step) / 2
