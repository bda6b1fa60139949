"""Learns the spectra of a page's ink, bleed-through and paper, and unmixes them."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from hsbleed.core.tiles import in_parallel
from hsbleed.segmentation.auto.filters import Examples, ghost_filter, ink_filter, with_main_ink
from hsbleed.segmentation.auto.network import Odds, as_byte, judge, judge_unmixed
from hsbleed.segmentation.auto.patches import Patch, patches_of, samples
from hsbleed.segmentation.auto.strokes import FEWEST_PIXELS, Lesson
from hsbleed.segmentation.auto.view import View, above_paper

FEWEST_SAMPLES = 150
# If less than this share of the pixels looks like ghost, they are a clean page's specks.
LEAST_GHOST = 0.003
# Spectra are used if they tell ghost from equally dark text this often, where chance is 0.5,
# and show this much more of a ghost's density than of the main ink's.
LEAST_SEPARATION, LEAST_CONTRAST = 0.8, 0.4
# This contrast will do alone, for much of the text may be a second ink, or a ghost that passed for text.
# The colour of one real ink scatters too, but its two halves do not lie this far apart.
PLAIN_CONTRAST = 0.6


@dataclass(frozen=True)
class Unmixed:
    """The densities that have the spectrum of bleed-through, and that of the ink to keep."""

    ghost: np.ndarray
    ink: np.ndarray


def unmix(
    view: View, lesson: Lesson, spared: np.ndarray | None, first_look: Odds
) -> tuple[Unmixed | None, float | None]:
    """Learn from the network's first look and the user's strokes. `spared` pixels are no ghost.

    Gives the planes, if the spectra can be trusted, and how often those tell ghost from text.
    """
    if view.bands.count < 2:
        return None, None
    patches, taught = patches_of(view, lesson), bool(lesson.remove.any())
    looks = [first_look.within(patch.at) for patch in patches]
    for last in False, True:
        examples = _examples(patches, looks, view.ink, lesson, spared)
        if not examples.ghosts or not examples.inks:
            return None, None
        if taught and not last:
            # The ink that the user wants gone may be what the network took for text.
            examples = replace(examples, inks=examples.inks[:1])
        found = ghost_filter(examples, view.ink)
        separation = found.separation
        if not taught:
            examples = with_main_ink(examples, found, view.ink)
            found = ghost_filter(examples, view.ink)
        if found.contrast < (LEAST_CONTRAST if separation >= LEAST_SEPARATION else PLAIN_CONTRAST):
            return None, separation
        filters = found.weights, ink_filter(examples, view.ink)
        if not last:
            # A second look, with this unmixing, mends the first one's mistakes and so gives purer samples.
            looks = _second_looks(patches, view.ink, filters, taught)
    planes = view.absorbance_planes(filters)
    # One at a time, and the ink in half precision, so that a large page's fit in memory.
    ink = above_paper(view.working(planes.pop()), view.own, view.stroke).clip(-50, 50).astype("f2")
    ghost = above_paper(view.working(planes.pop()), view.own, view.stroke)
    return Unmixed(_denoised(ghost), ink), separation


def _second_looks(
    patches: list[Patch], ink: float, filters: tuple[np.ndarray, np.ndarray], taught: bool
) -> list[Odds]:
    def look(patch: Patch) -> Odds:
        of_ghost, of_ink = _denoised(patch.spectra @ filters[0]), patch.spectra @ filters[1]
        return (
            judge(patch.own, ink, ghost=of_ghost)
            if taught
            else judge_unmixed(patch.own, of_ghost, of_ink, ink)
        )

    return list(in_parallel(look, patches))


def _denoised(plane: np.ndarray) -> np.ndarray:
    return cv2.GaussianBlur(plane, (0, 0), 0.6)


def _examples(
    patches: list[Patch], odds: list[Odds], ink: float, lesson: Lesson, spared: np.ndarray | None
) -> Examples:
    ghosts = []
    for patch, each in zip(patches, odds, strict=True):
        ghost = (each.bleed > as_byte(0.6)) & (patch.own > 0.12 * ink) & ~lesson.keep[patch.at]
        ghosts.append(ghost if spared is None else ghost & ~spared[patch.at])
    if not lesson.remove.any() and np.mean([each.mean() for each in ghosts]) < LEAST_GHOST:
        ghosts = [np.zeros_like(each) for each in ghosts]
    found = samples(patches, ghosts), samples(patches, [each.text > as_byte(0.8) for each in odds])
    drawn = (samples(patches, [mask[patch.at] for patch in patches]) for mask in (lesson.remove, lesson.keep))
    to_remove, to_keep = (
        [each for each, fewest in ((mine, FEWEST_PIXELS), (seen, FEWEST_SAMPLES)) if len(each[1]) >= fewest]
        for mine, seen in zip(drawn, found, strict=True)
    )
    paper = samples(patches, [(each.text < as_byte(0.05)) & (each.bleed < as_byte(0.3)) for each in odds])
    return Examples(to_remove, to_keep, paper)
