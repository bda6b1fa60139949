"""The rules between the network's answer and the result. Each has a row in the ablation table.

Those that act earlier are `first_look.corroborated` and `colour_rules`.
"""

from typing import NamedTuple

import cv2
import numpy as np

from hsbleed.core.densities import Densities
from hsbleed.core.labels import Label
from hsbleed.core.tiles import Window, in_squares
from hsbleed.imaging.arithmetic import positive
from hsbleed.imaging.filters import blur
from hsbleed.imaging.morphology import dilate, dilate_by
from hsbleed.imaging.resampling import downsample, upsample
from hsbleed.page.paper import without_flare
from hsbleed.page.patches import paper_weight
from hsbleed.page.view import WorkingView
from hsbleed.segmentation.auto.haze import with_haze
from hsbleed.segmentation.auto.model import Thresholds
from hsbleed.segmentation.auto.network import LOGIT_STEPS, PROBABILITY, as_byte
from hsbleed.segmentation.auto.prediction import PredictionMaps
from hsbleed.segmentation.auto.ruling import ruled, sparing_lines
from hsbleed.segmentation.auto.unmixing import MAX_PEN_SHARE, Unmixing

# Strength 0 and 1 move the model's thresholds by this many logits, a factor of 7 in the odds.
STRENGTH_RANGE = 2
# A layer of less density changes an 8-bit value by one level at most.
LEAST_AMOUNT = 0.006
# What lifting leaves is the network's error within this share of the amount, but a mark beyond this density.
ERROR_SHARE, FAINTEST_MARK = 0.5, 0.035
# The paper's level is taken within about this many pixels, from where the layer is thinner than this.
PAPER_REACH, THIN = 20, 0.02
# Grain is detail finer than this many pixels, and makes up at most this share of an amount.
GRAIN_SCALE, GRAIN_SHARE = 1.5, 0.15
# Ink that has soaked through can be up to this many times as dark as it is on its own side.
DARKER_THAN_SOURCE = 2
# Without a source, bleed-through on paint has at most this density.
UNDER_PAINT = 0.05
# The spectrum's drift is averaged over this many pixels, less so from this density on, and is at most this.
DRIFT_SCALE, DEEP_GHOST, MOST_DRIFT = 2.5, 0.15, 0.7


class Cutoffs(NamedTuple):
    """A model's `Thresholds` at one strength, as the network's bytes."""

    text: int
    possible_text: int
    ghost: int
    safe_bias: int

    @classmethod
    def of(cls, thresholds: Thresholds, strength: float, alone: bool) -> "Cutoffs":
        shift = round((2 * strength - 1) * STRENGTH_RANGE * LOGIT_STEPS)
        return cls(
            as_byte(thresholds.text),
            as_byte(thresholds.possible_text_alone if alone else thresholds.possible_text) + shift,
            as_byte(thresholds.ghost) - shift,
            round(thresholds.safe_logit_bias * LOGIT_STEPS) + shift,
        )


def amount_of(
    view: WorkingView, prediction: PredictionMaps, grain: float, haze: float, cutoffs: Cutoffs
) -> Densities:
    """The network's amount on the working grid, as the rules amend it."""
    amended = Densities.zeros(view.shape)

    def amend(part: Window, wide: Window, inner: Window) -> None:
        found = prediction[wide]
        (above, shade), verso = view.densities(wide)
        above = without_flare(above)
        amount = safe_share(found.amount, found.safe, cutoffs)
        amount = settled_on_paper(amount, above + shade, found.text, ERROR_SHARE, FAINTEST_MARK)
        amount = with_haze(sparing_lines(amount, above, found.text), haze)
        behind = verso.above + positive(verso.shade) if verso else np.full_like(shade, np.nan)
        amount = limited_to_source(without_grain(amount, grain), behind, shade, view.stroke)
        amount = where_likely(amount, found.ghost, cutoffs)
        if prediction.crossings:
            amount = np.where(may_be_text(found.text, cutoffs), prediction.crossings[wide], amount)
        amended[part] = amount[inner]

    def likely(part: Window) -> np.ndarray:
        ghost = prediction.ghost[part]
        crossed = prediction.crossings[part] > LEAST_AMOUNT if prediction.crossings else False
        return (where_likely(np.ones(ghost.shape, "f4"), ghost, cutoffs) > 0) | crossed

    in_squares(amend, view.shape, margin=3 * PAPER_REACH, wanted=likely)
    return amended


def labels_of(text: np.ndarray, amount: np.ndarray, cutoffs: Cutoffs) -> np.ndarray:
    """From the logits of `text`: bleed-through is wherever something is lifted."""
    labels = ((amount > LEAST_AMOUNT) & ~may_be_text(text, cutoffs)) * np.uint8(Label.BLEED)
    return np.where(text > max(cutoffs.text, cutoffs.possible_text), np.uint8(Label.TEXT), labels)


def clear_doubtful_marks(amount: Densities, labels: np.ndarray, stroke: float) -> None:
    """Set the `amount` to 0 on doubtful marks, so that `under_text` lifts only text and its edges."""

    def clear(square: Window, wide: Window, inner: Window) -> None:
        beside_text = dilate_by(labels[wide] == Label.TEXT.value, reach)[inner]
        amount.steps[square] *= beside_text | (labels[square] == Label.BLEED.value)

    reach = 1 + round(stroke / 5)
    in_squares(clear, labels.shape, margin=reach)


def safe_share(amount: np.ndarray, safe: np.ndarray, cutoffs: Cutoffs) -> np.ndarray:
    """Rule 2 too. Where something of the page's own may lie in a mark, only part of it is lifted."""
    return amount * cv2.LUT(safe, PROBABILITY[(np.arange(256) + cutoffs.safe_bias).clip(0, 255)])


def may_be_text(text: np.ndarray, cutoffs: Cutoffs) -> np.ndarray:
    """Rule 2. What may be writing stays, though it is not labelled text."""
    return text > cutoffs.possible_text


def where_likely(amount: np.ndarray, ghost: np.ndarray, cutoffs: Cutoffs) -> np.ndarray:
    """Rule 2 too. A ghost that is in doubt stays, and the layer fades out towards it."""
    share = (np.arange(256) - cutoffs.ghost) / LOGIT_STEPS + 0.5
    return amount * cv2.LUT(ghost, share.clip(0, 1).astype("f4"))


def settled_on_paper(
    amount: np.ndarray, density: np.ndarray, text: np.ndarray, share: float, most: float
) -> np.ndarray:
    """Rule 3. Where lifting leaves nearly the level of the paper around, that level settles the amount.

    Nearly is within this `share` of the amount, and no more than `most` darker.
    """
    free = cv2.erode(1 - cv2.LUT(text, PROBABILITY), np.ones((5, 5), "u1")) ** 2
    left = density - amount

    def mean(weight: np.ndarray, sigma: float, cell: int = 1) -> np.ndarray:
        sums, weights = (blur(downsample(each, cell), sigma / cell) for each in (left * weight, weight))
        return upsample(sums / (weights + 1e-9), left.shape)

    near, bare = mean(free + 1e-3, 1.2), free / (1 + (amount / THIN) ** 2) + 1e-6
    level = mean(bare, PAPER_REACH, 4)
    # Marks and paint nearby are no paper.
    level = mean(bare / (1 + (positive(near - level) / THIN) ** 2), PAPER_REACH, 4)
    error, tolerance = near - level, share * blur(amount, 1.2) + 1e-6
    cv2.copyTo(tolerance.clip(0, most), (error > 0).view("u1"), tolerance)
    return positive(amount + free * error / (1 + np.square(np.square(error / tolerance))))


def without_grain(amount: np.ndarray, grain: float) -> np.ndarray:
    """Rule 3 too. Fine detail of the amount that is no stronger than the `grain` is that grain."""
    detail = amount - blur(amount, GRAIN_SCALE)
    limit = (GRAIN_SHARE * amount).clip(-np.inf, grain) ** 2
    return positive(amount - detail * (limit / (blur(detail**2, 2) + 1e-12)).clip(0, 1))


def limited_to_source(amount: np.ndarray, behind: np.ndarray, shade: np.ndarray, stroke: float) -> np.ndarray:
    """Rule 4. A ghost needs a source in the density `behind`. Without one, paint has next to none."""
    unseen = np.isnan(behind)
    most = np.zeros_like(amount)
    if not unseen.all():
        source = blur(cv2.patchNaNs(behind.copy(), 0), 1) - THIN / 2
        # A ghost is its source spread out, and perhaps a little astray.
        near = cv2.dilate(source, np.ones((2 * round(stroke / 2) + 3,) * 2, "u1"))
        spread = cv2.blur(source, (2 * round(2 * stroke) + 1,) * 2)
        most = DARKER_THAN_SOURCE * positive(np.maximum(near, spread))
    if unseen.any():
        most = np.where(unseen, np.maximum(paper_weight(shade) * amount, UNDER_PAINT), most)
    return np.minimum(amount, most)


def drift_on_paper(
    components: np.ndarray, amount: np.ndarray, above: np.ndarray, unmixing: Unmixing
) -> np.ndarray:
    """Rule 5. Where lifting leaves the gray of bare paper, the colour that it leaves is the ghost's too.

    Gives that colour's `components` for a unit of `amount`.
    """
    left, shares = unmixing.left_by(components, amount, above)
    left = [plane - line for plane, line in zip(left, ruled(left), strict=True)]
    power = amount**2
    weight = amount * power / (power + (3 * positive(blur(above - amount, 1))) ** 2 + 1e-4)
    # A regression on the amount around each pixel leaves the paper its own speckle of colour. Under a
    # deep ghost the pixel itself counts, since the lens and JPEG's coarse colour put fringes there.
    itself = power / DEEP_GHOST**2

    def moment(plane: np.ndarray) -> np.ndarray:
        plane = plane * weight
        return blur(plane, DRIFT_SCALE) + itself * plane

    scale = 1 / (moment(amount) + 1e-4)
    drift = [(moment(each) * scale).clip(-MOST_DRIFT, MOST_DRIFT) for each in left]
    return np.array([*drift, *(MOST_DRIFT * share / MAX_PEN_SHARE for share in shares)])


def grain_of(view: WorkingView, found: PredictionMaps, patches: list[Window]) -> float:
    """The standard deviation of the fine detail of bare paper, on the working grid."""
    samples = []
    for at in patches:
        above = view.density.above[at]
        marked = (found.text[at] > as_byte(0.1)) | (found.amount[at] > THIN) | ~view.usable[at]
        samples.append((above - blur(above, GRAIN_SCALE))[~dilate(marked, np.ones((7, 7), "u1"))])
    bare = np.concatenate(samples)
    return 1.48 * float(np.median(np.abs(bare))) if bare.size else 0.0
