"""Displays any part of a cube at any reduction, in colour or as one band."""

import math
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
import xarray as xr

from hsbleed.core.cube import scale_of, wavelengths_of
from hsbleed.core.region import window_of
from hsbleed.core.removed import DARKEST
from hsbleed.core.tiles import Window
from hsbleed.io.summary import quantity_of
from hsbleed.spectra.mixing import mixed
from hsbleed.spectra.observer import gray_weights, has_true_colour, is_rgb, rgb_weights
from hsbleed.spectra.rendering import with_gamma
from hsbleed.spectra.separation import ClassSpectra

# Programs write these values for a screen, whatever the resolution of the capture.
SCREEN_DPI = (72, 96)
# The size of the lookup table for gamma. It is enough to reach every dark level of sRGB.
LEVELS = 4096
_SRGB = np.rint(255 * with_gamma(np.linspace(0, 1, LEVELS))).astype("u1")


@dataclass(frozen=True, eq=False)
class Rendition:
    """How a side is shown: ``(channel, band)`` weights, and a scale that holds for all parts and versions."""

    weights: np.ndarray
    scale: float
    gamma: bool

    @classmethod
    def of(cls, cube: xr.DataArray, band: int | None = None) -> "Rendition":
        """Return the rendition in the colours of `to_rgb`, or of one `band`."""
        weights = rgb_weights(cube) if band is None else np.eye(1, cube.shape[2], band)
        return cls(weights, scale_of(cube), has_true_colour(cube))

    def light(self, cube: xr.DataArray, window: Window, step: int = 1) -> np.ndarray:
        """Return the ``(y, x, channel)`` reflectance of every `step`th pixel of a window; 0 without data."""
        part = cube[tuple(slice(span.start, span.stop, step) for span in window)]
        return np.nan_to_num(mixed(part.assign_attrs(reflectance_scale=self.scale), self.weights), copy=False)

    def picture(self, light: np.ndarray) -> np.ndarray:
        """Return `light` as uint8 for the screen."""
        if self.gamma:
            return _SRGB[(light.clip(0, 1) * (LEVELS - 1) + 0.5).astype("u2")]
        return cv2.convertScaleAbs(light.clip(0), alpha=255).reshape(light.shape)


def density_between(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Return the ``(y, x)`` optical density that was removed, as the mean over the channels."""
    density = np.log(np.maximum(after, DARKEST) / np.maximum(before, DARKEST))
    return density @ np.full(density.shape[2], 1 / density.shape[2], "f4")


def step_for(window: Window, max_pixels: int) -> int:
    """Return the smallest step at which a window has at most about `max_pixels`."""
    return math.ceil(math.sqrt(math.prod(span.stop - span.start for span in window) / max_pixels))


def window_in(shape: tuple[int, ...], region: Any = None, name: str = "") -> Window:
    """Return the rows and columns of a `region` of the image `name`, or by default of the whole image."""
    return window_of((0, 0, shape[1], shape[0]) if region is None else region, shape, name)


def dpi_of(cube: xr.DataArray) -> float | None:
    """Return the horizontal resolution, if the file states a plausible one."""
    across = float(cube.attrs.get("dpi", (0,))[0])
    return across if across > 1 and round(across) not in SCREEN_DPI else None


def band_names(cube: xr.DataArray) -> list[str]:
    """Return the name of each band, for tables and menus."""
    if (wavelengths := wavelengths_of(cube)) is not None:
        return [f"{nm:.5g} nm" for nm in wavelengths]
    if cube.attrs.get("format") == "folder" and "band_name" in cube.coords:
        # Indices count from 0 and files mostly from 1, so "band 2" would point at the wrong file.
        return [f"file {name}" for name in cube["band_name"].values]
    return ["red", "green", "blue"] if is_rgb(cube) else [f"band {band}" for band in range(cube.shape[2])]


def class_spectra_of(cube: xr.DataArray, samples: dict[str, np.ndarray], usable: np.ndarray) -> ClassSpectra:
    """Return `samples` of the classes of a cube, with what plots need to know of its bands."""
    gray, wavelengths = gray_weights(cube)[0], wavelengths_of(cube)
    return ClassSpectra(samples, usable, gray, wavelengths, quantity_of(cube), band_names(cube))
