"""What the other side of the leaf says."""

import cv2
import numpy as np

from hsbleed.evidence.view import View
from hsbleed.segmentation.side import Warp

# A mark is no ghost if it is this many times as dark as anything behind it.
DARKER_THAN_SOURCE = 1.1


def behind(view: View, other: View, warp: Warp) -> np.ndarray:
    """The other side's density on this side's working grid, NaN where they do not overlap."""
    return view.working(warp(other.full(other.own), outside=np.nan))


def without_source(view: View, reverse: np.ndarray) -> np.ndarray:
    """True on the marks that nothing on the other side can have caused."""
    reach = 2 * round(view.stroke) + 1
    source = cv2.dilate(np.nan_to_num(reverse, nan=np.inf), np.ones((reach, reach), "u1"))
    own = cv2.blur(view.own, (3, 3))
    return (own > 0.1 * view.ink) & (own / DARKER_THAN_SOURCE > source)
