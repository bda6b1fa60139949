"""Corrects the amount of bleed-through on bare paper, whose level and grain are known."""

import cv2
import numpy as np

from hsbleed.core.tiles import Window
from hsbleed.imaging.filters import blur
from hsbleed.imaging.morphology import dilate
from hsbleed.imaging.resampling import downsample, upsample
from hsbleed.page.view import WorkingView
from hsbleed.segmentation.auto.prediction import PredictionMaps
from hsbleed.segmentation.auto.probabilities import Probabilities

# What remains is an error of the network within this share of the amount. Beyond this density it is a mark.
ERROR_SHARE, FAINTEST_MARK = 0.5, 0.035
# The level of the paper is measured within about this many pixels, where the layer is thinner than this.
PAPER_REACH, THIN = 20, 0.02
# Grain is detail finer than this many pixels, and makes up at most this share of an amount.
GRAIN_SCALE, GRAIN_SHARE = 1.5, 0.15


def settled_on_paper(amount: np.ndarray, density: np.ndarray, text: Probabilities) -> np.ndarray:
    """Where the result is near the level of the surrounding paper, correct the amount to reach that level."""
    free = cv2.erode(1 - text.values, np.ones((5, 5), "u1")) ** 2
    left = density - amount

    def mean(weight: np.ndarray, sigma: float, cell: int = 1) -> np.ndarray:
        sums, weights = (blur(downsample(each, cell), sigma / cell) for each in (left * weight, weight))
        return upsample(sums / (weights + 1e-9), left.shape)

    near, bare = mean(free + 1e-3, 1.2), free / (1 + (amount / THIN) ** 2) + 1e-6
    level = mean(bare, PAPER_REACH, 4)
    # Marks and paint nearby do not count as paper.
    level = mean(bare / (1 + ((near - level).clip(0) / THIN) ** 2), PAPER_REACH, 4)
    error, tolerance = near - level, ERROR_SHARE * blur(amount, 1.2) + 1e-6
    cv2.copyTo(tolerance.clip(0, FAINTEST_MARK), (error > 0).view("u1"), tolerance)
    return (amount + free * error / (1 + np.square(np.square(error / tolerance)))).clip(0)


def without_grain(amount: np.ndarray, grain: float) -> np.ndarray:
    """Remove from the amount the fine detail that is no stronger than the paper's `grain`."""
    detail = amount - blur(amount, GRAIN_SCALE)
    limit = (GRAIN_SHARE * amount).clip(-np.inf, grain) ** 2
    return (amount - detail * (limit / (blur(detail**2, 2) + 1e-12)).clip(0, 1)).clip(0)


def grain_of(view: WorkingView, found: PredictionMaps, patches: list[Window]) -> float:
    """Return the standard deviation of the fine detail of bare paper, on the working grid."""
    samples = []
    for at in patches:
        above = view.density.above[at]
        marked = (found.text[at] > 0.1) | (found.amount[at] > THIN) | ~view.usable[at]
        samples.append((above - blur(above, GRAIN_SCALE))[~dilate(marked, np.ones((7, 7), "u1"))])
    bare = np.concatenate(samples)
    return 1.48 * float(np.median(np.abs(bare))) if bare.size else 0.0
