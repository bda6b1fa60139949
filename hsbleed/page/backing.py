"""The dark backing around a leaf, which would pass for a class of ink if tones were learned from it."""

import numpy as np

from hsbleed.imaging.histogram import subsample

# A ground darker than this share of the page's bright paper is backing or a blot, not paper in shadow.
DARKEST_PAPER = 0.35


def is_leaf(paper: np.ndarray) -> np.ndarray:
    """Where the level of the `paper` is bright enough to be the leaf's."""
    return paper >= DARKEST_PAPER * np.quantile(subsample(paper, 100_000), 0.9)
