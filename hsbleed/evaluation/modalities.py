"""The simpler captures that a cube contains: a gray scan, a colour photograph and one band."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.errors import InputError
from hsbleed.evaluation.residue import gray_plane, is_spectral
from hsbleed.imaging.interpolation import without_gaps
from hsbleed.io import as_cube
from hsbleed.page.selection import chosen_bands
from hsbleed.pipeline.methods import METHODS
from hsbleed.pipeline.safeguards import without_data
from hsbleed.pipeline.views import select_band
from hsbleed.reporting.rendition import band_names
from hsbleed.spectra.observer import XYZ_TO_SRGB, has_true_colour
from hsbleed.spectra.rendering import to_gray, to_rgb, without_gamma

# What each needs of its input.
MODALITIES = {
    "gray": "any image",
    "rgb": "three bands or more",
    "best-band": "a spectral cube",
    "spectrum": "a spectral cube",
}
GRAY_ALONE = "gray"


def modalities_of(cube: xr.DataArray) -> list[str]:
    """Return the modalities that a cube allows, with the richest last."""
    return ["gray", *["rgb"] * (cube.shape[2] > 2), *["best-band", "spectrum"] * is_spectral(cube)]


@dataclass(frozen=True)
class Modality:
    """One way to look at a leaf.

    `band` is the index of the best band, which all its cubes then share, and `band_name` its name. `colour`
    says how RGB was rendered from spectra: "true", with the gamma of sRGB, or "false".
    """

    name: str
    band: int | None = None
    band_name: str = ""
    colour: str = ""

    def of(self, cube: xr.DataArray) -> xr.DataArray:
        """Return `cube` in this modality. A verso with too few bands for it is not changed."""
        if self.name not in modalities_of(cube)[:-1]:
            return cube
        if self.band is not None:
            return as_cube(select_band(cube, index=min(self.band, cube.shape[2] - 1)))
        if self.name == "gray":
            return as_cube(to_gray(cube))
        rgb = to_rgb(cube)
        if (gaps := without_data(cube)) is not None:
            rgb.values[gaps] = np.nan  # Black, as it is on the screen, would count as ink.
        return as_cube(rgb)

    def gray(self, cube: xr.DataArray) -> np.ndarray:
        """Return the plane to measure and show of a cube in this modality, on the scale of the gray scan."""
        if not self.colour or cube.shape[2] != 3:
            return gray_plane(cube)
        if self.colour == "false":
            return without_gaps(cube.values.mean(axis=2))
        linear = without_gamma(np.maximum(cube.values, 0))
        return without_gaps(linear @ np.linalg.inv(XYZ_TO_SRGB)[1].astype("f4"))

    def used(self, cube: xr.DataArray, record: dict[str, Any]) -> str:
        """Return which bands gave the labels of a run on `cube`, which is in this modality."""
        if cube.shape[2] == 1:
            return self.band_name or GRAY_ALONE
        reads, parameters = METHODS[record["method"]].reads, record["parameters"]
        if reads == "band":
            between = parameters.get("wavelength_range")
            return "{:g} to {:g} nm".format(*between) if between else band_names(cube)[parameters["band"]]
        if not record["findings"].get("used_spectra", reads == "spectra"):
            return GRAY_ALONE
        return "spectra" if is_spectral(cube) else "colour"


def modality_for(cube: xr.DataArray, name: str) -> Modality:
    """Return the modality called `name` for `cube`."""
    if name not in (allowed := modalities_of(cube)):
        raise InputError(f"The modality {name!r} needs {MODALITIES[name]}: choose {' or '.join(allowed)}.")
    if name == "best-band":
        band = chosen_bands(cube, None, None, None)[0]
        return Modality(name, band, band_names(cube)[band])
    return Modality(name, colour=colour_of(cube) if name == "rgb" else "")


def colour_of(cube: xr.DataArray) -> str:
    """Return whether a spectral cube is rendered in "true" or "false" colour, or "" for another image."""
    return "" if not is_spectral(cube) else "true" if has_true_colour(cube) else "false"
