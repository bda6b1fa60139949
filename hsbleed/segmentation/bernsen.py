"""A threshold midway between the darkest and the brightest of each pixel's neighbours."""

import numpy as np

from hsbleed.core.ranges import check_range, check_window
from hsbleed.core.side import Segmentation, Side
from hsbleed.imaging.morphology import extremes
from hsbleed.page.scan import WHITE, Scan


def bernsen(side: Side, *, window: int = 3, contrast: float = 15) -> Segmentation:
    """Label as text all below the mid-range of its window.

    A window of low contrast holds one class: text if its mid-range is below the page's Otsu
    threshold. With the paper's small window, grain and the edges of bleed-through are labelled as text.

    Parameters
    ----------
    window
        The side, in pixels, of the square from which a pixel's threshold is computed. Odd.
    contrast
        The least range of gray, on a scale of 0 to 255, of a window that holds both ink and paper.

    References
    ----------
    Hemani and C. S. Bedi, A novel approach to remove ink bleed through degraded document images.
    """
    check_window(window)
    check_range("contrast", contrast, 0, WHITE)
    scan = Scan.of(side)
    darkest, brightest = extremes(scan.gray, window)
    middle = (darkest + brightest) / 2
    varied = has_contrast(darkest, brightest, contrast)
    return scan.result(np.where(varied, scan.gray < middle, middle < scan.otsu(scan.gray)))


def has_contrast(darkest: np.ndarray, brightest: np.ndarray, contrast: float) -> np.ndarray:
    """Where the range reaches `contrast`, allowing for the rounding of whole gray levels as floats."""
    return brightest - darkest >= contrast - 1e-3
