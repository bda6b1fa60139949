"""How well each band tells ink, bleed-through and paper apart."""

from dataclasses import dataclass

import cv2
import numpy as np
import xarray as xr

from hsbleed.core.cube import good_bands, scaling_of
from hsbleed.core.tiles import read_block
from hsbleed.imaging.histogram import otsu_pair, subsample
from hsbleed.imaging.interpolation import without_gaps
from hsbleed.page.backing import is_leaf
from hsbleed.page.paper import paper_level
from hsbleed.page.writing import measure_writing

CLASSES = ("ink", "bleed-through", "paper")

# Bands are judged on a grid of patches, this many a side, that together hold about this many values.
PATCHES, MOSAIC_VALUES = 4, 20_000_000
# The classes are found in the mean of so many bands, and measured at so many pixels each.
GUIDE_BANDS, CLASS_PIXELS = 16, 4000
# In a band of writing neighbours are alike. Below this correlation between them, noise prevails.
LEAST_CORRELATION = 0.3
# A band is saturated, or has gaps, if this share of it lies at its greatest value, or is missing.
SATURATED_SHARE, MISSING_SHARE = 0.25, 0.2
# Bleed-through is in plain sight when it lies this many standard deviations of the grain below the paper.
PLAIN_SIGHT = 3.0
# The least grain that is assumed, as a share of the paper's level: the step of an 8-bit image.
LEAST_GRAIN = 0.004


@dataclass(frozen=True)
class Ranking:
    """The verdict on each band of a cube.

    Attributes
    ----------
    scores
        The gap from ink to bleed-through in standard deviations of the paper's grain and noise,
        lowered where the bleed-through itself hardly stands out from them.
    faults
        Why a band is passed over: "bad", "dead", "gaps", "noisy" or "saturated"; "" if it is not.
    spectra
        ``(class, band)`` mean reflectance of `CLASSES`; NaN for a class that was not found.
    """

    scores: np.ndarray
    faults: list[str]
    spectra: np.ndarray

    @property
    def order(self) -> list[int]:
        """The bands from best to worst."""
        flaws = [2 if fault in ("bad", "dead") else bool(fault) for fault in self.faults]
        return sorted(range(len(self.faults)), key=lambda band: (flaws[band], -self.scores[band]))


def rank_bands(cube: xr.DataArray) -> Ranking:
    """Judge every band on a sample of the page."""
    scaling, stored = scaling_of(cube), _mosaic(cube)
    faults = band_faults(scaling(stored[:: max(1, len(stored) // 32)]), good_bands(cube))
    sound = sound_bands(faults)
    some = sound[np.linspace(0, len(sound) - 1, min(len(sound), GUIDE_BANDS)).round().astype(int)]
    planes = [without_gaps(scaling(stored[..., band], slice(band, band + 1))) for band in some]
    guide = np.mean(planes, axis=0).clip(0, 2)
    paper = paper_level(guide, measure_writing(guide).stroke)
    # Every pixel is brought under the same light, which keeps shadows out of the grain.
    light = np.median(paper) / paper
    ink, bleed, bare = (
        _mean_and_spread(scaling(stored[at]) * light[at][:, None]) for at in _class_pixels(guide, paper)
    )
    grain = np.fmax(bare[1], LEAST_GRAIN * np.abs(bare[0])) + 1e-12
    if np.isnan(bleed[0]).all():
        scores = (bare[0] - ink[0]) / grain
    else:
        scores = (bleed[0] - ink[0]) / grain * ((bare[0] - bleed[0]) / (PLAIN_SIGHT * grain)).clip(0, 1)
    return Ranking(np.fmax(scores, 0), faults, np.array([ink[0], bleed[0], bare[0]]))


def band_faults(lines: np.ndarray, good: np.ndarray) -> list[str]:
    """What is wrong with each band, from ``(y, x, band)`` runs of neighbouring pixels."""
    faults = []
    for plane, declared_good in zip(np.moveaxis(lines, 2, 0), good, strict=True):
        known = np.isfinite(plane)
        values = plane[known].astype("f8")
        steps = np.diff(plane.astype("f8"))[known[:, 1:] & known[:, :-1]]
        if not declared_good:
            faults.append("bad")
        elif not values.size or values.min() == values.max():
            faults.append("dead")
        elif 1 - known.mean() > MISSING_SHARE:
            faults.append("gaps")
        elif steps.size and np.mean(steps**2) > 2 * (1 - LEAST_CORRELATION) * values.var():
            faults.append("noisy")
        else:
            faults.append("saturated" if np.mean(values == values.max()) > SATURATED_SHARE else "")
    return faults


def sound_bands(faults: list[str]) -> np.ndarray:
    """The indices of the bands without a fault or, if there is none, of the least faulty."""
    for borne in ("",), ("saturated",), ("gaps", "noisy"), ("dead",):
        if bands := [band for band, fault in enumerate(faults) if fault in borne]:
            break
    return np.array(bands)


def _mosaic(cube: xr.DataArray) -> np.ndarray:
    """Evenly spread patches of stored values, side by side."""
    side = int(np.clip((MOSAIC_VALUES / cube.shape[2]) ** 0.5 / PATCHES, 32, 256))

    def spans(size: int) -> list[slice]:
        if size <= PATCHES * side:
            return [slice(0, size)]
        starts = [int((patch + 0.5) * size / PATCHES - side / 2) for patch in range(PATCHES)]
        return [slice(start, start + side) for start in starts]

    return np.concatenate(
        [
            np.concatenate([read_block(cube, rows, columns) for columns in spans(cube.shape[1])], axis=1)
            for rows in spans(cube.shape[0])
        ]
    )


def _class_pixels(guide: np.ndarray, paper: np.ndarray) -> list[tuple[np.ndarray, ...]]:
    """Where to measure each class. The rim of a stroke has mid-tones too, and belongs to none."""
    on_leaf = is_leaf(paper)
    ratio = guide / paper
    low, high = otsu_pair(ratio[on_leaf])
    near_ink, near_mark = (cv2.erode(ratio, np.ones((5, 5), "u1")) < level for level in (low, high))
    bare = ~near_mark if (on_leaf & ~near_mark).any() else ratio >= high
    masks = ratio < low, (ratio < high) & ~near_ink, bare
    return [
        np.unravel_index(subsample(np.flatnonzero(mask & on_leaf), CLASS_PIXELS), guide.shape)
        for mask in masks
    ]


def _mean_and_spread(spectra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    known = np.isfinite(spectra)
    count = np.where(known.any(axis=0), known.sum(axis=0), np.nan)
    mean = np.where(known, spectra, 0).sum(axis=0, dtype="f8") / count
    return mean, np.sqrt((np.where(known, spectra - mean, 0) ** 2).sum(axis=0) / count)
