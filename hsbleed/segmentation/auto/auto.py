"""The default method."""

from dataclasses import replace

import cv2
import numpy as np

from hsbleed.core.labels import UNMARKED
from hsbleed.core.ranges import check_range
from hsbleed.core.side import Segmentation, Side
from hsbleed.page import page_of
from hsbleed.segmentation.auto.lines import frames
from hsbleed.segmentation.auto.network import Odds, as_byte, judge, judge_unmixed, weights_checksum
from hsbleed.segmentation.auto.other_inks import other_inks
from hsbleed.segmentation.auto.reverse import Behind, face_to_face, reach_of, without_source
from hsbleed.segmentation.auto.second_ink import reconciled
from hsbleed.segmentation.auto.slant import unbiased
from hsbleed.segmentation.auto.spectrum import Unmixed, unmix
from hsbleed.segmentation.auto.strokes import corrected, lesson_of
from hsbleed.segmentation.auto.verdict import Verdict
from hsbleed.segmentation.auto.view import View, view_of

# As shares of the ink's density: the least of an unwanted ink that is not noise,
# and the least of the wanted one that shows a stroke crossing it.
UNWANTED_DEPTH, WANTED_DEPTH = 0.1, 0.2


def auto(side: Side, *, strength: float = 0.5) -> Segmentation:
    """Label by the look of the strokes, their spectra, the other side and the user's markup.

    Small networks weigh whichever of these there are. What they doubt is labelled paper, and stays.
    Fails on one gray side where a ghost is as sharp and dark as ink, or an ink as soft and pale as
    a ghost: give the verso, or markup.

    Parameters
    ----------
    strength
        From 0, which removes only what is surely bleed-through, to 1, which removes what may be.
    """
    check_range("strength", strength, 0, 1)
    view = view_of(page_of(side))
    if side.reverse is None:
        return _segment(view, side.markup, None, strength)
    back = view_of(page_of(side.reverse.side))
    behind_front, behind_back = face_to_face(view, back, side.reverse)
    verso = _segment(back, side.reverse.side.markup, behind_back, strength)
    return replace(_segment(view, side.markup, behind_front, strength), reverse=verso)


def _segment(view: View, markup: np.ndarray | None, behind: Behind | None, strength: float) -> Segmentation:
    lesson = lesson_of(view, markup)
    taught = bool(lesson.remove.any())
    if behind is None:
        spared = inks = other_inks(view, lesson)
        odds = unbiased(view, judge(view.own, view.ink, task="Reading the strokes"))
    else:
        # The other side settles whether a foreign colour is this side's, so only taught inks are sought.
        inks = other_inks(view, lesson) if lesson.keep.any() else None
        spared = without_source(view, behind) if inks is None else without_source(view, behind) | inks
        odds = behind.odds
    unmixed, separation = unmix(view, lesson, spared, odds)
    if unmixed is None:
        odds = corrected(odds, lesson)
    elif taught:
        spectral = _as_taught(view, unmixed)
        odds = spectral if behind is None else _either_removes(odds, spectral)
        # The user's word on a spectrum outweighs our own.
        spared = None if spared is None else spared & (unmixed.ghost < 0.35 * view.own)
    else:
        spectral = judge_unmixed(view.own, unmixed.ghost, unmixed.ink, view.ink, task="Reading the spectra")
        spectral = reconciled(view, odds, spectral, unmixed.ghost)
        odds = spectral if behind is None else _both(odds, spectral)

    verdict = Verdict(view, odds)
    if not taught:
        verdict.spare(frames(view))
    if spared is not None:
        verdict.spare(spared)
    if inks is not None and not taught:
        verdict.adopt(inks)
    if unmixed is not None:
        verdict.corroborate(unmixed.ghost)
    verdict.confine(view.working(view.page.leaf.astype("f4")) > 0)
    reach = None if behind is None or taught else reach_of(view, behind.density, odds)
    labels, confidence = verdict.decide(strength, reach)
    labels[~view.page.leaf], confidence[~view.page.leaf] = 0, 255
    if markup is not None:
        drawn = markup != UNMARKED
        labels[drawn], confidence[drawn] = markup[drawn], 255
    findings = {
        "network_sha256": weights_checksum(),
        "stroke_width": round(view.stroke * view.factor, 2),
        "ink_density": round(view.ink, 3),
        "resampled_by": round(1 / view.factor, 3),
        "used_verso": behind is not None,
        "used_spectra": unmixed is not None,
        "spectral_separation": separation,
    }
    return Segmentation(labels, {"strength": strength}, findings, confidence)


def _as_taught(view: View, unmixed: Unmixed) -> Odds:
    """Read a side on which the user has shown what to remove."""
    ink, ghost = unmixed.ink.astype("f4"), unmixed.ghost
    # The two unmixed planes leave out whatever is neither, and the bands that show them least well.
    # They go to the spatial network, since the spectral one has learnt to defend a second ink.
    odds = judge(ink + ghost, view.ink, ghost=ghost, task="Reading the spectra")
    # Even that will not call crisp writing a ghost on its spectrum alone, but the user has.
    unwanted = (ghost > np.maximum(3 * ink, UNWANTED_DEPTH * view.ink)) & (ink < WANTED_DEPTH * view.ink)
    return Odds(odds.text * ~unwanted, np.where(unwanted, np.uint8(255), odds.bleed))


def _either_removes(first: Odds, second: Odds) -> Odds:
    return Odds(np.minimum(first.text, second.text), np.maximum(first.bleed, second.bleed))


def _both(two_sided: Odds, spectral: Odds) -> Odds:
    """Pool two opinions. Spectra only settle what kind a mark is."""
    marked = two_sided.text > as_byte(0.2)
    bleed = np.maximum(two_sided.bleed, spectral.bleed * marked)
    return Odds(cv2.addWeighted(two_sided.text, 0.5, spectral.text, 0.5, 0), bleed)
