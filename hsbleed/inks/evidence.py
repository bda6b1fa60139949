"""Measures each ink, and decides once for the page whether it belongs to the other side."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import cv2
import numpy as np

from hsbleed.core.tiles import in_parallel
from hsbleed.imaging.filters import blur
from hsbleed.inks.direction import Direction, Strokes, direction_of
from hsbleed.page.pose import POSES

# A pixel stands for an ink if that ink has this share of its density.
PURE_SHARE = 0.75
# An ink is compared with the page's main ink, which has at least this share of the strokes.
MAIN_SHARE = 0.1
# Bleed-through has edges at least this many times as wide as those of the main ink. It needs the second
# value if the direction of the main ink is not clear.
SOFTER, CLEARLY_SOFTER = 1.0, 1.15
# A stroke has a source if the verso is at least this many times as dark there.
SOURCE_RATIO = 0.9
# Bleed-through correlates this well with the verso, and this share of its strokes has a source.
MIN_CORRELATION, MIN_SOURCED = 0.3, 0.65

Reading = Literal["forwards", "backwards", "unclear"]
Verdict = Literal["this side", "bleed-through", "unclear"]


@dataclass(frozen=True)
class Evidence:
    """What was measured of one ink, and the decision that follows.

    Attributes
    ----------
    share
        Its share of the strokes that were sampled.
    edge_width
        The width of the edges of its strokes, in pixels of the working grid. Bleed-through is softer.
    reads
        "forwards", "backwards" or "unclear".
    backwards_logit, backwards_error
        The direction classifier's mean logit for reading backwards, and its standard error.
    turns
        The quarter turns, counterclockwise, by which its writing lies.
    verso_correlation, with_source
        Its correlation with the verso, and the share of its strokes behind which the verso is as dark. None
        without a verso.
    verdict
        "this side", "bleed-through" or "unclear". An unclear ink is not removed for its spectrum.
    reason
        Why, in words.
    """

    share: float
    edge_width: float
    reads: Reading
    backwards_logit: float
    backwards_error: float
    turns: int
    verso_correlation: float | None = None
    with_source: float | None = None
    verdict: Verdict = "unclear"
    reason: str = "its direction is not clear"


def measure_inks(
    amounts: Sequence[np.ndarray], shares: np.ndarray, versos: Sequence[np.ndarray] | None, mirrored: bool
) -> list[Evidence]:
    """Measure each ink on some patches of ``(ink, y, x)`` `amounts`, and of the density of the verso.

    `mirrored` says that the side's own writing reads backwards.
    """
    totals = [each.sum(axis=0) for each in amounts]

    def measured(ink: int) -> tuple[float, Direction, tuple[float, float] | tuple[()]]:
        planes = [each[ink] for each in amounts]
        # At crossings the amounts are the least exact.
        strokes = Strokes.of([plane**2 / (total + 1e-3) for plane, total in zip(planes, totals, strict=True)])
        pure = [_pure(plane, total, strokes) for plane, total in zip(planes, totals, strict=True)]
        relation = _against_verso(planes, versos, pure) if versos else ()
        return _edge_width(totals, pure, strokes), direction_of(planes, strokes), relation

    widths, directions, relations = zip(*in_parallel(measured, range(len(shares))), strict=True)
    main = min(range(len(widths)), key=lambda ink: (shares[ink] < min(MAIN_SHARE, shares.max()), widths[ink]))
    axis = directions[main].pose.turns % 2
    return [
        Evidence(float(share), width, *reading_of(direction, mirrored, axis), *relation)
        for share, width, direction, relation in zip(shares, widths, directions, relations, strict=True)
    ]


def reading_of(direction: Direction, mirrored: bool, axis: int) -> tuple[Reading, float, float, int]:
    """Return how writing reads, the logit and error for backwards, and its turns.

    Writing may read forwards in any orientation, but bleed-through runs along the `axis` of the page's lines.
    """
    forwards = direction.best([pose for pose in POSES if pose.mirrored == mirrored])
    backwards = direction.best(
        [pose for pose in POSES if pose.mirrored != mirrored and pose.turns % 2 == axis]
    )
    logit, error = direction.advantage(backwards, forwards)
    if direction.prefers(backwards, forwards):
        return "backwards", logit, error, backwards.turns
    return "forwards" if direction.prefers(forwards, backwards) else "unclear", logit, error, forwards.turns


def decided(inks: list[Evidence]) -> list[Evidence]:
    """Return the `inks` with their verdicts."""
    main = main_ink(inks)
    verdicts = (_by_verso(ink) if ink.with_source is not None else _by_direction(ink, main) for ink in inks)
    return [
        replace(ink, verdict=verdict, reason=why) for ink, (verdict, why) in zip(inks, verdicts, strict=True)
    ]


def main_ink(inks: list[Evidence]) -> Evidence:
    """Return the sharpest of the inks that can be read. Ruling is often sharper, but has no direction."""
    readable = [ink for ink in inks if ink.reads != "unclear"]
    # An ink that is sharper than all that read backwards is the main one even if it cannot be read.
    if not any(ink.reads == "forwards" for ink in readable):
        readable += [ink for ink in inks if ink.share >= MAIN_SHARE]
    return min(readable or inks, key=lambda ink: ink.edge_width)


def _by_verso(ink: Evidence) -> tuple[Verdict, str]:
    assert ink.with_source is not None
    assert ink.verso_correlation is not None
    if ink.with_source >= MIN_SOURCED and ink.verso_correlation >= MIN_CORRELATION:
        return "bleed-through", "it follows the writing of the verso"
    if ink.with_source <= 1 - MIN_SOURCED:
        return "this side", "most of it has no source on the verso"
    return "unclear", "only a part of it has a source on the verso"


def _by_direction(ink: Evidence, main: Evidence) -> tuple[Verdict, str]:
    if main.reads == "backwards":
        return "unclear", "the sharpest ink reads backwards, so the scan may be mirrored"
    if ink.reads == "forwards":
        return "this side", "it reads forwards"
    if ink.reads == "unclear":
        return "unclear", "its direction is not clear"
    if ink.edge_width < main.edge_width * (SOFTER if main.reads == "forwards" else CLEARLY_SOFTER):
        return "unclear", "it reads backwards, but is not softer than the main ink"
    if main.backwards_logit > 0.25 * ink.backwards_logit:
        return "unclear", "it reads backwards, but the main ink may do so too"
    return "bleed-through", "it reads backwards, and is softer than the main ink"


def _pure(amount: np.ndarray, total: np.ndarray, strokes: Strokes) -> np.ndarray:
    """The pixels in and beside the strokes of one ink, where no other crosses them."""
    return (blur(amount, 2) > PURE_SHARE * blur(total, 2)) & (blur(amount, 1) > 0.25 * strokes.depth)


def edges_of(density: np.ndarray, min_depth: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the pixels on the edges of strokes, and an edge's width: the stroke's depth over its slope."""
    slope = cv2.magnitude(*(cv2.Sobel(density, -1, x, 1 - x, scale=1 / 8) for x in (0, 1)))
    steepest, depth = (cv2.dilate(each, np.ones((7, 7), "u1")) for each in (slope, blur(density, 0.7)))
    return (slope > 0.8 * steepest) & (depth > min_depth), depth / (slope + 1e-6)


def _edge_width(totals: Sequence[np.ndarray], pure: Sequence[np.ndarray], strokes: Strokes) -> float:
    widths = []
    for total, chosen in zip(totals, pure, strict=True):
        edges, width = edges_of(total, 0.4 * strokes.depth)
        widths.append(width[edges & chosen])
    found = np.concatenate(widths)
    return float(np.median(found)) if found.size else strokes.width


def _against_verso(
    amounts: Sequence[np.ndarray], versos: Sequence[np.ndarray], pure: Sequence[np.ndarray]
) -> tuple[float, float]:
    sums = np.zeros(5)
    for amount, verso, chosen in zip(amounts, versos, pure, strict=True):
        seen, verso = np.isfinite(verso), np.nan_to_num(verso)
        ours, theirs = ((blur(each, 1.5) - cv2.blur(each, (31, 31)))[seen] for each in (amount, verso))
        sourced = cv2.dilate(blur(verso, 1), np.ones((3, 3), "u1")) > SOURCE_RATIO * blur(amount, 1)
        counts = (np.count_nonzero(each) for each in (sourced & chosen & seen, chosen & seen))
        sums += ours @ theirs, ours @ ours, theirs @ theirs, *counts
    return float(sums[0] / (np.sqrt(sums[1] * sums[2]) + 1e-9)), float(sums[3] / max(sums[4], 1))
