"""Planes on other grids."""

import cv2
import numpy as np


def downsample(plane: np.ndarray, factor: float) -> np.ndarray:
    """A plane averaged down to 1/`factor` of its size."""
    return downsample_to(plane, tuple(max(1, round(side / factor)) for side in plane.shape[:2]))


def downsample_to(planes: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A plane, or a ``(y, x, n)`` stack of them, averaged onto a grid of this `shape`."""
    if planes.ndim == 3 and planes.shape[2] > 4:  # OpenCV takes no more at a time.
        parts = np.split(planes, range(4, planes.shape[2], 4), axis=2)
        return np.dstack([downsample_to(part, shape) for part in parts])
    return cv2.resize(planes, shape[1::-1], interpolation=cv2.INTER_AREA)


def upsample(plane: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A plane interpolated to `shape`."""
    return cv2.resize(plane, shape[1::-1], interpolation=cv2.INTER_LINEAR)


def upsample_part(plane: np.ndarray, shape: tuple[int, ...], at: tuple[slice, slice]) -> np.ndarray:
    """``upsample(plane, shape)[at]``, without making the rest."""
    rows, columns = (range(size)[span] for size, span in zip(shape, at, strict=True))
    down, across = np.divide(plane.shape, shape)
    top, left = (rows.start + 0.5) * down - 0.5, (columns.start + 0.5) * across - 0.5
    # OpenCV warps sides of up to 32766 pixels, so it is given only what it needs.
    y, x = int(top), int(left)
    near = plane[y : int(rows.stop * down) + 2, x : int(columns.stop * across) + 2]
    place = np.array([[across, 0, left - x], [0, down, top - y]])
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(near, place, (len(columns), len(rows)), None, flags, cv2.BORDER_REPLICATE)
