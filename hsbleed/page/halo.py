"""Converts masks of text and bleed-through to labels, and adds a halo to the bleed-through."""

import cv2
import numpy as np

from hsbleed.core.labels import Label
from hsbleed.core.ranges import check_range
from hsbleed.imaging.morphology import dilate, disc

# The soft rim of a stroke of text, and the halo of bleed-through, in stroke widths.
RIM, HALO = 0.25, 0.6
# Bleed-through covers at least this many pixels of a 3 x 3 square. Fewer are grain, and get no halo.
MIN_NEIGHBOURS = 4


def halo_width(stroke: float, halo: int | None = None) -> int:
    """Return the width of the halo in pixels, which is `halo` if given."""
    check_range("halo", halo, 0, 50)
    return int(np.clip(round(HALO * stroke), 2, 50)) if halo is None else halo


def label_map(text: np.ndarray, bleed: np.ndarray, stroke: float, halo: int) -> np.ndarray:
    """Return labels in which the bleed-through extends `halo` pixels into the paper.

    With a halo, the rim of the text is not bleed-through: it has the same mid-tones, but is this
    side's own ink, and would otherwise put a halo around every stroke.
    """
    if halo:
        rim = dilate(text, disc(max(1, round(RIM * stroke))))
        bleed = bleed & ~rim
        bleed &= cv2.boxFilter(bleed.view("u1"), -1, (3, 3), normalize=False) >= MIN_NEIGHBOURS
        bleed = dilate(bleed, disc(halo)) & ~dilate(text)
    labels = bleed.astype("u1") * np.uint8(Label.BLEED)
    labels[text] = Label.TEXT
    return labels
