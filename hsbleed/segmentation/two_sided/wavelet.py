"""Moghaddam and Cheriet's double-sided wavelet method, from its outline."""

from typing import Any

import cv2
import numpy as np

from hsbleed.core.ranges import check_range
from hsbleed.core.side import Segmentation, Side
from hsbleed.imaging.histogram import otsu_threshold
from hsbleed.page.paper import FAINTEST_MARK
from hsbleed.segmentation.two_sided.facing_sides import Facing, label_each_side

# The cubic B-spline of the undecimated wavelet transform, and the share of white noise in its first levels.
SPLINE = np.array([1, 4, 6, 4, 1], "f4") / 16
NOISE_GAINS = (0.889, 0.2, 0.086, 0.041)
# The shrunk side holds text and even paper only, so a pale stroke counts from this share of Otsu's level.
TEXT_FROM = 0.55


def wavelet(
    side: Side, *, shrinkage: float = 3, halo: int | None = None, repaint: bool = False
) -> Segmentation:
    """Keep what is darker than the other side, draw the rest to even paper, and smooth by wavelet shrinkage.

    The text is what stays dark. Breaks a stroke where it crosses a darker one of the other side.
    Where the sides do not overlap or were not registered it is `sauvola`.

    Parameters
    ----------
    shrinkage
        Wavelet coefficients below this many standard deviations of the paper's grain are dropped.
    halo
        How far, in pixels, the bleed-through is widened into the paper to cover its halo.
        From the width of the strokes if not given.
    repaint
        Deliver the image that the method itself restores, as its authors do, and use no fill.

    References
    ----------
    R. F. Moghaddam and M. Cheriet, A variational approach to degraded document enhancement, 2010, as
    outlined in R. Rowley-Brooke, F. Pitié and A. Kokaram, A ground truth bleed-through document image
    database, 2012.
    """
    check_range("shrinkage", shrinkage, 0, 100)

    def solve(pair: Facing) -> tuple[np.ndarray, np.ndarray, dict[str, Any]]:
        # Fidelity and reverse diffusion are squares whose weights add up to 1, and even paper has no
        # density, so together they are least at the weighted side.
        fidelity = 0.5 + 0.5 * np.tanh((pair.front - pair.seeped(pair.back)) / (2 * pair.grain))
        restored = hard_threshold(fidelity * pair.front, shrinkage * pair.grain)
        level = max(TEXT_FROM * otsu_threshold(restored), FAINTEST_MARK, 3 * pair.grain)
        return restored > level, restored, {"grain": round(pair.grain, 4)}

    return label_each_side(side, solve, halo, repaint)


def hard_threshold(plane: np.ndarray, noise: float) -> np.ndarray:
    """`plane` without the wavelet coefficients that are smaller than white `noise` would make them."""
    kept = np.zeros_like(plane)
    for level, gain in enumerate(NOISE_GAINS):
        holed = np.zeros(4 * 2**level + 1, "f4")
        holed[:: 2**level] = SPLINE
        smooth = cv2.sepFilter2D(plane, -1, holed, holed)
        detail, plane = plane - smooth, smooth
        kept += detail * (abs(detail) >= gain * noise)
    return kept + plane
