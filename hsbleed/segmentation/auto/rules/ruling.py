"""Finds ruling under dark bleed-through. Along a line, the errors of the amount cancel."""

import cv2
import numpy as np

from hsbleed.imaging.morphology import dilate
from hsbleed.segmentation.auto.probabilities import Probabilities

# A line is followed over this many pixels, against a ground this wide. It counts from this much colour.
LENGTH, GROUND, FAINTEST = 41, 13, 0.015
# In gray it counts from this density, and has this many times the height of its ridge.
FAINTEST_GRAY, HEIGHT = 0.025, 1.3


def ruled(colours: list[np.ndarray]) -> np.ndarray:
    """``(plane, y, x)``: the part of each plane that is a thin horizontal or vertical line."""
    lines = np.zeros((len(colours), colours[0].size), "f4")
    for ridges in zip(*map(_ridges, colours), strict=True):
        powers = sum((each**2 for each in ridges[1:]), ridges[0] ** 2)
        at = np.flatnonzero(powers > FAINTEST**2)
        ridge, own = (np.array([plane.take(at) for plane in planes]) for planes in (ridges, colours))
        power = powers.take(at)
        # Beside a line, and between coloured letters, the pixel itself lacks that colour.
        shown = (1.5 * (ridge * own).sum(axis=0) / power).clip(0, 1)
        lines[:, at] += ridge * shown * np.minimum(np.sqrt(power) / FAINTEST - 1, 1)
    return lines.reshape(-1, *colours[0].shape)


def sparing_lines(amount: np.ndarray, above: np.ndarray, text: Probabilities) -> np.ndarray:
    """Keep the whole of a line that would remain for the most part."""
    left = above - amount
    ridge = np.maximum(*_ridges(left * ~dilate(text > 0.1)))
    line = HEIGHT * ridge * (2 * ridge / FAINTEST_GRAY - 2).clip(0, 1)
    return amount - (line - left.clip(0)).clip(0, amount)


def _ridges(plane: np.ndarray) -> list[np.ndarray]:
    """Return how far the means along a horizontal and a vertical line exceed their background."""
    level, upright = cv2.blur(plane, (LENGTH, 1)), cv2.blur(plane, (1, LENGTH))
    level -= cv2.blur(level, (1, GROUND))
    upright -= cv2.blur(upright, (GROUND, 1))
    return [level, upright]
