"""A threshold from the mean and the spread of each pixel's surroundings."""

import numpy as np

from hsbleed.core.ranges import check_range, check_window
from hsbleed.core.side import Segmentation, Side
from hsbleed.core.tiles import by_squares
from hsbleed.imaging.filters import window_moments
from hsbleed.page.scan import Scan

# R in the paper: the largest standard deviation that an 8-bit image can have.
DYNAMIC_RANGE = 128
# The paper's 0.5 suits black print and loses brown ink; Gatos et al. take this for old documents.
USUAL_K = 0.2


def sauvola(side: Side, *, window: int | None = None, sauvola_k: float = USUAL_K) -> Segmentation:
    """Label as text all below ``mean * (1 + k * (deviation / 128 - 1))`` of its window.

    Loses pale ink, and keeps dark bleed-through that lies away from the text.

    Parameters
    ----------
    window
        The side, in pixels, of the square from which a pixel's threshold is computed. Odd.
    sauvola_k
        How far below an even window's mean the threshold lies, as a share of that mean.

    References
    ----------
    J. Sauvola and M. Pietikainen, Adaptive document image binarization, Pattern Recognition 33, 2000.
    """
    check_window(window)
    check_range("sauvola_k", sauvola_k, 0, 1)
    scan = Scan.of(side)
    window = window or scan.character_window
    return scan.result(sauvola_text(scan.gray, window, sauvola_k), {"window": window})


def sauvola_text(gray: np.ndarray, window: int, k: float = USUAL_K) -> np.ndarray:
    """The text of a plane on the scale of 0 to 255."""

    def below(part: np.ndarray) -> np.ndarray:
        mean, variance = window_moments(part, window)
        return part < mean * (1 + k * (np.sqrt(variance) / DYNAMIC_RANGE - 1))

    return by_squares(below, gray, margin=window // 2, dtype=bool)
