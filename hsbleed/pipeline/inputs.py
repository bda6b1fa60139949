"""The one way in which every function opens the images that it is given."""

import inspect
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

# The options of `open_cube`.
OPENING = tuple(inspect.signature(open_cube).parameters)[1:]
# Options for the verso alone, and the option that each replaces.
VERSO_REFERENCES = {"verso_white": "white", "verso_dark": "dark"}
# Bytes. A larger array that is lazy, or mapped from a file, may not fit in memory.
LARGEST_LOADED = 500_000_000


def take_opening(options: dict[str, Any], *, verso: bool = True) -> dict[str, Any]:
    """Remove the options of `open_cube`, and the references of a `verso`, from `options`, and return them."""
    names = (*OPENING, *VERSO_REFERENCES) if verso else OPENING
    return {name: value for name in names if (value := options.pop(name, None)) is not None}


def checked_opening(options: dict[str, Any], *, verso: bool = True) -> dict[str, Any]:
    """Return the `options` that are not None. Refuses those that `take_opening` does not take."""
    opening = take_opening(rest := dict(options), verso=verso)
    if rest:
        raise TypeError(f"Unexpected keyword {min(rest)!r}. Those of open_cube are: {', '.join(OPENING)}.")
    return opening


def opened(image: Any, opening: dict[str, Any]) -> xr.DataArray:
    """Return any image as a cube, opened with these options of `open_cube`."""
    given = checked_opening(opening, verso=False)
    return noting_sources(open_cube(image, **given) if given else as_cube(image), image)


def opened_sides(
    images: Sequence[Any], opening: dict[str, Any], mirrored: bool, pages: Sequence[int | None] = (None, None)
) -> list[xr.DataArray]:
    """Open a recto, or a recto and its verso. `pages` gives each side's page in a volume.

    A region is the recto's, and the verso is cropped to what lies behind it.
    """
    shared = {name: value for name, value in opening.items() if name not in VERSO_REFERENCES}
    of_verso = {name: opening[key] for key, name in VERSO_REFERENCES.items() if opening.get(key) is not None}

    def open_side(side: int) -> xr.DataArray:
        warn_if_bands_first(images[side])
        own = of_verso | {"region": None} if side else {}
        return opened(images[side], {"page": pages[side]} | shared | own)

    recto, *versos = in_parallel(open_side, range(len(images)))
    is_cropped = opening.get("region") is not None
    return [recto, *(cropped_behind(verso, recto, mirrored) if is_cropped else verso for verso in versos)]


def detached(cube: xr.DataArray) -> xr.DataArray:
    """Return a copy of `cube` that the caller's later edits do not reach. Values in a file stay there."""
    if cube.variable._in_memory:
        stays = _is_mapped(cube.values) and cube.nbytes > LARGEST_LOADED
    else:
        stays = "source" in cube.attrs or cube.nbytes > LARGEST_LOADED
    return cube[:] if stays else loaded(cube)


def _is_mapped(values: Any) -> bool:
    while isinstance(values, np.ndarray):
        values = values.base
    return isinstance(values, mmap.mmap)
