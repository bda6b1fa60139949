"""Bernsen's contrast, normalised and confirmed by Canny's edges, then a threshold from local statistics."""

from typing import Literal

import cv2
import numpy as np

from hsbleed.core.ranges import check_range, check_window
from hsbleed.core.side import Segmentation, Side
from hsbleed.core.tiles import by_squares
from hsbleed.imaging.edges import Slopes
from hsbleed.imaging.filters import window_mean, window_moments
from hsbleed.imaging.morphology import dilate, extremes, touching
from hsbleed.page.scan import WHITE, Scan
from hsbleed.segmentation.bernsen import has_contrast

# The window of the post-processing, in stroke widths: from within a stroke it must reach the edges.
EDGE_WINDOW = 3
# Text lies below the mean tone of the edges around it, plus this many of their standard deviations.
DEVIATIONS = 0.5


def improved_bernsen(
    side: Side, *, window: int = 3, contrast: float = 15, statistics: Literal["edges", "image"] = "edges"
) -> Segmentation:
    """Find the edges of strokes by their contrast, and label as text what is darker than those nearby.

    Loses strokes whose contrast is far below the rest, and keeps bleed-through that is sharp.

    Parameters
    ----------
    window
        The side, in pixels, of the square from which a pixel's threshold is computed. Odd.
    contrast
        The least range of gray, on a scale of 0 to 255, of a window that holds both ink and paper.
    statistics
        Where the mean and the deviation are taken: at the "edges" alone, after Su, Lu and Tan, or over the
        whole "image" and followed by Otsu's threshold, as Hemani and Bedi do.

    References
    ----------
    Hemani and C. S. Bedi, A novel approach to remove ink bleed through degraded document images.
    B. Su, S. Lu and C. L. Tan, Robust document image binarization technique for degraded document images,
    IEEE Transactions on Image Processing 22(4), 2013.
    """
    check_window(window)
    check_range("contrast", contrast, 0, WHITE)
    scan = Scan.of(side)
    edges, middle = _stroke_edges(scan, window, contrast)
    text = _by_edges(scan, edges, middle, window) if statistics == "edges" else _by_image(scan, edges, window)
    return scan.result(text)


def _by_image(scan: Scan, edges: np.ndarray, window: int) -> np.ndarray:
    """Where the deviation is high by Otsu, text is darker than the mean. Elsewhere the mean decides."""
    mean, variance = window_moments(scan.gray, window)
    deviation = np.sqrt(variance)
    varied = deviation > scan.otsu(deviation)
    text = np.where(varied, scan.gray < mean, mean < scan.otsu(scan.gray))
    return touching(text, dilate(edges))


def _by_edges(scan: Scan, edges: np.ndarray, middle: np.ndarray, window: int) -> np.ndarray:
    """Text is darker than the edges around it."""
    around = min(max(round(EDGE_WINDOW * scan.stroke) | 1, window + 2), 2001)

    def below_edges(gray: np.ndarray, edges: np.ndarray, middle: np.ndarray) -> np.ndarray:
        mean, variance = window_moments(middle, around, among=edges)
        return gray < mean + DEVIATIONS * np.sqrt(variance)

    def crossed(edges: np.ndarray) -> np.ndarray:
        return window_mean(edges, around) * around**2 > around - 0.5

    text = by_squares(below_edges, scan.gray, edges, middle, margin=around // 2, dtype=bool)
    near = by_squares(crossed, edges, margin=around // 2, dtype=bool)
    text &= near
    # Away from edges lie bare paper, ghosts, and the cores of broad strokes, which alone join the text.
    dark = (scan.gray < scan.otsu(scan.gray)) & ~near
    return text | _enclosed(dark, text)


def _stroke_edges(scan: Scan, window: int, contrast: float) -> tuple[np.ndarray, np.ndarray]:
    """Canny's edges where the normalised contrast is high, and Bernsen's threshold at every pixel."""
    darkest, brightest = extremes(scan.gray, window)
    middle = (darkest + brightest) / 2
    normalised = (brightest - darkest) / (2 * middle + 1e-3)
    high = has_contrast(darkest, brightest, contrast) & (normalised >= scan.otsu(normalised))
    # The contrast selects the edges. Canny's detector only makes them thin.
    slope = contrast / WHITE / window
    return high & Slopes(scan.gray / WHITE, scan.stroke).edges((slope / 2, slope)), middle


def _enclosed(dark: np.ndarray, text: np.ndarray) -> np.ndarray:
    """The `dark` regions whose border is mostly `text`."""
    count, regions = cv2.connectedComponents(dark.view("u1"))
    on_text, on_paper = (
        np.bincount(regions[dark & dilate(beside)], minlength=count) for beside in (text, ~(text | dark))
    )
    return (on_text > on_paper)[regions]
