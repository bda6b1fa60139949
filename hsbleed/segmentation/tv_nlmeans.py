"""Barney Smith's enhancement for OCR: a mask from total variation, and non-local means within it."""

from dataclasses import replace
from typing import Literal

import cv2
import numpy as np

from hsbleed.core.ranges import check_range
from hsbleed.core.side import Segmentation, Side
from hsbleed.imaging.filters import non_local_means, wiener
from hsbleed.imaging.histogram import otsu_threshold
from hsbleed.imaging.morphology import dilate, square
from hsbleed.page.paper import FLARE
from hsbleed.page.scan import WHITE, Scan
from hsbleed.spectra.repainting import painted_flat, relit

# The side of the square by which the text is widened into the mask.
DILATION = 9
# The paper takes type B for letters 10 pixels high and type A for 16: this lies between.
SMALL_CHARACTER = 13
# It also takes B at low contrast: here, if total variation would remove this share of a stroke's contrast.
MAX_FADING = 0.12
# How much two patches may differ and still be averaged, in gray levels. The paper gives no value.
PATCH_TOLERANCE = 10.0


def tv_nlmeans(
    side: Side,
    *,
    combination: Literal["A", "B"] | None = None,
    regularizer: Literal["tv", "wiener"] = "tv",
    beta: float = 20,
    search_radius: int = 4,
    patch_radius: int = 3,
    background: Literal["paper", "white"] = "paper",
) -> Segmentation:
    """Repaint a printed page for OCR: smooth the text, and blank all that lies away from it.

    Every pixel of the leaf changes. Ink that is paler than the page's Otsu threshold is blanked too.

    Parameters
    ----------
    combination
        "A" smooths the regularized page; "B" smooths the original, which preserves small letters.
        Chosen by the height and the contrast of the characters if not given.
    regularizer
        The filter from which the mask is made: total variation, or Wiener's.
    beta
        The weight of total variation, for gray levels from 0 to 255.
    search_radius
        How far, in pixels, non-local means looks for similar patches: K in the paper.
    patch_radius
        How far, in pixels, a patch reaches from its centre: P in the paper.
    background
        What lies outside the mask: the mean "paper", or "white" as published.

    References
    ----------
    E. H. Barney Smith, J. Darbon and L. Likforman-Sulem, A mask-based enhancement method for
    historical documents, 2011.
    """
    from hsbleed.imaging.total_variation import total_variation

    check_range("beta", beta, 0, WHITE)
    check_range("search_radius", search_radius, 1, 20)
    check_range("patch_radius", patch_radius, 1, 20)
    scan = Scan.of(side)
    page = scan.page
    regular = total_variation(scan.gray, beta) if regularizer == "tv" else wiener(scan.gray)
    rough = regular < scan.otsu(regular)
    outside = ~dilate(rough, square(DILATION))
    height = _character_height(rough)
    paper = float(scan.gray.mean(where=~rough, dtype="f8"))
    # Total variation lightens a stroke by twice beta over its width.
    fades = 2 * beta / scan.stroke > MAX_FADING * paper * (1 - np.exp(-page.ink))
    combination = combination or ("B" if height < SMALL_CHARACTER or fades else "A")

    blank = WHITE if background == "white" else paper
    source = np.where(outside, blank, regular) if combination == "A" else scan.gray
    enhanced = non_local_means(source, search_radius, patch_radius, PATCH_TOLERANCE)
    # The blanked pixels are left out: they are the saturated mode that would mislead Otsu's method.
    text = (enhanced < otsu_threshold(enhanced[~outside])) & ~outside

    factor = (enhanced + WHITE * FLARE) / (scan.gray + WHITE * FLARE)
    blanked, factor = page.uncropped(outside), page.uncropped(factor - 1) + 1
    repainted = relit(page.cube, factor, FLARE, blanked if background == "white" else None)
    if background == "paper":
        repainted = painted_flat(repainted, blanked, blanked)
    found = scan.result(text, {"combination": combination}, character_height=height)
    return replace(found, repainted=repainted)


def _character_height(text: np.ndarray) -> float:
    """The height of a short letter such as x: a low quantile of the marks' heights, specks left out."""
    marks = cv2.connectedComponentsWithStats(text.view("u1"))[2][1:]
    if not len(marks):
        return 0.0
    heights, areas = marks[:, cv2.CC_STAT_HEIGHT], marks[:, cv2.CC_STAT_AREA]
    # By area, so that specks count for little; but a border or a picture counts as one large letter only.
    weights = np.minimum(areas, np.quantile(areas, 0.9))
    return float(np.quantile(heights, 0.3, weights=weights, method="inverted_cdf"))
