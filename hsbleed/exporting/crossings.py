"""Where bleed-through lies under a side's own ink, so that the ink's spectrum there is a mixture."""

import cv2
import numpy as np

from hsbleed.core.labels import Label
from hsbleed.core.restoration import Restoration
from hsbleed.core.room import new_plane
from hsbleed.core.tiles import by_squares, for_each, strips
from hsbleed.spectra.mixing import mixed
from hsbleed.spectra.observer import gray_weights

# Bleed-through of less optical density than this is not visible.
MIN_DENSITY = 0.05
LEVELS_A_DENSITY = 250
# The surroundings of a text pixel are a Gaussian of this many mean stroke widths.
REACH_IN_STROKES = 0.6


def crossings_of(result: Restoration) -> np.ndarray:
    """True on the text pixels around which the removed layer has, on average, a visible density.

    The layer under the text is not stored, so it is interpolated from the paper on both sides of a stroke.
    """
    labels, removed = result.labels.values, result.removed
    density, weights = new_plane(labels.shape, "u1"), gray_weights(removed)

    def measure(rows: slice) -> None:
        gray = mixed(removed[rows], weights)[..., 0] * (labels[rows] == Label.BLEED.value)
        density[rows] = np.rint(gray.clip(0, 1) * LEVELS_A_DENSITY)

    for_each(measure, strips(removed.shape), "Reading")
    sigma = REACH_IN_STROKES * _stroke_width(labels)

    def crossed(labels: np.ndarray, density: np.ndarray) -> np.ndarray:
        text = labels == Label.TEXT.value
        total, weight = (cv2.GaussianBlur(plane.astype("f4"), (0, 0), sigma) for plane in (density, ~text))
        return np.asarray(text & (total > MIN_DENSITY * LEVELS_A_DENSITY * weight))

    return by_squares(crossed, labels, density, margin=round(4 * sigma) + 1, dtype=bool)


def _stroke_width(labels: np.ndarray) -> float:
    """Twice the area of the text over the length of its outline."""
    area = edges = 0
    for rows in strips(labels.shape):
        text = labels[rows] == Label.TEXT.value
        area += int(text.sum())
        edges += sum(int(np.diff(text, axis=axis).sum()) for axis in (0, 1))
    # Steps along rows and columns are 4 / pi times as long as the outline that they follow.
    return float(np.clip(8 / np.pi * area / max(edges, 1), 2, 60))
