"""The single band in which Rocha's threshold and edge methods work."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.cube import wavelengths_of
from hsbleed.histogram import otsu_pair, thinned
from hsbleed.page import measure_writing, paper_level
from hsbleed.segmentation.classes import faintest_mark
from hsbleed.segmentation.scan import sane
from hsbleed.spectra.bands import chosen_bands, mean_of

# A ground darker than this share of the page's bright paper is backing or a blot, not paper in shadow.
DARKEST_PAPER = 0.35
# Tones are estimated from about this many pixels.
TONE_PIXELS = 300_000


@dataclass(frozen=True)
class OneBand:
    """A plane of reflectance, the width of its strokes, and the `parameters` that choose it again."""

    plane: np.ndarray
    stroke: float
    parameters: dict[str, Any]

    @classmethod
    def of(
        cls,
        cube: xr.DataArray,
        wavelength: float | None,
        between: tuple[float, float] | None,
        band: int | None,
    ) -> "OneBand":
        bands, wavelengths = chosen_bands(cube, wavelength, between, band), wavelengths_of(cube)
        if between is None:
            band = bands[0]
            if wavelength is None and wavelengths is not None:
                wavelength = float(wavelengths[band])
        plane = sane(mean_of(cube, bands))
        parameters = {"wavelength": wavelength, "wavelength_range": between, "band": band}
        return cls(plane, measure_writing(plane).stroke, parameters)

    def flattened(self) -> np.ndarray:
        """The plane as it would be with its typical paper throughout. Dark backing becomes 0."""
        paper = paper_level(self.plane, self.stroke)
        levels = thinned(paper, TONE_PIXELS)
        darkest = DARKEST_PAPER * np.quantile(levels, 0.9)
        on_leaf = paper >= darkest
        light = np.divide(np.median(levels[levels >= darkest]), paper, out=paper)
        light *= on_leaf
        return np.multiply(self.plane, light, out=light)


def mid_tones(plane: np.ndarray) -> tuple[float, float]:
    """The interval between ink and paper: the middle of three classes, but none of the paper's grain."""
    tones = thinned(plane, TONE_PIXELS)
    tones = tones[tones > 0] if tones.any() else tones
    low, high = otsu_pair(tones)
    # Otsu's upper threshold leaves the fainter ghosts with the paper, so go halfway on to the grain.
    grain = faintest_mark(tones, deviations=2)
    high = min((high + grain) / 2, grain)
    return round(max(min(low, high), 0), 4), round(max(high, 0), 4)
