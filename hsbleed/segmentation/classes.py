"""From text and bleed-through masks to labels, by rules that the one-sided methods share."""

import cv2
import numpy as np

from hsbleed.core.labels import Label
from hsbleed.core.ranges import check_range
from hsbleed.imaging.histogram import subsample
from hsbleed.page.paper import paper_level

# A mark is darker than the paper around it by this many standard deviations of the grain,
MARK_DEVIATIONS = 3.0
# and by at least this share, below which the eye sees none.
FAINTEST_MARK = 0.04
# The soft rim of a stroke of text, and the halo of a ghost, in stroke widths.
RIM, HALO = 0.25, 0.6
# A ghost takes this many pixels of a 3 x 3 square. Fewer are a speck of grain, which has no halo.
LEAST_NEIGHBOURS = 4


def dilate(mask: np.ndarray, reach: int) -> np.ndarray:
    """`mask` and all within `reach` pixels of it."""
    y, x = np.ogrid[-reach : reach + 1, -reach : reach + 1]
    disc = x * x + y * y <= reach * (reach + 1)
    return cv2.dilate(np.ascontiguousarray(mask).view("u1"), disc.view("u1")).view(bool)


def halo_for(stroke: float, halo: int | None = None) -> int:
    """The width of the halo in pixels: `halo` if that is given."""
    check_range("halo", halo, 0, 50)
    return int(np.clip(round(HALO * stroke), 2, 50)) if halo is None else halo


def labelled(text: np.ndarray, bleed: np.ndarray, stroke: float, halo: int) -> np.ndarray:
    """Labels in which the bleed-through reaches `halo` pixels into the paper.

    With a halo, the rim of the text is not bleed-through: it has the same mid-tones, but is this
    side's own ink, and would otherwise put a halo around every stroke.
    """
    if halo:
        rim = dilate(text, max(1, round(RIM * stroke)))
        bleed = bleed & ~rim
        bleed &= cv2.boxFilter(bleed.view("u1"), -1, (3, 3), normalize=False) >= LEAST_NEIGHBOURS
        bleed = dilate(bleed, halo) & ~dilate(text, 1)
    labels = bleed.astype("u1") * np.uint8(Label.BLEED)
    labels[text] = Label.TEXT
    return labels


def marks(gray: np.ndarray, stroke: float) -> np.ndarray:
    """The pixels that are clearly darker than the paper around them."""
    ratio = cv2.GaussianBlur(gray, (0, 0), max(0.7, stroke / 6))
    ratio /= paper_level(gray, stroke)
    return ratio < faintest_mark(subsample(ratio, 200_000))


def faintest_mark(tones: np.ndarray, deviations: float = MARK_DEVIATIONS) -> float:
    """The tone below which a pixel of an evenly lit page is more than the paper's grain."""
    # Only paper is brighter than paper, so the bright side tells the grain whatever the ink. With a
    # third of the page marked, these quantiles are the paper's middle and one deviation above.
    middle, bright = np.quantile(tones, [0.65, 0.89])
    return float(middle - max(deviations * (bright - middle), FAINTEST_MARK * middle))


def three_classes(gray: np.ndarray, text: np.ndarray, stroke: float) -> np.ndarray:
    """Labels from a binarization: marks that are not `text` are bleed-through, with their halo."""
    return labelled(text, marks(gray, stroke), stroke, halo_for(stroke))
