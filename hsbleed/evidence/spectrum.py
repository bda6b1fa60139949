"""Learns the spectra of a page's ink, bleed-through and paper, and unmixes them."""

from dataclasses import dataclass

import cv2
import numpy as np

from hsbleed.evidence.crispness import crispness, edge_strengths
from hsbleed.evidence.network import EVEN, Odds, as_byte, judge
from hsbleed.evidence.patches import Patch, patches_of, samples
from hsbleed.evidence.strokes import FEWEST_PIXELS, Lesson
from hsbleed.evidence.view import View, above_paper
from hsbleed.tiles import in_parallel

FEWEST_SAMPLES = 150
# Spectra are used if they tell ghost from equally dark ink this often; chance is 0.5.
LEAST_SEPARATION = 0.8
# What has the ghost's spectrum is a second ink instead, if this share of it looked like text in gray
# and it is nearly as crisp as the main ink.
LOOKED_LIKE_TEXT, NEARLY_AS_CRISP = 0.3, 0.8

Samples = tuple[np.ndarray, np.ndarray]  # spectra, and their densities in gray


@dataclass(frozen=True)
class Unmixing:
    """`ghost` is the density that has the spectrum of bleed-through, or None if that cannot be told."""

    ghost: np.ndarray | None = None
    separation: float | None = None


def unmix(view: View, lesson: Lesson, spared: np.ndarray | None, first_look: Odds | None = None) -> Unmixing:
    """Learn from the network's first look and the user's strokes. `spared` pixels are no ghost."""
    if view.bands.count < 2:
        return Unmixing()
    patches = patches_of(view, lesson)
    if first_look is None:
        first = list(in_parallel(lambda patch: judge(patch.own, view.ink), patches))
    else:
        first = [first_look.within(patch.at) for patch in patches]
    weights, separation = _fit(patches, first, view.ink, lesson, spared, trust_text=False)
    if weights is None:
        return Unmixing(None, separation)
    # A second look, with this unmixing, mends the first one's mistakes and so gives purer samples.
    second = in_parallel(
        lambda patch: judge(patch.own, view.ink, ghost=_denoised(patch.spectra @ weights)), patches
    )
    better, separation = _fit(patches, list(second), view.ink, lesson, spared, trust_text=True)
    if better is None or (not lesson.remove.any() and _is_second_ink(patches, first, better, view.ink)):
        return Unmixing(None, separation)
    plane = view.working(view.bands.absorbance_plane(better))
    return Unmixing(_denoised(above_paper(plane, view.own, view.stroke)), separation)


def _denoised(plane: np.ndarray) -> np.ndarray:
    return cv2.GaussianBlur(plane, (0, 0), 0.6)


def _fit(
    patches: list[Patch],
    odds: list[Odds],
    ink: float,
    lesson: Lesson,
    spared: np.ndarray | None,
    trust_text: bool,
) -> tuple[np.ndarray | None, float | None]:
    """The weights that show the ghost alone, if they tell it from ink well enough; and how well they do."""
    ghosts = []
    for patch, each in zip(patches, odds, strict=True):
        ghost = (each.bleed > as_byte(0.6)) & (patch.own > 0.12 * ink) & ~lesson.keep[patch.at]
        ghosts.append(ghost if spared is None else ghost & ~spared[patch.at])
    found = samples(patches, ghosts), samples(patches, [each.text > as_byte(0.8) for each in odds])
    drawn = (samples(patches, [mask[patch.at] for patch in patches]) for mask in (lesson.remove, lesson.keep))
    wanted, unwanted = (
        [each for each, fewest in ((mine, FEWEST_PIXELS), (seen, FEWEST_SAMPLES)) if len(each[1]) >= fewest]
        for mine, seen in zip(drawn, found, strict=True)
    )
    if lesson.remove.any() and not trust_text:
        # The ink that the user wants gone may be what the network took for text.
        unwanted = unwanted[:1]
    if not wanted or not unwanted:
        return None, None
    paper = samples(patches, [(each.text < as_byte(0.05)) & (each.bleed < as_byte(0.3)) for each in odds])
    weights = matched_filter(wanted, [*unwanted, paper], ink)

    (ghost, depth), (text, text_depth) = wanted[0], unwanted[-1]
    deep = depth >= np.median(depth)
    in_ghost, in_text = (ghost @ weights / depth)[deep], text @ weights / text_depth.clip(0.05 * ink)
    separation = round(_separation(in_ghost, depth[deep], in_text, text_depth), 3)
    if separation < LEAST_SEPARATION or np.median(in_ghost) - np.median(in_text) < 0.4:
        return None, separation
    return (weights / max(np.median(in_ghost), 0.3)).astype("f4"), separation


def matched_filter(wanted: list[Samples], unwanted: list[Samples], ink: float) -> np.ndarray:
    """Weights that give the `wanted` spectra their density in gray, and the `unwanted` ones none.

    A robust regression: where strokes cross, or a sample is mislabelled, it counts for little.
    """
    classes = [spectra for spectra, _ in wanted + unwanted]
    spectra = np.concatenate(classes)
    target = np.concatenate([depth for _, depth in wanted] + [0 * depth for _, depth in unwanted])
    # Each class counts alike, and each sample by its error as a share of its own depth.
    size = np.abs(spectra).mean(axis=1) + 0.15 * ink
    prior = np.concatenate([np.full(len(each), 1 / max(len(each), 1)) for each in classes]) / size**2
    trust = np.ones(len(spectra))
    for _ in range(6):
        weighted = spectra * (prior * trust)[:, None]
        gram = weighted.T @ spectra
        ridge = (1e-5 * np.trace(gram) / len(gram) + 1e-12) * np.eye(len(gram))
        weights = np.linalg.solve(gram + ridge, weighted.T @ target)
        errors = (spectra @ weights - target) / size
        trust = 1 / (1 + (errors / (3 * np.median(np.abs(errors)) + 0.05)) ** 2)
    return weights


def _separation(
    in_ghost: np.ndarray, depth: np.ndarray, in_text: np.ndarray, text_depth: np.ndarray
) -> float:
    """The chance that a ghost's pixel looks more like ghost than a text pixel as dark as it does."""
    order = np.argsort(text_depth)
    rivals = np.searchsorted(text_depth[order], depth) + np.arange(len(depth)) % 61 - 30
    return float(np.mean(in_ghost > in_text[order][np.abs(rivals).clip(0, len(order) - 1)]))


def _is_second_ink(patches: list[Patch], first: list[Odds], weights: np.ndarray, ink: float) -> bool:
    """On a page with no ghost, the only thing to learn from is the first look's mistakes on a pale ink."""
    looks = []
    edges = np.zeros((2, 2))
    near = np.ones((3, 3), "u1")
    for patch, odds in zip(patches, first, strict=True):
        own, ghost = _denoised(patch.own), _denoised(patch.spectra @ weights)
        main = cv2.dilate(((own > 0.2 * ink) & (ghost < 0.3 * own)).view("u1"), near).view(bool)
        suspect = (own > 0.15 * ink) & (ghost > 0.6 * own) & ~cv2.dilate(main.view("u1"), near).view(bool)
        looks.append(odds.text[suspect] > EVEN)
        around = cv2.dilate(suspect.view("u1"), near).view(bool)
        edges += [[plane[main].sum(), plane[around].sum()] for plane in edge_strengths(patch.own)]
    of_main, of_suspect = crispness(*edges)
    like_text = np.concatenate(looks)
    return bool(
        like_text.sum() > LOOKED_LIKE_TEXT * like_text.size and of_suspect > NEARLY_AS_CRISP * of_main
    )
