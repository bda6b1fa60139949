"""What the user's strokes say: which ink to keep, and which to remove."""

from dataclasses import dataclass

import cv2
import numpy as np

from hsbleed.core.labels import Label
from hsbleed.segmentation.auto.network import EVEN, LOGIT_STEPS, Odds
from hsbleed.segmentation.auto.view import View

# Fewer inked pixels under the strokes of one colour teach nothing.
FEWEST_PIXELS = 20
# Strokes can move the network's odds by up to this many logits, a factor of 20.
MOST_SHIFT = 3


@dataclass(frozen=True)
class Lesson:
    """The inked pixels under the red and under the green strokes, on the working grid."""

    keep: np.ndarray
    remove: np.ndarray


def lesson_of(view: View, markup: np.ndarray | None) -> Lesson:
    """A brush covers paper as well as ink, so only the darker part of each stroke is an example."""
    keep, remove = np.zeros((2, *view.own.shape), bool)
    for label, examples in (Label.TEXT, keep), (Label.BLEED, remove):
        if markup is None or not (drawn := markup == label.value).any():
            continue
        count, strokes = cv2.connectedComponents((view.working(drawn.astype("f4")) > 0.3).view("u1"))
        at = np.nonzero(strokes)
        darkest = np.zeros(count, "f4")
        np.maximum.at(darkest, strokes[at], view.own[at])
        examples[at] = view.own[at] > np.maximum(0.35 * darkest[strokes[at]], 0.06 * view.ink)
        examples &= examples.sum() >= FEWEST_PIXELS
    return Lesson(keep, remove)


def corrected(odds: Odds, lesson: Lesson) -> Odds:
    """Lean the odds of the whole page as far as it takes to get most of the examples right."""
    too_kept = (
        np.quantile(odds.text[lesson.remove], 0.7) - (EVEN - 2 * LOGIT_STEPS) if lesson.remove.any() else 0
    )
    too_removed = EVEN - np.quantile(odds.text[lesson.keep], 0.4) if lesson.keep.any() else 0
    limit = MOST_SHIFT * LOGIT_STEPS
    shift = round(np.clip(too_removed, 0, limit) - np.clip(too_kept, 0, limit))
    if not shift:
        return odds
    levels = np.arange(256)
    text, bleed = (levels + shift).clip(0, 255).astype("u1"), (levels - shift).clip(0, 255).astype("u1")
    # Leaning towards removal is for marks that were in doubt, not for bare paper.
    doubted = odds.text > EVEN - 2 * LOGIT_STEPS
    return Odds(
        cv2.LUT(odds.text, text), np.where(doubted | (shift > 0), cv2.LUT(odds.bleed, bleed), odds.bleed)
    )
