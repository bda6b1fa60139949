"""Learns what a page's bleed-through is like from the network's prediction for a few patches."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hsbleed.imaging.morphology import dilate_by
from hsbleed.inks.survey import Survey
from hsbleed.page import Page
from hsbleed.page.density import SpectralDensity
from hsbleed.segmentation.auto.channels import LEAST_PROFILE, Profile, slope_of
from hsbleed.segmentation.auto.network import LIKELY_TEXT, PROBABILITY, Prediction, as_byte
from hsbleed.segmentation.auto.unmixing import Unmixing

# The pixels of a patch to which the spectra are fitted.
SOME = np.s_[::2, ::2]
# The bleed-through of an ink gets a spectrum of its own from this share of all the bleed-through.
MIN_PEN_SHARE = 0.03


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
        ghost = (found.amount > LEAST_PROFILE[0]) & ~dilate_by(found.text > as_byte(LIKELY_TEXT), 3)
        planes.append([each[on_paper] for each in (above, slope_of(above), ghost)])
    return Profile.of(*map(np.concatenate, zip(*planes, strict=True)))


def fit_unmixing(looks: list[Look], page: Page, inks: Survey) -> Unmixing:
    """Return the spectra of what the network takes for text and for bleed-through."""

    def sampled(planes: Iterable[np.ndarray]) -> np.ndarray:
        return np.concatenate(
            [plane[SOME][look.on_paper[SOME]] for plane, look in zip(planes, looks, strict=True)]
        )

    spectra = sampled(np.moveaxis(look.spectra.above, 0, 2) for look in looks if look.spectra)
    text = PROBABILITY[sampled(look.found.text for look in looks)]
    amount, gray = sampled(look.found.amount for look in looks), page.bands.gray
    if len(inks.evidence) < 2:
        return Unmixing.fit(spectra, gray, text, amount, page.ink)

    # Each further pen of the other side gets its own spectrum, and is left out of the fit of the first.
    strongest = sampled(look.inks.argmax(axis=0) for look in looks if look.inks is not None)
    weight = amount * (1 - text) ** 2 * (amount > 0.7 * (spectra @ gray))
    masses = np.bincount(strongest, weight * amount, len(inks.evidence))
    others = np.argsort(-masses)[1:]
    pens = [
        ink for ink in others if inks.evidence[ink].has_source and masses[ink] > MIN_PEN_SHARE * masses.sum()
    ]
    rest = ~np.isin(strongest, pens)
    unmixing = Unmixing.fit(spectra[rest], gray, text[rest], amount[rest], page.ink)
    for ink in pens:
        unmixing = unmixing.with_pen(spectra, weight * (strongest == ink), gray)
    return unmixing
