"""Scores of one text mask against another: those of the DIBCO contests, and Rowley-Brooke's errors."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import cv2
import numpy as np
import pandas as pd

from hsbleed.core.labels import Label
from hsbleed.core.tiles import strips, widened
from hsbleed.io.masks import read_mask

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
    """

    precision: float
    recall: float
    f_measure: float
    psnr: float
    drd: float
    fg_error: float
    bg_error: float
    tot_error: float


def score(found: Any, truth: Any) -> Scores:
    """Score the text that was found against the true text.

    Equation 1 of Rowley-Brooke et al. (2012) divides all three errors by the size of the image,
    but their table fits only errors divided by the size of their own region. This follows the table.

    Parameters
    ----------
    found, truth
        Each a label map, a boolean mask (True is text) or a mask file (black is text).

    Examples
    --------
    >>> truth = np.array([[True, True, False, False]])
    >>> scores = score(np.array([[1, 2, 0, 0]]), truth)
    >>> scores.precision, scores.recall, scores.fg_error
    (100.0, 50.0, 0.5)
    """
    found = read_mask(found)
    truth = read_mask(truth, found.shape)
    hits, claimed, wanted = (int(np.count_nonzero(mask)) for mask in (found & truth, found, truth))
    missed, extra = wanted - hits, claimed - hits
    wrong = (missed + extra) / truth.size
    return Scores(
        precision=100 * hits / claimed if claimed else 100.0 * (not wanted),
        recall=100 * hits / wanted if wanted else 100.0,
        f_measure=_f_measure(found, truth),
        psnr=10 * math.log10(1 / wrong) if wrong else math.inf,
        drd=_drd(found, truth) if wrong else 0.0,
        fg_error=missed / max(wanted, 1),
        bg_error=extra / max(truth.size - wanted, 1),
        tot_error=wrong,
    )


def agreement(results: Mapping[str, Any]) -> pd.DataFrame:
    """The F-measure, in per cent, between the text of each two results. Needs no truth.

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
    """The text that Gatos's method finds in an image, as a boolean mask.

    Rowley-Brooke et al. (2012) put every restoration through this before scoring it, so that
    methods with unlike outputs meet on equal terms.
    """
    from hsbleed.pipeline.restoring import segment

    return np.asarray(segment(image, method="gatos").values == Label.TEXT.value)


def _f_measure(one: np.ndarray, other: np.ndarray) -> float:
    both = np.count_nonzero(one) + np.count_nonzero(other)
    return float(200 * np.count_nonzero(one & other) / both) if both else 100.0


def _drd(found: np.ndarray, truth: np.ndarray) -> float:
    """Like the DIBCO tool, this counts whole blocks only, and nothing beyond the border."""
    distance = np.hypot(*np.mgrid[-DRD_REACH : DRD_REACH + 1, -DRD_REACH : DRD_REACH + 1])
    weights = np.divide(1, distance, out=np.zeros_like(distance), where=distance > 0)
    weights /= weights.sum()
    distortion = 0.0
    for rows in strips(truth.shape):
        wide, inner = widened(rows, DRD_REACH, len(truth))
        for value in True, False:
            alike = (truth[wide] == value).astype("f4")
            near = cv2.filter2D(alike, -1, weights, borderType=cv2.BORDER_CONSTANT)[inner]
            distortion += near[(truth[rows] == value) & (found[rows] != value)].sum(dtype="f8")
    down, across = (size // DRD_BLOCK for size in truth.shape)
    blocks = truth[: down * DRD_BLOCK, : across * DRD_BLOCK].reshape(down, DRD_BLOCK, across, DRD_BLOCK)
    mixed = np.count_nonzero(blocks.any(axis=(1, 3)) & ~blocks.all(axis=(1, 3)))
    return float(distortion / mixed) if mixed else math.inf
