"""Where bleed-through lies under a side's own ink, so that the ink's spectrum there is a mixture."""

import cv2
import numpy as np

from hsbleed.core.labels import Label
from hsbleed.core.restoration import Restoration
from hsbleed.core.room import new_plane
from hsbleed.core.tiles import by_squares, for_each, strips
from hsbleed.imaging.morphology import mean_stroke_width
from hsbleed.spectra.mixing import mixed
from hsbleed.spectra.observer import gray_weights

# Bleed-through of less optical density than this is not visible.
MIN_DENSITY = 0.05
LEVELS_PER_DENSITY = 250
# The surroundings of a text pixel are a Gaussian of this many mean stroke widths.
REACH_IN_STROKES = 0.6


def crossings_of(result: Restoration) -> np.ndarray:
    """Return a mask of the text pixels around which the removed layer has a visible mean density.

    The layer under the text is not stored, so it is interpolated from the paper on both sides of a stroke.
    """
    labels, removed = result.labels.values, result.removed
    density, weights = new_plane(labels.shape, "u1"), gray_weights(removed)

    def measure(rows: slice) -> None:
        gray = mixed(removed[rows], weights)[..., 0] * (labels[rows] == Label.BLEED.value)
        density[rows] = np.rint(gray.clip(0, 1) * LEVELS_PER_DENSITY)

    for_each(measure, strips(removed.shape), "Reading")
    stroke = mean_stroke_width(labels[rows] == Label.TEXT.value for rows in strips(labels.shape))
    sigma = REACH_IN_STROKES * float(np.clip(stroke, 2, 60))

    def crossed(labels: np.ndarray, density: np.ndarray) -> np.ndarray:
        text = labels == Label.TEXT.value
        total, weight = (cv2.GaussianBlur(plane.astype("f4"), (0, 0), sigma) for plane in (density, ~text))
        return np.asarray(text & (total > MIN_DENSITY * LEVELS_PER_DENSITY * weight))

    return by_squares(crossed, labels, density, margin=round(4 * sigma) + 1, dtype=bool)
