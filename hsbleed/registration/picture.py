"""The picture by which a registration is checked."""

from typing import Any

import cv2
import numpy as np

from hsbleed.imaging.interpolation import without_gaps
from hsbleed.page.paper import density, paper_level
from hsbleed.page.writing import measure_writing
from hsbleed.registration.leaf import Registration
from hsbleed.spectra.rendering import to_gray

# Tones are darkened by this power of the density, so that a ghost shows about as well as its ink.
GHOST_BOOST = 0.65
# The tone of the part of the recto that the verso does not cover.
UNCOVERED = 200


def overlay(recto: Any, verso: Any, registration: Registration) -> np.ndarray:
    """Both sides on the recto's grid, as ``(y, x, 3)`` uint8: its ink in blue, the verso's in orange.

    Where the sides are aligned each ghost hides under its own stroke. Where they are not, it stands
    beside the stroke as a pale copy in the other colour.
    """
    front, back = _tones(recto), registration.onto_recto(_tones(verso), outside=UNCOVERED)
    return cv2.merge([front, cv2.addWeighted(front, 0.5, back, 0.5, 0), back])


def _tones(side: Any) -> np.ndarray:
    gray = without_gaps(to_gray(side).values)
    writing = measure_writing(gray)
    depth = density(gray, paper_level(gray, writing.stroke))
    depth = cv2.convertScaleAbs(depth.clip(0, out=depth), alpha=255 / writing.ink)
    return cv2.LUT(depth, (255 * (1 - np.linspace(0, 1, 256) ** GHOST_BOOST)).round().astype("u1"))
