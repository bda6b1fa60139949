"""The input of the published methods for gray images, and the tones of its marks."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cv2
import numpy as np

from hsbleed.core.cube import wavelengths_of
from hsbleed.core.side import Segmentation, Side
from hsbleed.imaging.histogram import otsu_pair, otsu_threshold, subsample
from hsbleed.imaging.interpolation import without_gaps
from hsbleed.page.halo import halo_width, label_map
from hsbleed.page.measurement import Page, page_of
from hsbleed.page.paper import FAINTEST_MARK, extend_paper, level_and_grain, paper_level
from hsbleed.page.selection import chosen_bands, mean_of
from hsbleed.spectra.rendering import to_gray

# The papers state their constants for 8-bit images.
WHITE = 255
# Reflectance outside this range is a specular reflection or a sensor fault.
VALID_RANGE = (0, 2)
# A window that spans a character or two, in stroke widths, and its minimum size in pixels.
CHARACTER_WINDOW, MIN_WINDOW_PX = 10, 25
# A mark is darker than the paper around it by this many standard deviations of the grain.
MARK_DEVIATIONS = 3.0
# Tones are estimated from about this many pixels.
TONE_PIXELS = 300_000
# A background below this share of the median paper is a blot, and is not corrected like a shadow.
MIN_SHADOW_LEVEL = 0.35


@dataclass(frozen=True)
class Scan:
    """A plane of a `page`, cropped to the box of the leaf. Pixels outside the leaf are filled with paper."""

    page: Page
    gray: np.ndarray

    @classmethod
    def of(cls, side: Side) -> "Scan":
        """Render a side in gray, on the scale of 0 to 255 without rounding."""
        page = page_of(side)
        return cls._cut(page, to_gray(page.cube).values, WHITE)

    @classmethod
    def of_band(
        cls, side: Side, wavelength: float | None, between: tuple[float, float] | None, band: int | None
    ) -> tuple["Scan", dict[str, Any]]:
        """Return the reflectance in one band or range, and the parameters that repeat this choice."""
        page = page_of(side)
        bands, nm = chosen_bands(page.cube, wavelength, between, band, page), wavelengths_of(page.cube)
        if between is None:
            band = bands[0]
            wavelength = float(nm[band]) if wavelength is None and nm is not None else wavelength
        parameters = {"wavelength": wavelength, "wavelength_range": between, "band": band}
        return cls._cut(page, mean_of(page.cube, bands), 1), parameters

    @classmethod
    def _cut(cls, page: Page, reflectance: np.ndarray, white: float) -> "Scan":
        gray = without_gaps(reflectance[page.box]).clip(*VALID_RANGE)
        gray *= white
        return cls(page, extend_paper(gray, page.leaf[page.box]))

    @property
    def stroke(self) -> float:
        return self.page.stroke

    @property
    def character_window(self) -> int:
        """An odd window that spans a character or two."""
        return min(max(round(CHARACTER_WINDOW * self.stroke) | 1, MIN_WINDOW_PX), 2001)

    def otsu(self, plane: np.ndarray, saturated: float | None = None) -> float:
        """Return Otsu's threshold of the usable pixels of a `plane`."""
        return otsu_threshold(self.page.sample(plane), saturated=saturated)

    @cached_property
    def flattened(self) -> np.ndarray:
        """The plane with shadows and stains corrected to the median paper level."""
        paper = paper_level(self.gray, self.stroke)
        median = np.median(subsample(self.page.sample(paper), TONE_PIXELS))
        light = np.divide(median, paper.clip(MIN_SHADOW_LEVEL * median, out=paper), out=paper)
        return np.multiply(self.gray, light, out=light)

    def mid_tones(self, plane: np.ndarray) -> tuple[float, float]:
        """Return the interval between ink and paper: the middle of three classes, without the grain."""
        tones = subsample(self.page.sample(plane), TONE_PIXELS)
        low, high = otsu_pair(tones)
        # Otsu's upper threshold misses faint bleed-through, so move it halfway to the grain.
        grain = _faintest_mark(tones, deviations=2)
        high = min((high + grain) / 2, grain)
        return round(max(min(low, high), 0), 4), round(max(high, 0), 4)

    def result(self, text: np.ndarray, chosen: dict[str, Any] | None = None, **findings: Any) -> Segmentation:
        """Return a binarizer's segmentation, in which all marks except the `text` are bleed-through."""
        ratio = cv2.GaussianBlur(self.gray, (0, 0), max(0.7, self.stroke / 6))
        ratio /= paper_level(self.gray, self.stroke)
        marks = ratio < _faintest_mark(self.page.sample(ratio), MARK_DEVIATIONS)
        labels = self.page.uncropped(label_map(text, marks, self.stroke, halo_width(self.stroke)))
        return Segmentation(labels, chosen or {}, {"stroke_width": round(self.stroke, 2), **findings})


def _faintest_mark(tones: np.ndarray, deviations: float) -> float:
    """Return the tone below which a pixel of an evenly lit page is a mark, not grain."""
    level, grain = level_and_grain(tones)
    return level - max(deviations * grain, FAINTEST_MARK * level)
