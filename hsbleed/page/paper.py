"""The level of the paper, and optical density above it."""

import cv2
import numpy as np

from hsbleed.imaging.resampling import downsample, upsample

# Light that even black ink sends back, as a share of the paper's. It keeps densities finite.
FLARE = 0.03
# The paper is looked for this many stroke widths around a pixel: enough to step over bold capitals.
PAPER_REACH = 9


def paper_level(gray: np.ndarray, stroke: float) -> np.ndarray:
    """What `gray` would be without its writing. Follows stains, shadows and the edge of the leaf."""
    factor = max(1, round(stroke / 1.5))
    small = cv2.blur(downsample(gray, factor), (3, 3))
    window = 2 * round(PAPER_REACH * stroke / factor / 2) + 1
    closed = cv2.morphologyEx(small, cv2.MORPH_CLOSE, np.ones((window, window), "u1"))
    # A closing rides on the brightest grain, so bring it down to the paper's middle.
    closed = np.maximum(cv2.blur(closed, (5, 5)), max(1e-3 * float(closed.max()), 1e-12))
    ratio = float(np.quantile(small[::2, ::2] / closed[::2, ::2], 0.65))
    return upsample(closed * max(ratio, 0.5), gray.shape)


def density(gray: np.ndarray, paper: np.ndarray) -> np.ndarray:
    """Optical density (natural logarithm) above the paper. Inks that overlap add up in it."""
    ratio = np.clip(gray / paper, 0, 2, dtype="f4")
    ratio += FLARE
    return np.log(np.divide(1 + FLARE, ratio, out=ratio), out=ratio)
