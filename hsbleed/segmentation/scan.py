"""The page as the methods for gray images see it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.side import Segmentation
from hsbleed.imaging.interpolation import without_gaps
from hsbleed.page.writing import measure_writing
from hsbleed.segmentation.classes import three_classes
from hsbleed.spectra.rendering import to_gray

# The papers state their constants for 8-bit images.
WHITE = 255
# Reflectance outside this range is a glint or a fault of the sensor.
SANE = (0, 2)
# A window that spans a character or two, in stroke widths, and its least size in pixels.
CHARACTER_WINDOW, SMALLEST_WINDOW = 10, 25


def sane(plane: np.ndarray) -> np.ndarray:
    """A float32 plane of reflectance with neither gaps nor outliers."""
    return without_gaps(plane).clip(*SANE)


@dataclass(frozen=True)
class Scan:
    """A gray plane on the scale of 0 to 255, at full precision, with the width and density of its strokes."""

    gray: np.ndarray
    stroke: float
    ink: float

    @classmethod
    def of(cls, cube: xr.DataArray) -> "Scan":
        gray = sane(to_gray(cube).values)
        gray *= WHITE
        writing = measure_writing(gray)
        return cls(gray, writing.stroke, writing.ink)

    @property
    def character_window(self) -> int:
        """An odd window that spans a character or two."""
        return min(max(round(CHARACTER_WINDOW * self.stroke) | 1, SMALLEST_WINDOW), 2001)

    def verdict(self, text: np.ndarray, parameters: dict[str, Any], **findings: Any) -> Segmentation:
        """What a binarizer returns once it has found the `text`."""
        labels = three_classes(self.gray, text, self.stroke)
        return Segmentation(labels, parameters, {"stroke_width": round(self.stroke, 2), **findings})
