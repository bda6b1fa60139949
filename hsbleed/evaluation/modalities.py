"""A cube as the poorer captures that it contains: a gray scan, a colour photograph, one band."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from hsbleed.core.errors import InputError
from hsbleed.io import as_cube
from hsbleed.page.selection import chosen_bands
from hsbleed.pipeline.safeguards import without_data
from hsbleed.pipeline.views import select_band
from hsbleed.spectra.observer import is_rgb
from hsbleed.spectra.rendering import to_gray, to_rgb

# What each needs of its input.
MODALITIES = {
    "gray": "any image",
    "rgb": "three bands or more",
    "best-band": "a spectral cube",
    "spectrum": "a spectral cube",
}


def modalities_of(cube: xr.DataArray) -> list[str]:
    """Those that a cube allows, the richest last."""
    bands = cube.shape[2]
    spectral = ["best-band", "spectrum"] if bands > 1 and not is_rgb(cube) else []
    return ["gray", *["rgb"] * (bands > 2), *spectral]


@dataclass(frozen=True)
class Modality:
    """One way to look at a leaf. `band` is the index of the best band, which all its cubes then share."""

    name: str
    band: int | None = None

    def of(self, cube: xr.DataArray) -> xr.DataArray:
        """`cube` in this modality. A verso with too few bands for it stays as it is."""
        if self.name not in modalities_of(cube)[:-1]:
            return cube
        if self.band is not None:
            return as_cube(select_band(cube, index=min(self.band, cube.shape[2] - 1)))
        if self.name == "gray":
            return as_cube(to_gray(cube))
        rgb = to_rgb(cube)
        if (gaps := without_data(cube)) is not None:
            rgb.values[gaps] = np.nan  # Black, as it is on the screen, would pass for ink.
        return as_cube(rgb)


def modality_for(cube: xr.DataArray, name: str) -> Modality:
    """The modality called `name`, as `cube` has it."""
    if name not in (allowed := modalities_of(cube)):
        raise InputError(f"The modality {name!r} needs {MODALITIES[name]}: choose {' or '.join(allowed)}.")
    return Modality(name, chosen_bands(cube, None, None, None)[0] if name == "best-band" else None)
