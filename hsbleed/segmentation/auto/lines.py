"""Long straight lines: frames and ruling on the leaf, and its edges."""

import cv2
import numpy as np

from hsbleed.imaging.morphology import dilate
from hsbleed.segmentation.auto.view import View

# A frame has this share of the ink's density, unbroken for more stroke widths than any word is.
FRAME_DEPTH, FRAME_LENGTH = 0.35, 35


def straight_lines(marks: np.ndarray, length: float) -> np.ndarray:
    """The parts of `marks` that run level or upright for `length` pixels, with a pixel to spare."""
    wide = dilate(marks).view("u1")
    level, upright = (
        cv2.morphologyEx(wide, cv2.MORPH_OPEN, np.ones(shape, "u1"), borderValue=0)
        for shape in ((1, round(length) | 1), (round(length) | 1, 1))
    )
    return (level | upright).view(bool)


def frames(view: View) -> np.ndarray:
    """Lines ruled in ink. A scribe rules both sides alike, so each would pass for the other's ghost."""
    return straight_lines(view.own > FRAME_DEPTH * view.ink, FRAME_LENGTH * view.stroke)
