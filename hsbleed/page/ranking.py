"""Ranks the bands by how well they separate ink, bleed-through and paper."""

from dataclasses import dataclass

import cv2
import numpy as np
import xarray as xr

from hsbleed.core.cube import scaling_of
from hsbleed.core.tiles import for_each
from hsbleed.imaging.histogram import otsu_pair, subsample
from hsbleed.imaging.interpolation import without_gaps
from hsbleed.page.measurement import Page
from hsbleed.page.paper import MIN_GRAIN, extend_paper, paper_level

# Bands are judged on a grid of patches, this many a side, that together hold about this many values.
PATCHES, MOSAIC_VALUES = 4, 20_000_000
# The classes are found in the mean of this many bands, and each is measured at this many pixels.
GUIDE_BANDS, CLASS_PIXELS = 16, 4000
# Bleed-through is clearly visible from this many standard deviations of the grain below the paper.
VISIBLE_DEVIATIONS = 3.0


@dataclass(frozen=True)
class BandRanking:
    """The score and the fault of each band of a cube.

    Attributes
    ----------
    scores
        The gap from ink to bleed-through in standard deviations of the paper's grain and noise,
        reduced if the bleed-through is hardly darker than the grain.
    faults
        Why a band ranks last: "bad", "dead", "gaps", "noisy" or "saturated"; "" for a band without a fault.
    """

    scores: np.ndarray
    faults: list[str]

    @property
    def order(self) -> list[int]:
        """The bands from best to worst."""
        flaws = [2 if fault in ("bad", "dead") else bool(fault) for fault in self.faults]
        return sorted(range(len(self.faults)), key=lambda band: (flaws[band], -self.scores[band]))


def rank_bands(page: Page) -> BandRanking:
    """Judge every band on a sample of the leaf."""
    cube, scaling = page.cube[page.box], scaling_of(page.cube)
    side = int(np.clip((MOSAIC_VALUES / cube.shape[2]) ** 0.5 / PATCHES, 32, 256))
    stored, usable, leaf = (
        _mosaic(each, side) for each in (cube.variable, page.usable[page.box], page.leaf[page.box])
    )
    some = np.unique(np.quantile(page.bands.usable, np.linspace(0, 1, GUIDE_BANDS), method="nearest"))
    planes = [without_gaps(scaling(stored[..., band], slice(band, band + 1))) for band in some]
    guide = extend_paper(np.mean(planes, axis=0).clip(0, 2), leaf)
    paper = paper_level(guide, page.stroke)
    # Correct the illumination, so that shadows do not count as grain.
    light = np.median(paper) / paper
    classes = _class_pixels(guide / paper, usable if usable.any() else ~usable)
    ink, bleed, bare = (_mean_and_spread(scaling(stored[at]) * light[at][:, None]) for at in classes)
    grain = np.fmax(bare[1], MIN_GRAIN * np.abs(bare[0])) + 1e-12
    if np.isnan(bleed[0]).all():
        scores = (bare[0] - ink[0]) / grain
    else:
        visibility = ((bare[0] - bleed[0]) / (VISIBLE_DEVIATIONS * grain)).clip(0, 1)
        scores = (bleed[0] - ink[0]) / grain * visibility
    return BandRanking(np.fmax(scores, 0), page.bands.faults)


def _mosaic(values: np.ndarray | xr.Variable, side: int) -> np.ndarray:
    """Return a mosaic of evenly spaced patches of `values`."""

    def spans(size: int) -> list[slice]:
        if size <= PATCHES * side:
            return [slice(0, size)]
        starts = [int((patch + 0.5) * size / PATCHES - side / 2) for patch in range(PATCHES)]
        return [slice(start, start + side) for start in starts]

    down, across = spans(values.shape[0]), spans(values.shape[1])
    first = np.asarray(values[down[0], across[0]])
    (height, width), rest = first.shape[:2], first.shape[2:]
    mosaic = np.empty_like(first, shape=(len(down) * height, len(across) * width, *rest))

    def copy(cell: tuple[int, ...]) -> None:
        row, column = cell
        patch = values[down[row], across[column]] if row or column else first
        mosaic[row * height :, column * width :][:height, :width] = patch

    for_each(copy, list(np.ndindex(len(down), len(across))))
    return mosaic


def _class_pixels(ratio: np.ndarray, usable: np.ndarray) -> list[tuple[np.ndarray, ...]]:
    """Return the pixels of each class. Rims of strokes are excluded, because they also have mid-tones."""
    low, high = otsu_pair(ratio[usable])
    near_ink, near_mark = (cv2.erode(ratio, np.ones((5, 5), "u1")) < level for level in (low, high))
    bare = ~near_mark if (usable & ~near_mark).any() else ratio >= high
    masks = ratio < low, (ratio < high) & ~near_ink, bare
    return [
        np.unravel_index(subsample(np.flatnonzero(mask & usable), CLASS_PIXELS), ratio.shape)
        for mask in masks
    ]


def _mean_and_spread(spectra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    known = np.isfinite(spectra)
    count = np.where(known.any(axis=0), known.sum(axis=0), np.nan)
    mean = np.where(known, spectra, 0).sum(axis=0, dtype="f8") / count
    return mean, np.sqrt((np.where(known, spectra - mean, 0) ** 2).sum(axis=0) / count)
