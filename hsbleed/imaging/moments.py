"""Statistics of the square window around each pixel."""

import cv2
import numpy as np


def window_mean(plane: np.ndarray, window: int) -> np.ndarray:
    """The float64 mean of each window, with the plane mirrored at its border."""
    return cv2.blur(plane.astype("f8"), (window, window), borderType=cv2.BORDER_REFLECT)


def window_moments(
    plane: np.ndarray, window: int, among: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and variance of each window, or of its pixels `among` a mask: 0 where it has none."""
    values = plane.astype("f8") if among is None else np.multiply(plane, among, dtype="f8")
    mean, square = window_mean(values, window), window_mean(values * values, window)
    if among is not None:
        share = window_mean(among, window)
        share[share < 0.5 / window**2] = np.inf
        mean, square = mean / share, square / share
    return mean, np.maximum(square - mean * mean, 0)
