"""Smoothing filters, and statistics of the square window around each pixel."""

import cv2
import numpy as np

from hsbleed.core.tiles import by_squares


def blur(plane: np.ndarray, sigma: float, reach: float = 3) -> np.ndarray:
    """A Gaussian blur whose kernel ends at `reach` deviations."""
    return cv2.GaussianBlur(plane, (2 * round(reach * sigma) + 1,) * 2, sigma)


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


def wiener(plane: np.ndarray, window: int = 3) -> np.ndarray:
    """Pull each pixel to its window's mean, as far as the window varies no more than the average one.

    ``scipy.signal.wiener`` is this filter, but darkens the border and divides by zero in uniform areas.
    """
    margin = window // 2
    variances = by_squares(lambda part: window_moments(part, window)[1], plane, margin=margin, dtype="f4")
    noise = max(float(variances.mean(dtype="f8")), 1e-12)

    def smooth(part: np.ndarray) -> np.ndarray:
        mean, variance = window_moments(part, window)
        return mean + (1 - noise / np.maximum(variance, noise)) * (part - mean)

    return by_squares(smooth, plane, margin=margin, dtype="f4")


def non_local_means(plane: np.ndarray, search_radius: int, patch_radius: int, tolerance: float) -> np.ndarray:
    """Average each pixel with nearby pixels whose patches differ from its own by about `tolerance`."""
    from skimage.restoration import denoise_nl_means

    def smooth(part: np.ndarray) -> np.ndarray:
        # Patches are compared through running sums, for which float32 is too coarse.
        smoothed = denoise_nl_means(part.astype("f8"), 2 * patch_radius + 1, search_radius, tolerance)
        return smoothed.reshape(part.shape)

    return by_squares(smooth, plane, margin=search_radius + patch_radius + 1, dtype="f4", task="Smoothing")
