"""Coloured ruling, which shows even under a deep ghost: along a line, the ghost's own fringes cancel."""

import cv2
import numpy as np

# A line is followed over this many pixels, against a ground this wide. It counts from this much colour.
LENGTH, GROUND, FAINTEST = 41, 13, 0.015


def ruled(colours: list[np.ndarray]) -> np.ndarray:
    """``(plane, y, x)``: the part of each plane that runs on as a thin line, level or upright."""
    lines = np.zeros((len(colours), colours[0].size), "f4")
    for along, across in ((LENGTH, 1), (1, GROUND)), ((1, LENGTH), (GROUND, 1)):
        ridges = [mean - cv2.blur(mean, across) for mean in (cv2.blur(plane, along) for plane in colours)]
        powers = sum((each**2 for each in ridges[1:]), ridges[0] ** 2)
        at = np.flatnonzero(powers > FAINTEST**2)
        ridge, own = (np.array([plane.take(at) for plane in planes]) for planes in (ridges, colours))
        power = powers.take(at)
        # Beside a line, and between coloured letters, the pixel itself lacks that colour.
        shown = (1.5 * (ridge * own).sum(axis=0) / power).clip(0, 1)
        lines[:, at] += ridge * shown * np.minimum(np.sqrt(power) / FAINTEST - 1, 1)
    return lines.reshape(-1, *colours[0].shape)
