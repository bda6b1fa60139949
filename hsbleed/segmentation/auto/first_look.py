"""Learns what a page's bleed-through is like from the network's prediction for a few patches."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hsbleed.imaging.morphology import dilate_by
from hsbleed.inks.direction import Strokes, direction_of
from hsbleed.inks.evidence import PURE_SHARE, reading_of
from hsbleed.inks.survey import Survey
from hsbleed.page import Page
from hsbleed.page.density import SpectralDensity
from hsbleed.page.pose import POSES
from hsbleed.segmentation.auto.channels import LEAST_PROFILE, Profile, slope_of
from hsbleed.segmentation.auto.network import LIKELY_TEXT
from hsbleed.segmentation.auto.prediction import Prediction
from hsbleed.segmentation.auto.unmixing import UNLIKE_PENCIL, Unmixing

# The pixels of a patch to which the spectra are fitted.
SOME = np.s_[::2, ::2]
# The bleed-through of an ink gets a spectrum of its own from this share of all the bleed-through.
MIN_PEN_SHARE = 0.03
# Spectra with a mean of 1 are of different colours from this root mean square difference.
MIN_PEN_COLOUR = 0.45
# Notes in colour have less than this share of the strokes. The bleed-through of a whole page has more.
MAX_NOTE_SHARE = 0.15
# Colour begins to count, and counts fully, if the marks run along the lines by these many standard errors.
LINE_ERRORS = (3, 5)
# It does not count if they read forwards by this logit.
FORWARDS_LOGIT = 1
# The network needs no source if it finds this share of the bleed-through from the strokes alone.
MIN_FOUND_SHARE = 0.7


class Look(NamedTuple):
    """A patch: its density in gray, the pixels `on_paper`, its spectra and inks, and the prediction."""

    above: np.ndarray
    on_paper: np.ndarray
    spectra: SpectralDensity | None
    inks: np.ndarray | None
    found: Prediction


def ghost_profile(looks: list[Look]) -> Profile:
    """Return the profile of what the network takes for bleed-through, away from the text."""
    planes = []
    for above, on_paper, _, _, found in looks:
        ghost = (found.amount > LEAST_PROFILE[0]) & ~dilate_by(found.text > LIKELY_TEXT, 3)
        planes.append([each[on_paper] for each in (above, slope_of(above), ghost)])
    return Profile.of(*map(np.concatenate, zip(*planes, strict=True)))


def coloured_notes(inks: Survey) -> np.ndarray:
    """For each ink, whether it is rare, strongly coloured, and not shown to be of the other side.

    Crayon and paint can be as soft as bleed-through, and would then teach the network their own colour.
    """
    if inks.endmembers is None:
        return np.zeros(len(inks.evidence), bool)
    spectra, gray = inks.endmembers.spectra, inks.endmembers.gray
    shares = np.array([ink.share for ink in inks.evidence])
    distance = np.minimum((spectra - 1) ** 2 @ gray, (spectra - spectra[shares.argmax()]) ** 2 @ gray)
    return (distance > MIN_PEN_COLOUR**2) & (shares < MAX_NOTE_SHARE) & ~inks.is_bleed_through


def may_include_pencil(inks: Survey) -> bool:
    """Return whether the inks of the other side are all as gray as pencil. The user's choice is trusted."""
    assert inks.endmembers is not None
    spectra = inks.endmembers.spectra[inks.is_bleed_through]
    is_gray = spectra.std(axis=1) < UNLIKE_PENCIL * spectra.mean(axis=1)
    return bool(is_gray.all() and not inks.overruled.any())


def is_found_by_shape(looks: list[Look], inks: Survey) -> bool:
    """Return whether a prediction without a source removes most of the inks of the other side."""
    sums = np.zeros(2)
    for look in looks:
        assert look.inks is not None
        bleed = look.inks[inks.is_bleed_through].sum(axis=0)
        weight = bleed * (look.on_paper & (bleed > PURE_SHARE * look.inks.sum(axis=0)))
        found = np.minimum(look.found.amount * (1 - look.found.text.values), look.above)
        sums += (weight * found).sum(), (weight * look.above).sum()
    return bool(sums[0] > MIN_FOUND_SHARE * sums[1])


def writing_weight(looks: list[Look], inks: Survey) -> float:
    """Return, from 0 to 1, how surely what the network takes for bleed-through is writing of the other side.

    Such marks run along the page's lines, and do not read forwards. Faint ones seldom show that they read
    backwards. The spectrum of other marks, such as stains or a pale ink, must not count against them.
    """
    planes = [np.sqrt(look.found.amount * (1 - look.found.text.values) * look.on_paper) for look in looks]
    direction, axis = direction_of(planes, Strokes.of(planes)), inks.pose.turns % 2
    # On a scan that seems mirrored, bleed-through is the softer ink that reads the other way.
    is_mirrored = inks.seems_mirrored and any(ink.reads == "forwards" for ink in inks.evidence)
    reads, logit, *_ = reading_of(direction, inks.pose.mirrored != is_mirrored, axis)
    along, across = (
        direction.best([pose for pose in POSES if pose.turns % 2 == each]) for each in (axis, 1 - axis)
    )
    advantage, error = direction.advantage(along, across)
    return (
        0
        if reads == "forwards" and -logit > FORWARDS_LOGIT
        else float(np.interp(advantage / error, LINE_ERRORS, (0, 1)))
    )


def fit_unmixing(looks: list[Look], page: Page, inks: Survey, has_verso: bool) -> Unmixing:
    """Return the spectra of what the network takes for text and for bleed-through."""

    def sampled(planes: Iterable[np.ndarray]) -> np.ndarray:
        return np.concatenate(
            [plane[SOME][look.on_paper[SOME]] for plane, look in zip(planes, looks, strict=True)]
        )

    spectra = sampled(np.moveaxis(look.spectra.above, 0, 2) for look in looks if look.spectra)
    text = sampled(look.found.text.values for look in looks)
    amount, gray = sampled(look.found.amount for look in looks), page.bands.gray
    if len(inks.evidence) < 2:
        return Unmixing.fit(spectra, gray, text, amount, page.ink)

    # Each further pen of the other side gets its own spectrum, and is left out of the fit of the first.
    strongest = sampled(look.inks.argmax(axis=0) for look in looks if look.inks is not None)
    if not has_verso:
        amount = amount * ~coloured_notes(inks)[strongest]
    weight = amount * (1 - text) ** 2 * (amount > 0.7 * (spectra @ gray))
    masses = np.bincount(strongest, weight * amount, len(inks.evidence))
    first, *others = np.argsort(-masses)
    hues = np.array([(weight * (strongest == ink)) @ spectra for ink in range(len(masses))])
    hues /= (hues @ gray)[:, None] + 1e-9
    # A verso shows the source of every pen, also of one that this side is written with too.
    is_pen = (inks.is_bleed_through | has_verso) & ((hues - hues[first]) ** 2 @ gray > MIN_PEN_COLOUR**2)
    pens = [ink for ink in others if is_pen[ink] and masses[ink] > MIN_PEN_SHARE * masses.sum()]
    rest = ~np.isin(strongest, pens) | (text > LIKELY_TEXT)
    unmixing = Unmixing.fit(spectra[rest], gray, text[rest], amount[rest], page.ink)
    for ink in pens:
        unmixing = unmixing.with_pen(spectra, weight * (strongest == ink), gray)
    return unmixing
