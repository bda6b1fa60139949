"""Canny's edges, with thresholds in reflectance per pixel."""

import cv2
import numpy as np

from hsbleed.imaging.histogram import subsample
from hsbleed.imaging.morphology import dilate, extremes, square

# OpenCV's detector takes 16-bit gradients. With this many steps to a reflectance of 1 per pixel,
# the steepest edge fits and the faintest is not lost to rounding.
STEPS = 16_000
# The smoothing before the gradient, in stroke widths.
SMOOTHING = 0.1
# This side's ink has the steepest edges. Its slope is this quantile of those around dark pixels,
INK_QUANTILE = 0.9
# and the lower and upper thresholds are these shares of that.
THRESHOLD_SHARES = (0.3, 0.7)
# The edge of a stroke is at this share of the range from the darkest tone nearby to the brightest.
EDGE_LEVEL = 0.65


class Slopes:
    """The gradient of a plane of reflectance."""

    def __init__(self, plane: np.ndarray, stroke: float) -> None:
        smooth = cv2.GaussianBlur(plane, (0, 0), SMOOTHING * stroke)
        self.across, self.down = (
            np.rint(cv2.Sobel(smooth, -1, *order, scale=STEPS / 8).clip(-STEPS, STEPS)).astype("i2")
            for order in ((1, 0), (0, 1))
        )

    def edges(self, thresholds: tuple[float, float]) -> np.ndarray:
        """Maxima of the gradient that pass the lower threshold and join one that passes the upper."""
        low, high = (min(threshold * STEPS, 2 * STEPS) for threshold in thresholds)
        return cv2.Canny(self.across, self.down, low, high, L2gradient=True) > 0

    def thresholds(self, ink: np.ndarray) -> tuple[float, float]:
        """Thresholds that the edges of `ink` pass, and the softer ones of bleed-through do not."""
        outline = cv2.morphologyEx(ink.view("u1"), cv2.MORPH_GRADIENT, square(3)).view(bool)
        if not outline.any():
            return 1.0, 1.0
        at = subsample(np.flatnonzero(outline), 200_000)
        slopes = np.hypot(self.across.flat[at], self.down.flat[at], dtype="f4")
        steep = float(np.quantile(slopes, INK_QUANTILE)) / STEPS
        return round(THRESHOLD_SHARES[0] * steep, 5), round(THRESHOLD_SHARES[1] * steep, 5)


def near_edges(edges: np.ndarray, window: int) -> np.ndarray:
    """The pixels that fit into one `window` x `window` square with an edge; none for a window of 0."""
    return dilate(edges, square(2 * window - 1)) if window else np.zeros_like(edges)


def dark_side(plane: np.ndarray, window: int) -> np.ndarray:
    """The pixels that are on the ink's side, if there is an edge within `window` of them."""
    darkest, brightest = extremes(plane, 2 * window + 3)
    ends = cv2.addWeighted(darkest, 1 - EDGE_LEVEL, brightest, EDGE_LEVEL, 0)
    return plane < ends
