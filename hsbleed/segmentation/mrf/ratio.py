"""The ratio feature of section 3.4: a pixel's intensity over that behind it, each relative to its paper."""

import cv2
import numpy as np

from hsbleed.page.side_density import NO_OVERLAP, STEPS

# A ratio is held as its place in a table: the pixel's density less that behind it, plus this.
LEVEL = 4 * STEPS
RATIOS = np.exp((LEVEL - np.arange(2 * LEVEL + 1)) / STEPS)
# The place of a pixel that has nothing behind it.
NO_RATIO = len(RATIOS)
# Histograms and averages of a page are taken from this many of its pixels.
SAMPLE = 400_000


def against_paper(density: np.ndarray) -> np.ndarray:
    """The places among `RATIOS` of pixels that are compared with blank paper."""
    return (density + LEVEL).clip(0, 2 * LEVEL)


def against_back(front: np.ndarray, back: np.ndarray, spread: float) -> np.ndarray:
    """The places among `RATIOS` of a plane's pixels, or `NO_RATIO` where either density is unseen.

    Ink spreads as it seeps, so a ghost is darker at its rim than its source, and would be text there.
    A pixel therefore counts as darker only if it is darker than the back blurred by `spread` pixels,
    and as lighter only if it is lighter than the back both blurred and sharp.
    """
    unseen = (front == NO_OVERLAP) | (back == NO_OVERLAP)
    back = np.where(unseen, 0, back)
    if spread:
        blurred = cv2.GaussianBlur(back, (0, 0), spread)
        back = np.minimum(np.maximum(front, np.minimum(back, blurred, out=back), out=back), blurred, out=back)
    places = against_paper(front - back)
    places[unseen] = NO_RATIO
    return places


def counted(places: np.ndarray) -> np.ndarray:
    """How many of `places` stand at each of `RATIOS`."""
    return np.bincount(places, minlength=NO_RATIO)[:NO_RATIO]
