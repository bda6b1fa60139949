"""Applies the rules, in their order, to the network's amount of bleed-through."""

import cv2
import numpy as np

from hsbleed.core.densities import Densities
from hsbleed.core.tiles import Window, in_squares
from hsbleed.imaging.filters import blur
from hsbleed.page.paper import without_flare
from hsbleed.page.patches import paper_weight
from hsbleed.page.view import WorkingView
from hsbleed.segmentation.auto.prediction import PredictionMaps
from hsbleed.segmentation.auto.rules.doubt import LEAST_AMOUNT, Cutoffs, may_be_text, safe_share, where_likely
from hsbleed.segmentation.auto.rules.haze import with_haze
from hsbleed.segmentation.auto.rules.paper import PAPER_REACH, THIN, settled_on_paper, without_grain
from hsbleed.segmentation.auto.rules.ruling import sparing_lines

# Ink that has soaked through can be up to this many times as dark as it is on its own side.
DARKER_THAN_SOURCE = 2
# Without a source, bleed-through on paint has at most this density.
UNDER_PAINT = 0.05


def amount_of(
    view: WorkingView, prediction: PredictionMaps, grain: float, haze: float, cutoffs: Cutoffs
) -> Densities:
    """Return the corrected amount on the working grid."""
    amended = Densities.zeros(view.shape)

    def amend(part: Window, wide: Window, inner: Window) -> None:
        found = prediction[wide]
        (above, shade), verso = view.densities(wide)
        above = without_flare(above)
        amount = safe_share(found.amount, found.safe, cutoffs)
        amount = settled_on_paper(amount, above + shade, found.text)
        amount = with_haze(sparing_lines(amount, above, found.text), haze)
        behind = verso.above + verso.shade.clip(0) if verso else np.full_like(shade, np.nan)
        amount = limited_to_source(without_grain(amount, grain), behind, shade, view.stroke)
        amount = where_likely(amount, found.ghost, cutoffs)
        if prediction.crossings:
            amount = np.where(may_be_text(found.text, cutoffs), prediction.crossings[wide], amount)
        amended[part] = amount[inner]

    def likely(part: Window) -> np.ndarray:
        ghost = prediction.ghost[part]
        crossed = prediction.crossings[part] > LEAST_AMOUNT if prediction.crossings else False
        return (where_likely(np.ones(ghost.steps.shape, "f4"), ghost, cutoffs) > 0) | crossed

    in_squares(amend, view.shape, margin=3 * PAPER_REACH, wanted=likely)
    return amended


def limited_to_source(amount: np.ndarray, behind: np.ndarray, shade: np.ndarray, stroke: float) -> np.ndarray:
    """Limit the amount by the density `behind`. Where that is unknown, remove almost nothing from paint."""
    unseen = np.isnan(behind)
    most = np.zeros_like(amount)
    if not unseen.all():
        source = blur(cv2.patchNaNs(behind.copy(), 0), 1) - THIN / 2
        # Bleed-through is wider than its source, and the registration may be a little wrong.
        near = cv2.dilate(source, np.ones((2 * round(stroke / 2) + 3,) * 2, "u1"))
        spread = cv2.blur(source, (2 * round(2 * stroke) + 1,) * 2)
        most = DARKER_THAN_SOURCE * np.maximum(near, spread).clip(0)
    if unseen.any():
        most = np.where(unseen, np.maximum(paper_weight(shade) * amount, UNDER_PAINT), most)
    return np.minimum(amount, most)
