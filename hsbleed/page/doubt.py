"""Finds the marks whose label is uncertain."""

from typing import Any

import numpy as np

from hsbleed.core.labels import Label
from hsbleed.core.tiles import by_squares
from hsbleed.imaging.morphology import dilate, square
from hsbleed.page.writing import DEFAULT_STROKE

# The edge of a stroke is this many stroke widths wide, and at least this many pixels.
EDGE_STROKES, MIN_EDGE_PX = 0.4, 2


def doubtful_marks(confidence: Any, labels: np.ndarray, below: float, stroke: float | None) -> np.ndarray:
    """Return a mask of the pixels whose `confidence` is `below` a limit, without the edges of confident text.

    Where exactly a stroke ends is always uncertain, and does not matter.
    """
    reach = max(MIN_EDGE_PX, round(EDGE_STROKES * (stroke or DEFAULT_STROKE)))

    def find(part: Any, kinds: np.ndarray) -> np.ndarray:
        unsure = np.asarray(part) < below
        return unsure & ~dilate((kinds == Label.TEXT.value) & ~unsure, square(2 * reach + 1))

    return by_squares(find, confidence, labels, margin=reach, dtype=bool)
