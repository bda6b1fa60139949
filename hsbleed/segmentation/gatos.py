"""A threshold on the depth below an estimated background surface."""

import numpy as np

from hsbleed.core.ranges import check_window
from hsbleed.core.side import Segmentation, Side
from hsbleed.core.tiles import by_squares
from hsbleed.imaging.filters import wiener, window_mean
from hsbleed.page.scan import Scan
from hsbleed.segmentation.sauvola import sauvola_text

# The paper's q, p1 and p2: text lies Q of the mean depth below the background, and only P2 of that
# where the background is darker than P1 of its mean.
Q, P1, P2 = 0.6, 0.5, 0.8


def gatos(side: Side, *, window: int | None = None) -> Segmentation:
    """Label as text all that lies well below the paper, which is interpolated under a rough text mask.

    Loses ink that is much paler than the rest, and keeps bleed-through over 0.6 as dark as the text.

    Parameters
    ----------
    window
        The side, in pixels, of the square from which a pixel's threshold is computed. Odd.

    References
    ----------
    B. Gatos, I. Pratikakis and S. J. Perantonis, Adaptive degraded document image binarization,
    Pattern Recognition 39(3), 2006.
    """
    check_window(window)
    scan = Scan.of(side)
    window = window or scan.character_window
    return scan.result(gatos_text(scan.gray, window), {"window": window})


def gatos_text(gray: np.ndarray, window: int) -> np.ndarray:
    """The text of a plane on the scale of 0 to 255 that has no missing values."""
    smooth = wiener(gray)
    rough = sauvola_text(smooth, window)
    if not rough.any() or rough.all():
        return rough
    paper = max(float(smooth.mean(where=~rough, dtype="f8")), 1e-6)

    def surface(part: np.ndarray, text: np.ndarray) -> np.ndarray:
        share, total = (window_mean(plane, 2 * window + 1) for plane in (~text, part * ~text))
        return np.where(text, (total + 1e-9 * paper) / (share + 1e-9), part)

    background = by_squares(surface, smooth, rough, margin=window, dtype="f4")
    depth = np.subtract(background, smooth, out=smooth)
    mean_depth = max(float(depth.mean(where=rough, dtype="f8")), 0)

    def deep(depth: np.ndarray, background: np.ndarray) -> np.ndarray:
        slope = np.exp((2 * (1 + P1) - 4 * background / paper) / (1 - P1))
        return depth > Q * mean_depth * ((1 - P2) / (1 + slope) + P2)

    return by_squares(deep, depth, background, margin=0, dtype=bool)
