"""Scores of one text mask against another: those of the DIBCO contests, and Rowley-Brooke's errors."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import cv2
import numpy as np
import pandas as pd

from hsbleed.core.errors import InputError
from hsbleed.core.labels import Label
from hsbleed.core.restoration import Restoration
from hsbleed.core.tiles import bounding_box, strips, widened
from hsbleed.evaluation.intervals import SMALLEST_BLOCK, Blocks, Tally, share_interval
from hsbleed.imaging.morphology import mean_stroke_width
from hsbleed.io.masks import Truth, read_mask, read_truth

# DRD weighs a wrong pixel by its neighbours within this reach, and counts blocks of this size.
DRD_REACH, DRD_BLOCK = 2, 8


@dataclass(frozen=True)
class Scores:
    """How well a text mask matches the truth.

    Attributes
    ----------
    precision, recall, f_measure
        Of the text, in per cent.
    psnr
        In dB; infinite for a perfect match.
    drd
        Distance-reciprocal distortion, as the DIBCO tool computes it. Lower is better.
    fg_error, bg_error, tot_error
        The share, from 0 to 1, of the true text that was missed, of everything else that was taken
        for text, and of all pixels that are wrong.
    f_measure_low, f_measure_high
        The 95% interval of the F-measure: how it might turn out on more of the same writing. NaN if
        the truth covers too few places to tell.
    """

    precision: float
    recall: float
    f_measure: float
    psnr: float
    drd: float
    fg_error: float
    bg_error: float
    tot_error: float
    f_measure_low: float = field(default=math.nan, compare=False)
    f_measure_high: float = field(default=math.nan, compare=False)


def score(found: Any, truth: Any, where: Any = None) -> Scores:
    """Score the text that was found against the true text.

    Equation 1 of Rowley-Brooke et al. (2012) divides all three errors by the size of the image,
    but their table fits only errors divided by the size of their own region. This follows the table.

    Parameters
    ----------
    found, truth
        Each a label map, a boolean mask (True is text) or a mask file (black is text); `found` may be a
        `Restoration`. Transparent pixels of the truth are unknown, and are not scored. The truth may also
        be markup, of which only the strokes are scored.
    where
        A mask of the pixels to score: True in an array, black in a file. By default, all that are known.

    Examples
    --------
    >>> truth = np.array([[True, True, False, False]])
    >>> scores = score(np.array([[1, 2, 0, 0]]), truth)
    >>> scores.precision, scores.recall, scores.fg_error
    (100.0, 50.0, 0.5)
    """
    text = read_mask(found.labels if isinstance(found, Restoration) else found)
    frame = found.original if isinstance(found, Restoration) else text.shape
    return Yardstick(within(read_truth(truth, frame), where)).score(text)


def within(truth: Truth, where: Any) -> Truth:
    """Return `truth`, known only inside the mask `where`, if there is one."""
    if where is None:
        return truth
    known = read_mask(where, truth.text.shape) & (True if truth.known is None else truth.known)
    if not known.any():
        raise InputError("The mask `where` holds no pixel that the truth knows: mark in it those to score.")
    return Truth(truth.text & known, known, None if truth.bleed is None else truth.bleed & known)


class Yardstick:
    """One truth, ready to score any number of text masks."""

    def __init__(self, truth: Truth) -> None:
        # A patch then scores exactly as it would if it were cut out.
        self._box = (slice(None), slice(None)) if truth.known is None else bounding_box(truth.known)
        self._text = truth.text[self._box]
        self._known = np.ones_like(self._text) if truth.known is None else truth.known[self._box]
        self._stroke = mean_stroke_width([self._text])
        self._blocks = Blocks.over(self._known, SMALLEST_BLOCK * self._stroke)

    def tally(self, found: np.ndarray) -> Tally:
        """Return the F-measure of `found`, block by block."""
        found, sums = found[self._box] & self._known, self._blocks.sums
        return Tally(200 * sums(found & self._text), sums(found) + sums(self._text))

    def score(self, found: np.ndarray) -> Scores:
        tally, text, size = self.tally(found), self._text, int(np.count_nonzero(self._known))
        found = found[self._box] & self._known
        hits, claimed, wanted = (int(np.count_nonzero(mask)) for mask in (found & text, found, text))
        missed, extra = wanted - hits, claimed - hits
        wrong = (missed + extra) / size
        # At best, each square of a stroke's width is a trial of its own.
        low, high = share_interval(tally, max_trials=(claimed + wanted) / 2 / self._stroke**2)
        return Scores(
            precision=100 * hits / claimed if claimed else 100.0 * (not wanted),
            recall=100 * hits / wanted if wanted else 100.0,
            f_measure=_f_measure(found, text),
            psnr=10 * math.log10(1 / wrong) if wrong else math.inf,
            drd=_drd(found, text, self._known) if wrong else 0.0,
            fg_error=missed / max(wanted, 1),
            bg_error=extra / max(size - wanted, 1),
            tot_error=wrong,
            f_measure_low=low,
            f_measure_high=high,
        )


def agreement(results: Mapping[str, Any]) -> pd.DataFrame:
    """Return the F-measure, in per cent, between the text of each two results. Needs no truth.

    Parameters
    ----------
    results
        By name, anything that `score` takes.
    """
    masks: dict[str, np.ndarray] = {}
    for name, result in results.items():
        masks[name] = read_mask(result, next((mask.shape for mask in masks.values()), None))
    table = pd.DataFrame(100.0, index=list(masks), columns=list(masks))
    for one, other in combinations(masks, 2):
        table.loc[one, other] = table.loc[other, one] = _f_measure(masks[one], masks[other])
    return table


def binarize(image: Any) -> np.ndarray:
    """Return the text that Gatos's method finds in an image, as a boolean mask.

    Rowley-Brooke et al. (2012) binarize every restoration in this way before scoring it, so that
    methods with different kinds of output are compared fairly.
    """
    from hsbleed.pipeline.restoring import segment

    return np.asarray(segment(image, method="gatos").values == Label.TEXT.value)


def _f_measure(one: np.ndarray, other: np.ndarray) -> float:
    both = np.count_nonzero(one) + np.count_nonzero(other)
    return float(200 * np.count_nonzero(one & other) / both) if both else 100.0


def _drd(found: np.ndarray, truth: np.ndarray, known: np.ndarray) -> float:
    """Return the DRD. Like the DIBCO tool, it counts whole blocks only, and no pixel outside or unknown."""
    distance = np.hypot(*np.mgrid[-DRD_REACH : DRD_REACH + 1, -DRD_REACH : DRD_REACH + 1])
    weights = np.divide(1, distance, out=np.zeros_like(distance), where=distance > 0)
    weights /= weights.sum()
    distortion = 0.0
    for rows in strips(truth.shape):
        wide, inner = widened(rows, DRD_REACH, len(truth))
        for value in True, False:
            alike = ((truth[wide] == value) & known[wide]).astype("f4")
            near = cv2.filter2D(alike, -1, weights, borderType=cv2.BORDER_CONSTANT)[inner]
            distortion += near[(truth[rows] == value) & (found[rows] != value)].sum(dtype="f8")
    whole_blocks = tuple(slice(size - size % DRD_BLOCK) for size in truth.shape)
    cells = len(truth) // DRD_BLOCK, DRD_BLOCK, truth.shape[1] // DRD_BLOCK, DRD_BLOCK
    has_text, has_other = (mask[whole_blocks].reshape(cells).any((1, 3)) for mask in (truth, known & ~truth))
    mixed = np.count_nonzero(has_text & has_other)
    return float(distortion / mixed) if mixed else math.inf
