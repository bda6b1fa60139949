"""Learns the spectra of a page's ink, bleed-through and paper, and unmixes them."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from hsbleed.evidence.crispness import crispness, edge_strengths
from hsbleed.evidence.filters import Examples, ghost_filter, ink_filter
from hsbleed.evidence.network import EVEN, Odds, as_byte, judge
from hsbleed.evidence.patches import Patch, patches_of, samples
from hsbleed.evidence.strokes import FEWEST_PIXELS, Lesson
from hsbleed.evidence.view import View, above_paper
from hsbleed.page import grown
from hsbleed.tiles import in_parallel

FEWEST_SAMPLES = 150
# Spectra are used if they tell ghost from equally dark ink this often; chance is 0.5.
LEAST_SEPARATION = 0.8
# They must also show this much more of a ghost's density than of the ink's.
LEAST_CONTRAST = 0.4
# What has the ghost's spectrum is a second ink instead, if this share of it looked like text in gray
# and it is nearly as crisp as the main ink.
LOOKED_LIKE_TEXT, NEARLY_AS_CRISP = 0.45, 0.75


@dataclass(frozen=True)
class Unmixing:
    """The density that has the spectrum of bleed-through, or None if that cannot be told.

    `ink` is that of the ink to keep, which is unmixed only if the user has shown what to remove.
    """

    ghost: np.ndarray | None = None
    separation: float | None = None
    ink: np.ndarray | None = None


def unmix(view: View, lesson: Lesson, spared: np.ndarray | None, first_look: Odds | None = None) -> Unmixing:
    """Learn from the network's first look and the user's strokes. `spared` pixels are no ghost."""
    if view.bands.count < 2:
        return Unmixing()
    patches, taught = patches_of(view, lesson), lesson.remove.any()
    looks = first = (
        [first_look.within(patch.at) for patch in patches] if first_look else _look(patches, view.ink)
    )
    for last in False, True:
        examples = _examples(patches, looks, view.ink, lesson, spared)
        if not examples.ghosts or not examples.inks:
            return Unmixing()
        if taught and not last:
            # The ink that the user wants gone may be what the network took for text.
            examples = replace(examples, inks=examples.inks[:1])
        found = ghost_filter(examples, view.ink)
        if found.separation < LEAST_SEPARATION or found.contrast < LEAST_CONTRAST:
            return Unmixing(None, found.separation)
        if not last:
            # A second look, with this unmixing, mends the first one's mistakes and so gives purer samples.
            looks = _look(patches, view.ink, found.weights)
    if not taught and _is_second_ink(patches, first, found.weights, view.ink):
        return Unmixing(None, found.separation)
    ghost = _denoised(_plane(view, found.weights))
    return Unmixing(ghost, found.separation, _plane(view, ink_filter(examples, view.ink)) if taught else None)


def _look(patches: list[Patch], ink: float, weights: np.ndarray | None = None) -> list[Odds]:
    def look(patch: Patch) -> Odds:
        return judge(patch.own, ink, ghost=None if weights is None else _denoised(patch.spectra @ weights))

    return list(in_parallel(look, patches))


def _plane(view: View, weights: np.ndarray) -> np.ndarray:
    return above_paper(view.working(view.bands.absorbance_plane(weights)), view.own, view.stroke)


def _denoised(plane: np.ndarray) -> np.ndarray:
    return cv2.GaussianBlur(plane, (0, 0), 0.6)


def _examples(
    patches: list[Patch], odds: list[Odds], ink: float, lesson: Lesson, spared: np.ndarray | None
) -> Examples:
    ghosts = []
    for patch, each in zip(patches, odds, strict=True):
        ghost = (each.bleed > as_byte(0.6)) & (patch.own > 0.12 * ink) & ~lesson.keep[patch.at]
        ghosts.append(ghost if spared is None else ghost & ~spared[patch.at])
    found = samples(patches, ghosts), samples(patches, [each.text > as_byte(0.8) for each in odds])
    drawn = (samples(patches, [mask[patch.at] for patch in patches]) for mask in (lesson.remove, lesson.keep))
    to_remove, to_keep = (
        [each for each, fewest in ((mine, FEWEST_PIXELS), (seen, FEWEST_SAMPLES)) if len(each[1]) >= fewest]
        for mine, seen in zip(drawn, found, strict=True)
    )
    paper = samples(patches, [(each.text < as_byte(0.05)) & (each.bleed < as_byte(0.3)) for each in odds])
    return Examples(to_remove, to_keep, paper)


def _is_second_ink(patches: list[Patch], first: list[Odds], weights: np.ndarray, ink: float) -> bool:
    """On a page with no ghost, the only thing to learn from is the first look's mistakes on a pale ink."""
    looks = []
    edges = np.zeros((2, 2))
    for patch, odds in zip(patches, first, strict=True):
        own, ghost = _denoised(patch.own), _denoised(patch.spectra @ weights)
        main = grown((own > 0.2 * ink) & (ghost < 0.3 * own))
        suspect = (own > 0.15 * ink) & (ghost > 0.6 * own) & ~grown(main)
        looks.append(odds.text[suspect] > EVEN)
        around = grown(suspect)
        edges += [[plane[main].sum(), plane[around].sum()] for plane in edge_strengths(patch.own)]
    of_main, of_suspect = crispness(*edges)
    like_text = np.concatenate(looks)
    return bool(
        like_text.sum() > LOOKED_LIKE_TEXT * like_text.size and of_suspect > NEARLY_AS_CRISP * of_main
    )
