"""Learns what a page's ghost is like on a few patches."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hsbleed.core.tiles import Window, in_parallel
from hsbleed.imaging.morphology import dilate_by
from hsbleed.page.patches import on_paper
from hsbleed.page.pose import Pose
from hsbleed.page.view import View
from hsbleed.segmentation.auto.channels import LEAST_PROFILE, Profile, Tile, slope_of
from hsbleed.segmentation.auto.model import Model
from hsbleed.segmentation.auto.network import LIKELY_TEXT, PROBABILITY, Prediction, as_byte, predict
from hsbleed.segmentation.auto.unmixing import LEAST_NOISE, Unmixing

# The pixels of a patch to which the spectra are fitted.
SOME = np.s_[::2, ::2]
# A mark has this share of the ink's density.
LEAST_DEPTH = 0.15
MOSTLY = 0.6
# Of such marks, gray lifts less than the first share if they are ink, and more than the second if a ghost.
AGREEMENT = (0.11, 0.19)
# Likewise of those that gray does not take for text, if they are stains and if a ghost.
STAINS = (0.33, 0.48)
# Where gray lifts this share, it can tell the ghost without help, and what it takes for text is text.
GRAY_SUFFICES = 0.6


class FirstLook(NamedTuple):
    """A page in gray has no `unmixing`, and one with a verso needs no `profile`."""

    unmixing: Unmixing | None
    profile: Profile | None


def first_look(model: Model, view: View, patches: list[Window], pose: Pose) -> FirstLook:
    """Read a side's busy `patches` in gray, and learn from that."""
    usable = [at for at in patches if on_paper(view, at)[SOME].any()]
    if not usable or (view.verso is not None and view.page.bands.count < 2):
        return FirstLook(None, None)

    def look(at: Window) -> Prediction:
        side, verso = view.sides(at)
        return predict(model, Tile(side, view.page.ink, verso=verso), pose)

    unmixing, readings = None, list(in_parallel(look, usable))
    if view.page.bands.count > 1:
        unmixing, readings = _unmixed(model, pose, view, usable, readings)
    return FirstLook(unmixing, ghost_profile(view, usable, readings) if view.verso is None else None)


def ghost_profile(view: View, patches: list[Window], readings: list[Prediction]) -> Profile:
    """That of what the network takes for ghost, clear of the text."""
    planes = []
    for at, found in zip(patches, readings, strict=True):
        above, paper = view.density.above[at], on_paper(view, at)
        ghost = (found.amount > LEAST_PROFILE[0]) & ~dilate_by(found.text > as_byte(LIKELY_TEXT), 3)
        planes.append([each[paper] for each in (above, slope_of(above), ghost)])
    return Profile.of(*map(np.concatenate, zip(*planes, strict=True)))


def _unmixed(
    model: Model, pose: Pose, view: View, patches: list[Window], in_gray: list[Prediction]
) -> tuple[Unmixing | None, list[Prediction]]:
    """The spectra of what the network takes for text and for ghost, and the readings to go by."""
    seen, gray = list(in_parallel(view.spectra, patches)), view.page.bands.gray
    samples = [on_paper(view, at)[SOME] for at in patches]

    def sampled(planes: Iterable[np.ndarray]) -> np.ndarray:
        return np.concatenate([plane[SOME][sample] for plane, sample in zip(planes, samples, strict=True)])

    def verdict(readings: list[Prediction]) -> tuple[np.ndarray, np.ndarray]:
        return PROBABILITY[sampled(each.text for each in readings)], sampled(each.amount for each in readings)

    spectra, (text, amount) = sampled(np.moveaxis(each, 0, 2) for each, _ in seen), verdict(in_gray)
    if np.ptp(spectra, axis=1).max() < LEAST_NOISE / 10:  # A gray picture, saved as one in colour.
        return None, in_gray
    rough = Unmixing.fit(spectra, gray, text, amount, view.page.ink)

    def look(index: int) -> Prediction:
        (side, verso), (groups, tint) = view.sides(patches[index]), seen[index]
        return predict(
            model,
            Tile(side, view.page.ink, rough.colour(rough.components(groups), side.above, tint), verso),
            pose,
        )

    # A second look, with the first one's unmixing, mends its mistakes and so gives purer spectra.
    in_colour = list(in_parallel(look, range(len(patches))))
    unmixing = Unmixing.fit(spectra, gray, *verdict(in_colour), view.page.ink)
    unmixing = corroborated(unmixing, spectra, spectra @ gray, text, amount, view.page.ink)
    return unmixing, in_colour if unmixing.belief > 0.5 else in_gray


def corroborated(
    unmixing: Unmixing,
    spectra: np.ndarray,
    depth: np.ndarray,
    text: np.ndarray,
    amount: np.ndarray,
    ink: float,
) -> Unmixing:
    """Rule 1. A spectrum is the ghost's only as far as the marks that have it look like ghosts without it.

    Otherwise it is that of a second ink or of a stain, of which the first look mistook a little. The chance
    of `text` and the `amount` are those found in gray.
    """
    of_ghost = np.minimum(spectra @ unmixing.weights[:, 0] / unmixing.contrast, depth)
    of_ghost = of_ghost * ((depth > LEAST_DEPTH * ink) & (of_ghost > depth * MOSTLY))
    lifted = np.minimum(amount * (1 - text), of_ghost).sum()
    agreement, off_the_text = (
        lifted / (marks.sum() + 1e-9) if of_ghost.any() else 1 for marks in (of_ghost, of_ghost * (1 - text))
    )
    belief = float(min(np.interp(agreement, AGREEMENT, (0, 1)), np.interp(off_the_text, STAINS, (0, 1))))
    overrules = agreement < GRAY_SUFFICES or unmixing.is_distinct
    return replace(unmixing, belief=belief, overrules=bool(overrules))
