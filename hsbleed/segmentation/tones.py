"""The tones of ink, bleed-through and paper on an evenly lit page."""

import numpy as np

from hsbleed.imaging.histogram import otsu_pair, subsample
from hsbleed.page.backing import is_leaf
from hsbleed.page.paper import paper_level
from hsbleed.segmentation.classes import faintest_mark

# Tones are estimated from about this many pixels.
TONE_PIXELS = 300_000


def flattened(plane: np.ndarray, stroke: float) -> np.ndarray:
    """The plane as it would be with its typical paper throughout. Dark backing becomes 0."""
    paper = paper_level(plane, stroke)
    on_leaf = is_leaf(paper)
    light = np.divide(np.median(subsample(paper[on_leaf], TONE_PIXELS)), paper, out=paper)
    light *= on_leaf
    return np.multiply(plane, light, out=light)


def mid_tones(plane: np.ndarray) -> tuple[float, float]:
    """The interval between ink and paper: the middle of three classes, but none of the paper's grain."""
    tones = subsample(plane, TONE_PIXELS)
    tones = tones[tones > 0] if tones.any() else tones
    low, high = otsu_pair(tones)
    # Otsu's upper threshold leaves the fainter ghosts with the paper, so go halfway on to the grain.
    grain = faintest_mark(tones, deviations=2)
    high = min((high + grain) / 2, grain)
    return round(max(min(low, high), 0), 4), round(max(high, 0), 4)
