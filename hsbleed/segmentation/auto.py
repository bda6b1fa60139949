"""The default method."""

from dataclasses import replace

import cv2
import numpy as np

from hsbleed.evidence.leaf import find_leaf
from hsbleed.evidence.lines import frames
from hsbleed.evidence.network import EVEN, Odds, as_byte, judge, weights_checksum
from hsbleed.evidence.other_inks import other_inks
from hsbleed.evidence.reverse import Behind, face_to_face, reach_of, without_source
from hsbleed.evidence.slant import unbiased
from hsbleed.evidence.spectrum import Unmixing, unmix
from hsbleed.evidence.strokes import corrected, lesson_of
from hsbleed.evidence.verdict import Verdict
from hsbleed.evidence.view import View, view_of
from hsbleed.labels import UNMARKED
from hsbleed.ranges import check_range
from hsbleed.segmentation.side import Segmentation, Side

# As shares of the ink's density: the least of an unwanted ink that is not noise,
# and the least of the wanted one that shows a stroke crossing it.
UNWANTED_DEPTH, WANTED_DEPTH = 0.1, 0.2


def auto(side: Side, *, strength: float = 0.5) -> Segmentation:
    """Label by the look of the strokes, their spectra, the other side and the user's markup.

    A small network weighs whichever of these there are. What it doubts is labelled paper, and stays.
    Fails on one gray side where a ghost is as sharp and dark as ink, or an ink as soft and pale as
    a ghost: give the verso, or markup.

    Parameters
    ----------
    strength
        From 0, which removes only what is surely bleed-through, to 1, which removes what may be.
    """
    check_range("strength", strength, 0, 1)
    view = view_of(side.cube)
    if side.reverse is None:
        return _segment(view, side.markup, None, strength)
    back = view_of(side.reverse.side.cube)
    behind_front, behind_back = face_to_face(view, back, side.reverse)
    verso = _segment(back, side.reverse.side.markup, behind_back, strength)
    return replace(_segment(view, side.markup, behind_front, strength), reverse=verso)


def _segment(view: View, markup: np.ndarray | None, behind: Behind | None, strength: float) -> Segmentation:
    lesson = lesson_of(view, markup)
    taught = bool(lesson.remove.any())
    if behind is None:
        spared = inks = other_inks(view, lesson)
        unmixing = unmix(view, lesson, spared)
        odds = _with_spectra(view, unmixing)
        odds = unbiased(view, odds) if unmixing.ghost is None else odds
    else:
        # The other side settles whether a foreign colour is this side's, so only taught inks are sought.
        inks = other_inks(view, lesson) if lesson.keep.any() else None
        spared = without_source(view, behind) if inks is None else without_source(view, behind) | inks
        odds = behind.odds
        unmixing = unmix(view, lesson, spared, odds)
        if unmixing.ghost is not None:
            odds = _both(odds, _with_spectra(view, unmixing), taught)
    if unmixing.ghost is None:
        odds = corrected(odds, lesson)
    elif taught and spared is not None:
        # The user's word on a spectrum outweighs our own.
        spared = spared & (unmixing.ghost < 0.35 * view.own)

    verdict = Verdict(view, odds)
    if not taught:
        verdict.spare(frames(view))
    if spared is not None:
        verdict.spare(spared)
    if inks is not None and not taught:
        verdict.adopt(inks)
    if unmixing.ghost is not None:
        verdict.corroborate(unmixing.ghost)
    verdict.confine(find_leaf(view.paper, view.own, odds.text > EVEN, view.stroke))
    reach = None if behind is None or taught else reach_of(view, behind.density, odds)
    labels, confidence = verdict.decide(strength, reach)
    if markup is not None:
        drawn = markup != UNMARKED
        labels[drawn], confidence[drawn] = markup[drawn], 255
    findings = {
        "network_sha256": weights_checksum(),
        "stroke_width": round(view.stroke * view.factor, 2),
        "ink_density": round(view.ink, 3),
        "resampled_by": round(1 / view.factor, 3),
        "used_verso": behind is not None,
        "used_spectra": unmixing.ghost is not None,
        "spectral_separation": unmixing.separation,
    }
    return Segmentation(labels, {"strength": strength}, findings, confidence)


def _with_spectra(view: View, unmixing: Unmixing) -> Odds:
    ink, ghost = unmixing.ink, unmixing.ghost
    if ink is None or ghost is None:
        return judge(view.own, view.ink, ghost=ghost, task="Reading the strokes")
    # The two unmixed planes leave out whatever is neither, and the bands that show them least well.
    odds = judge(ink + ghost, view.ink, ghost=ghost, task="Reading the strokes")
    # The network will not call crisp writing a ghost on its spectrum alone, but the user has.
    unwanted = (ghost > np.maximum(3 * ink, UNWANTED_DEPTH * view.ink)) & (ink < WANTED_DEPTH * view.ink)
    return Odds(odds.text * ~unwanted, np.where(unwanted, np.uint8(255), odds.bleed))


def _both(two_sided: Odds, spectral: Odds, taught: bool) -> Odds:
    """Pool two opinions. Unless the user taught them, spectra only settle what kind a mark is."""
    if taught:
        return Odds(np.minimum(two_sided.text, spectral.text), np.maximum(two_sided.bleed, spectral.bleed))
    marked = two_sided.text > as_byte(0.2)
    bleed = np.maximum(two_sided.bleed, spectral.bleed * marked)
    return Odds(cv2.addWeighted(two_sided.text, 0.5, spectral.text, 0.5, 0), bleed)
