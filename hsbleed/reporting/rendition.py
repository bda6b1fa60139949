"""A cube on the screen, in colour or as one band, any part of it and at any reduction."""

import math
from dataclasses import dataclass

import cv2
import numpy as np
import xarray as xr

from hsbleed.core.cube import scale_of
from hsbleed.core.removed import DARKEST
from hsbleed.core.tiles import Window
from hsbleed.spectra.mixing import mixed
from hsbleed.spectra.observer import has_true_colour, rgb_weights
from hsbleed.spectra.rendering import with_gamma

# Light is looked up in this many steps: enough for every dark level of sRGB.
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
        """In the colours of `to_rgb`, or as one `band`."""
        weights = rgb_weights(cube) if band is None else np.eye(1, cube.shape[2], band)
        return cls(weights, scale_of(cube), has_true_colour(cube))

    def light(self, cube: xr.DataArray, window: Window, step: int = 1) -> np.ndarray:
        """The ``(y, x, channel)`` reflectance of every `step`th pixel of a window; 0 without data."""
        part = cube[tuple(slice(span.start, span.stop, step) for span in window)]
        return np.nan_to_num(mixed(part.assign_attrs(reflectance_scale=self.scale), self.weights), copy=False)

    def picture(self, light: np.ndarray) -> np.ndarray:
        """`light` as bytes for the screen."""
        if self.gamma:
            return _SRGB[(light.clip(0, 1) * (LEVELS - 1) + 0.5).astype("u2")]
        return cv2.convertScaleAbs(light.clip(0), alpha=255).reshape(light.shape)


def density_between(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """``(y, x)``: the optical density that was taken off, as the mean over the channels of the light."""
    density = np.log(np.maximum(after, DARKEST) / np.maximum(before, DARKEST))
    return density @ np.full(density.shape[2], 1 / density.shape[2], "f4")


def step_for(window: Window, most_pixels: int) -> int:
    """The least step at which a window has no more than about these many pixels."""
    return math.ceil(math.sqrt(math.prod(span.stop - span.start for span in window) / most_pixels))
