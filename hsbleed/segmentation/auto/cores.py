"""Finds the dark cores that a ghost's removal would leave behind, as crisp flecks that pass for writing."""

import cv2
import numpy as np

from hsbleed.imaging.morphology import dilate
from hsbleed.segmentation.auto.network import PROBABILITY, Odds, as_byte

# A mark is a ghost's core if this share of its rim borders on the ghost,
ENCLOSED = 0.75
# and if, taken as a whole, it has at most the first chance of being text and at least the second of a ghost.
HARDLY_TEXT, GHOSTLIKE = 0.15, 0.35
# Doubt about a mark as dark as ink is worth more: this share of it at most may have this depth.
DARK_SHARE, INKY = 0.1, 0.65
# A core is the summit of its ghost, whereas a mark of the page's own stands out from it:
# so the ghost in this window around must have this share of the mark's depth.
NEARBY, SLOPE = (9, 9), 0.55
# Text that is this sure, and its soft edge, are no part of any core that they touch.
SURELY_TEXT, EDGE = 0.75, np.ones((5, 5), "u1")


def cores_of(ghost: np.ndarray, depth: np.ndarray, bare: float, odds: Odds) -> np.ndarray:
    """True on the marks that lie within `ghost`, and are in doubt only pixel by pixel.

    `depth` is 255 for the ink's density, and marks have over the share `bare` of that.
    """
    left = (depth > 255 * bare) & ~ghost & ~dilate(odds.text > as_byte(SURELY_TEXT), EDGE)
    count, marks = cv2.connectedComponents(left.view("u1"))
    mark = marks[left]

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(mark, values, count)

    rim, area = dilate(~left)[left], np.bincount(mark, minlength=count)
    ghost_depth, ghost_share = (cv2.blur(ghost * each, NEARBY)[left] / 255 for each in (depth, np.uint8(255)))
    is_core = (
        (total(rim & dilate(ghost)[left]) > ENCLOSED * total(rim))
        & (total(PROBABILITY[odds.text[left]]) < HARDLY_TEXT * area)
        & (total(PROBABILITY[odds.bleed[left]]) > GHOSTLIKE * area)
        & (total(depth[left] > 255 * INKY) < DARK_SHARE * area)
        & (total(ghost_depth) * area > SLOPE * total(depth[left] / 255) * total(ghost_share))
    )
    cores = np.zeros_like(left)
    cores[left] = is_core[mark]
    return cores & (odds.text < as_byte(0.5))
