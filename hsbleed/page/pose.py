"""The eight orientations that writing can have on a page."""

from typing import NamedTuple

import cv2
import numpy as np

_COUNTERCLOCKWISE = {1: cv2.ROTATE_90_COUNTERCLOCKWISE, 2: cv2.ROTATE_180, 3: cv2.ROTATE_90_CLOCKWISE}


class Pose(NamedTuple):
    """Upright writing, turned by `turns` right angles counterclockwise, then optionally `mirrored`."""

    turns: int = 0
    mirrored: bool = False

    def applied(self, plane: np.ndarray) -> np.ndarray:
        """Return an upright ``(y, x)`` plane in this pose."""
        plane = _turned(plane, self.turns)
        return cv2.flip(plane, 1) if self.mirrored else plane

    def upright(self, plane: np.ndarray) -> np.ndarray:
        """Turn a ``(y, x)`` plane that has this pose upright.

        >>> plane = np.arange(6, dtype="u1").reshape(2, 3)
        >>> all(np.array_equal(pose.upright(pose.applied(plane)), plane) for pose in POSES)
        True
        """
        return _turned(cv2.flip(plane, 1) if self.mirrored else plane, -self.turns)


POSES = [Pose(turns, mirrored) for mirrored in (False, True) for turns in range(4)]


def _turned(plane: np.ndarray, turns: int) -> np.ndarray:
    return cv2.rotate(plane, _COUNTERCLOCKWISE[turns % 4]) if turns % 4 else plane
