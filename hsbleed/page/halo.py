"""From text and bleed-through masks to labels, with the halo that every ghost has."""

import cv2
import numpy as np

from hsbleed.core.labels import Label
from hsbleed.core.ranges import check_range
from hsbleed.imaging.morphology import dilate, disc

# The soft rim of a stroke of text, and the halo of a ghost, in stroke widths.
RIM, HALO = 0.25, 0.6
# A ghost takes this many pixels of a 3 x 3 square. Fewer are a speck of grain, which has no halo.
LEAST_NEIGHBOURS = 4


def halo_for(stroke: float, halo: int | None = None) -> int:
    """The width of the halo in pixels: `halo` if that is given."""
    check_range("halo", halo, 0, 50)
    return int(np.clip(round(HALO * stroke), 2, 50)) if halo is None else halo


def labelled(text: np.ndarray, bleed: np.ndarray, stroke: float, halo: int) -> np.ndarray:
    """Labels in which the bleed-through reaches `halo` pixels into the paper.

    With a halo, the rim of the text is not bleed-through: it has the same mid-tones, but is this
    side's own ink, and would otherwise put a halo around every stroke.
    """
    if halo:
        rim = dilate(text, disc(max(1, round(RIM * stroke))))
        bleed = bleed & ~rim
        bleed &= cv2.boxFilter(bleed.view("u1"), -1, (3, 3), normalize=False) >= LEAST_NEIGHBOURS
        bleed = dilate(bleed, disc(halo)) & ~dilate(text)
    labels = bleed.astype("u1") * np.uint8(Label.BLEED)
    labels[text] = Label.TEXT
    return labels
