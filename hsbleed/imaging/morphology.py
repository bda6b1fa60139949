"""Morphology on masks and planes."""

from collections.abc import Iterable

import cv2
import numpy as np


def dilate(mask: np.ndarray, shape: np.ndarray | None = None) -> np.ndarray:
    """A boolean mask dilated by `shape`, or else by one pixel all round."""
    return cv2.dilate(mask.view("u1"), shape).view(bool)


def dilate_by(mask: np.ndarray, reach: float) -> np.ndarray:
    """A boolean mask dilated by about `reach` pixels in every direction."""
    return dilate(mask, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * round(reach) + 1,) * 2))


def extremes(plane: np.ndarray, window: int) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest value in the window around each pixel."""
    return cv2.erode(plane, square(window)), cv2.dilate(plane, square(window))


def touching(mask: np.ndarray, seeds: np.ndarray, connectivity: int = 8) -> np.ndarray:
    """The connected parts of a boolean `mask` that contain some of the `seeds`."""
    count, parts = cv2.connectedComponents(mask.view("u1"), connectivity=connectivity)
    return np.bincount(parts[seeds & mask], minlength=count).astype(bool)[parts]


def second_anchor(shape: np.ndarray) -> tuple[int, int]:
    """The anchor of an opening's or closing's second step, which avoids a shift if a side is even."""
    return (shape.shape[1] - 1) // 2, (shape.shape[0] - 1) // 2


def square(side: int) -> np.ndarray:
    """A square structuring element."""
    return np.ones((side, side), "u1")


def close(mask: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """A boolean mask closed by `shape`, with False assumed beyond its border."""
    rim = max(shape.shape)
    closed = cv2.morphologyEx(np.pad(mask, rim).view("u1"), cv2.MORPH_CLOSE, shape)
    return closed[rim:-rim, rim:-rim].astype(bool)


def disc(radius: int) -> np.ndarray:
    """A round structuring element."""
    y, x = np.ogrid[-radius : radius + 1, -radius : radius + 1]
    return (x * x + y * y <= radius * (radius + 1)).view("u1")


def mean_stroke_width(strips: Iterable[np.ndarray]) -> float:
    """Return twice the area of a text mask over the length of its outline. The mask comes in `strips`."""
    area = steps = 0
    for text in strips:
        area += int(np.count_nonzero(text))
        steps += sum(int(np.count_nonzero(np.diff(text, axis=axis))) for axis in (0, 1))
    # Steps along rows and columns are 4 / pi times as long as the outline that they follow.
    return max(1.0, 8 / np.pi * area / steps) if steps else 1.0
