"""The one way in which every function opens the images that it is given."""

import mmap
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.region import cropped_behind
from hsbleed.core.sources import noting_sources
from hsbleed.core.tiles import in_parallel, loaded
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
# Options that apply to the verso alone, each in place of one of those.
VERSO_REFERENCES = {"verso_white": "white", "verso_dark": "dark"}
# Bytes. A larger array that is lazy, or mapped from a file, was made so because it does not fit in memory.
LARGEST_LOADED = 500_000_000


def take_opening(options: dict[str, Any]) -> dict[str, Any]:
    """Take the options of `open_cube`, and the verso's references, out of `options`."""
    names = *OPENING, *VERSO_REFERENCES
    return {name: value for name in names if (value := options.pop(name, None)) is not None}


def checked_opening(options: dict[str, Any], *, verso: bool = True) -> dict[str, Any]:
    """`options`, which must all be those of `open_cube`, or the references of a `verso`."""
    if strangers := [
        name for name in options if name not in (*OPENING, *(VERSO_REFERENCES if verso else ()))
    ]:
        raise TypeError(f"Unexpected keyword {strangers[0]!r}. Those of open_cube are: {', '.join(OPENING)}.")
    return take_opening(dict(options))


def opened(image: Any, opening: dict[str, Any]) -> xr.DataArray:
    """Any image as a cube, with these options of `open_cube`."""
    given = checked_opening(opening, verso=False)
    return noting_sources(open_cube(image, **given) if given else as_cube(image), image)


def opened_sides(
    images: Sequence[Any], opening: dict[str, Any], mirrored: bool, pages: Sequence[int | None] = (None, None)
) -> list[xr.DataArray]:
    """Open a recto, or a recto and its verso. `pages` gives each side's page in a volume.

    A region is the recto's, and the verso is cropped to what lies behind it.
    """
    shared = {name: value for name, value in opening.items() if name not in VERSO_REFERENCES}
    of_verso = {
        name: opening[role] for role, name in VERSO_REFERENCES.items() if opening.get(role) is not None
    }

    def open_side(side: int) -> xr.DataArray:
        warn_if_bands_first(images[side])
        own = of_verso | {"region": None} if side else {}
        return opened(images[side], {"page": pages[side]} | shared | own)

    recto, *versos = in_parallel(open_side, range(len(images)))
    is_cropped = opening.get("region") is not None
    return [recto, *(cropped_behind(verso, recto, mirrored) if is_cropped else verso for verso in versos)]


def detached(cube: xr.DataArray) -> xr.DataArray:
    """`cube`, safe from what the caller later does to its values. What lies in a file stays there."""
    if cube.variable._in_memory:
        stays = _is_mapped(cube.values) and cube.nbytes > LARGEST_LOADED
    else:
        stays = "source" in cube.attrs or cube.nbytes > LARGEST_LOADED
    return cube[:] if stays else loaded(cube)


def _is_mapped(values: Any) -> bool:
    while isinstance(values, np.ndarray):
        values = values.base
    return isinstance(values, mmap.mmap)
