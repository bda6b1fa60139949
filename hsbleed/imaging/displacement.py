"""A small affine displacement of a plane, applied to any part of it."""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from hsbleed.core.tiles import Window, squares, with_margin

# Offsets are rounded to OpenCV's steps, which float32 holds exactly. A pixel is then the same in any window.
STEPS_PER_PIXEL = 32
# `cv2.remap` limits the size of a plane, so it works on squares of this side.
SQUARE = 1024
# Cubic interpolation reads this many pixels around a position.
KERNEL_RADIUS = 2


@dataclass(frozen=True)
class Displacement:
    """An offset in pixels that varies linearly over a plane of this `shape`.

    `down` and `right` each hold three terms: the offset at the centre, its growth from the centre to the
    bottom edge, and its growth from the centre to the right edge.
    """

    shape: tuple[int, ...]
    down: tuple[float, ...] = (0, 0, 0)
    right: tuple[float, ...] = (0, 0, 0)

    @property
    def largest(self) -> float:
        """An upper bound of the offset's length, in pixels."""
        return float(np.hypot(*np.abs([self.down, self.right]).sum(axis=1)))

    @property
    def margin(self) -> int:
        """How far beyond a window `resample` reads."""
        return int(np.ceil(self.largest)) + KERNEL_RADIUS + 1

    def reversed(self) -> "Displacement":
        """Return the opposite offset, which is the inverse as long as offsets are small."""
        return Displacement(self.shape, tuple(-np.array(self.down)), tuple(-np.array(self.right)))

    def apply(self, y: np.ndarray, x: np.ndarray) -> list[np.ndarray]:
        """Return the displaced rows and columns as float32. `y` and `x` are broadcast together."""
        v, u = 2 * y / self.shape[0] - 1, 2 * x / self.shape[1] - 1
        return [
            _rounded(y + self.down[0] + self.down[1] * v) + _rounded(self.down[2] * u),
            _rounded(x + self.right[0] + self.right[2] * u) + _rounded(self.right[1] * v),
        ]

    def resample(
        self, read: Callable[[Window], np.ndarray], window: Window, interpolation: int = cv2.INTER_CUBIC
    ) -> np.ndarray:
        """Return, for each pixel of `window`, the value of a plane at the displaced position.

        `read` returns any window of that plane. Gaps (NaN) move with the plane, and do not grow.
        """
        if not self.largest:
            return read(window)
        rows, columns = (np.arange(span.start, span.stop) for span in window)
        moved = np.empty((len(rows), len(columns)), "f4")
        for square in squares(moved.shape, SQUARE):
            y, x = rows[square[0]], columns[square[1]]
            wide, _ = with_margin((slice(y[0], y[-1] + 1), slice(x[0], x[-1] + 1)), self.margin, self.shape)
            plane, (map_y, map_x) = np.ascontiguousarray(read(wide), "f4"), self.apply(y[:, None], x[None])
            map_y -= int(wide[0].start)
            map_x -= int(wide[1].start)
            part = cv2.remap(plane, map_x, map_y, interpolation, borderMode=cv2.BORDER_REPLICATE)
            if (gaps := np.isnan(part)).any():
                nearest = (
                    np.floor(at[gaps] + 0.5).astype(int).clip(0, size - 1)
                    for at, size in zip((map_y, map_x), plane.shape, strict=True)
                )
                part[gaps] = plane[tuple(nearest)]
            moved[square] = part
        return moved


def _rounded(pixels: np.ndarray) -> np.ndarray:
    return (np.rint(pixels * STEPS_PER_PIXEL) / STEPS_PER_PIXEL).astype("f4")
