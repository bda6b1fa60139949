"""The one way in which every function opens the images that it is given."""

import mmap
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import with_values
from hsbleed.core.region import cropped_behind
from hsbleed.core.tiles import read_block
from hsbleed.io import as_cube, open_cube
from hsbleed.io.arrays.memory import warn_if_bands_first

OPENING = (
    "white",
    "dark",
    "white_reflectance",
    "wavelengths",
    "negative",
    "pages",
    "page",
    "region",
    "bands",
)
# Bytes. A larger array that is lazy, or mapped from a file, was made so because it does not fit in memory.
LARGEST_LOADED = 500_000_000


def take_opening(options: dict[str, Any]) -> dict[str, Any]:
    """Take the options of `open_cube` out of `options`."""
    return {name: value for name in OPENING if (value := options.pop(name, None)) is not None}


def checked_opening(options: dict[str, Any]) -> dict[str, Any]:
    """`options`, which must all be those of `open_cube`."""
    if strangers := [name for name in options if name not in OPENING]:
        raise TypeError(f"Unexpected keyword {strangers[0]!r}. Those of open_cube are: {', '.join(OPENING)}.")
    return take_opening(dict(options))


def opened(image: Any, opening: dict[str, Any]) -> xr.DataArray:
    """Any image as a cube, with these options of `open_cube`."""
    return open_cube(image, **given) if (given := checked_opening(opening)) else as_cube(image)


def opened_sides(recto: Any, verso: Any, opening: dict[str, Any], mirrored: bool) -> list[Any]:
    """Both sides, or the recto and None. A region is the recto's, and the verso is cut to what is behind."""
    warn_if_bands_first(recto)
    front = opened(recto, opening)
    if verso is None:
        return [front, None]
    warn_if_bands_first(verso)
    back = opened(verso, opening | {"region": None})
    return [front, back if opening.get("region") is None else cropped_behind(back, front, mirrored)]


def detached(cube: xr.DataArray) -> xr.DataArray:
    """`cube`, safe from what the caller later does to its values. What lies in a file stays there."""
    if cube.variable._in_memory:
        stays = _is_mapped(cube.values) and cube.nbytes > LARGEST_LOADED
    else:
        stays = "source" in cube.attrs or cube.nbytes > LARGEST_LOADED
    return cube[:] if stays else loaded(cube)


def loaded(cube: xr.DataArray) -> xr.DataArray:
    """A copy of `cube` in memory."""
    return with_values(cube, np.array(read_block(cube, slice(None))))


def _is_mapped(values: Any) -> bool:
    while isinstance(values, np.ndarray):
        values = values.base
    return isinstance(values, mmap.mmap)
