"""Keeps what may be writing, and what is not surely bleed-through."""

from typing import NamedTuple

import numpy as np

from hsbleed.core.densities import Densities
from hsbleed.core.labels import Label
from hsbleed.core.tiles import Window, in_squares
from hsbleed.imaging.morphology import dilate_by
from hsbleed.segmentation.auto.model import Thresholds
from hsbleed.segmentation.auto.probabilities import Probabilities, logit, shifted

# Strength 0 and 1 move the model's thresholds by this many logits, a factor of 7 in the odds.
STRENGTH_RANGE = 2
# A layer of less density changes an 8-bit value by one level at most.
LEAST_AMOUNT = 0.006


class Cutoffs(NamedTuple):
    """A model's `Thresholds` at one strength."""

    text: float
    possible_text: float
    ghost: float
    safe_logit_bias: float

    @classmethod
    def of(cls, thresholds: Thresholds, strength: float, alone: bool) -> "Cutoffs":
        logits = (2 * strength - 1) * STRENGTH_RANGE
        return cls(
            thresholds.text,
            shifted(thresholds.possible_text_alone if alone else thresholds.possible_text, logits),
            shifted(thresholds.ghost, -logits),
            thresholds.safe_logit_bias + logits,
        )


def safe_share(amount: np.ndarray, safe: Probabilities, cutoffs: Cutoffs) -> np.ndarray:
    """Reduce the amount where content of this side may lie under the bleed-through."""
    return amount * safe.transformed(lambda share: shifted(share, cutoffs.safe_logit_bias))


def where_likely(amount: np.ndarray, ghost: Probabilities, cutoffs: Cutoffs) -> np.ndarray:
    """Let the amount fall to 0 where bleed-through is unlikely."""
    return amount * ghost.transformed(lambda each: (logit(each) - logit(cutoffs.ghost) + 0.5).clip(0, 1))


def may_be_text(text: Probabilities, cutoffs: Cutoffs) -> np.ndarray:
    """Return the pixels that must not change, because they may be writing."""
    return text > cutoffs.possible_text


def labels_of(amount: np.ndarray, text: Probabilities, cutoffs: Cutoffs) -> np.ndarray:
    """Return the labels. A pixel is bleed-through wherever something is lifted."""
    labels = ((amount > LEAST_AMOUNT) & ~may_be_text(text, cutoffs)) * np.uint8(Label.BLEED)
    return np.where(text > max(cutoffs.text, cutoffs.possible_text), np.uint8(Label.TEXT), labels)


def clear_doubtful_marks(amount: Densities, labels: np.ndarray, stroke: float) -> None:
    """Set the `amount` to 0 on doubtful marks, so that `under_text` lifts only text and its edges."""

    def clear(square: Window, wide: Window, inner: Window) -> None:
        beside_text = dilate_by(labels[wide] == Label.TEXT.value, reach)[inner]
        amount.steps[square] *= beside_text | (labels[square] == Label.BLEED.value)

    reach = 1 + round(stroke / 5)
    in_squares(clear, labels.shape, margin=reach)
