"""The adaptive Wiener filter."""

import numpy as np

from hsbleed.core.tiles import by_squares
from hsbleed.imaging.moments import window_moments


def wiener(plane: np.ndarray, window: int = 3) -> np.ndarray:
    """Pull each pixel to its window's mean, as far as the window varies no more than the average one.

    ``scipy.signal.wiener`` is this filter, but darkens the border and divides by zero on even ground.
    """
    margin = window // 2
    variances = by_squares(lambda part: window_moments(part, window)[1], plane, margin=margin, dtype="f4")
    noise = max(float(variances.mean(dtype="f8")), 1e-12)

    def smooth(part: np.ndarray) -> np.ndarray:
        mean, variance = window_moments(part, window)
        return mean + (1 - noise / np.maximum(variance, noise)) * (part - mean)

    return by_squares(smooth, plane, margin=margin, dtype="f4")
