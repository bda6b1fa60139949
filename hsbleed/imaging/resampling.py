"""Planes on other grids."""

import cv2
import numpy as np


def downsample(plane: np.ndarray, factor: float) -> np.ndarray:
    """A plane averaged down to 1/`factor` of its size."""
    return downsample_to(plane, tuple(max(1, round(side / factor)) for side in plane.shape[:2]))


def downsample_to(planes: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A plane, or a ``(y, x, n)`` stack of them, averaged onto a grid of this `shape`."""
    if planes.ndim == 3 and planes.shape[2] > 4:  # OpenCV takes no more at a time.
        return np.dstack(
            [downsample_to(planes[..., at : at + 4], shape) for at in range(0, planes.shape[2], 4)]
        )
    return cv2.resize(planes, shape[1::-1], interpolation=cv2.INTER_AREA)


def upsample(plane: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A plane interpolated to `shape`."""
    return cv2.resize(plane, shape[1::-1], interpolation=cv2.INTER_LINEAR)
