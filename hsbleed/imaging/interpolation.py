"""Smooth fields from scattered samples, such as the paper's colour between the strokes."""

from typing import Any

import cv2
import numpy as np

from hsbleed.imaging.resampling import downsample, upsample

# At this weight, the samples of a cell count as much as its wider surroundings.
PRIOR_WEIGHT = 0.12
# Smoothing steps for each level. They fit a gap to its border, so that a gradient continues through it.
RELAXATIONS = 4


def spread(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Fill a plane from its weighted samples, by the push-pull pyramid.

    Where `weights` (0..1) are high the result follows `values` closely. The lower they are, the
    further it looks. Values of no weight are ignored, even if NaN; with no weight at all it gives NaN.
    """
    weights = np.where(np.isfinite(values), weights, 0).astype("f4")
    return _pulled(np.where(weights > 0, values, 0).astype("f4") * weights, weights)


def level_among(plane: np.ndarray, weights: np.ndarray, cell: int) -> np.ndarray:
    """The weighted mean of `plane` in cells, interpolated smoothly where the `weights` are low."""
    shares = downsample(weights.astype("f4", copy=False), cell)
    return upsample(spread(downsample(plane * weights, cell) / np.maximum(shares, 1e-6), shares), plane.shape)


def _pulled(sums: np.ndarray, weights: np.ndarray) -> np.ndarray:
    if max(sums.shape) <= 2:
        total = float(weights.sum())
        return np.full_like(sums, float(sums.sum()) / total if total > 0 else np.nan)
    # Twice the mean weight, as a cell that is four times as large needs a smaller share of samples.
    wider = _pulled(2 * cv2.pyrDown(sums), 2 * cv2.pyrDown(weights))
    sums, weights = (cv2.GaussianBlur(plane, (3, 3), 0.6) for plane in (sums, weights))
    own, borrowed = sums / (weights + PRIOR_WEIGHT), PRIOR_WEIGHT / (weights + PRIOR_WEIGHT)
    field = own + borrowed * upsample(wider, sums.shape)
    for _ in range(RELAXATIONS):
        field = own + borrowed * cv2.blur(field, (3, 3))
    return field


def bilinear_matrix(points: np.ndarray, shape: tuple[int, ...]) -> Any:
    """Return the sparse matrix that samples a flattened grid at ``(n, 2)`` x and y, clamped to the grid."""
    from scipy.sparse import csr_array

    height, width = shape[:2]
    x, y = points[:, 0].clip(0, width - 1), points[:, 1].clip(0, height - 1)
    left, top = x.astype(int), y.astype(int)
    right, bottom, x, y = np.minimum(left + 1, width - 1), np.minimum(top + 1, height - 1), x - left, y - top
    nodes = np.stack([row * width + column for row in (top, bottom) for column in (left, right)], axis=1)
    weights = np.stack([(1 - x) * (1 - y), x * (1 - y), (1 - x) * y, x * y], axis=1)
    return csr_array((weights.ravel(), nodes.ravel(), 4 * np.arange(len(x) + 1)), (len(x), height * width))


def without_gaps(plane: np.ndarray) -> np.ndarray:
    """A float32 plane in which missing values look like paper."""
    known = np.isfinite(plane)
    if known.all():
        return plane.astype("f4", copy=False)
    level = np.median(plane[known][::7]) if known.any() else 1
    return np.where(known, plane, level).astype("f4")
