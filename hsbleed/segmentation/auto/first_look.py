"""Learns a page's spectra on a few patches. A large page tells no more than they do."""

from dataclasses import replace

import cv2
import numpy as np

from hsbleed.core.tiles import Window, in_parallel
from hsbleed.segmentation.auto.colour_rules import MOSTLY
from hsbleed.segmentation.auto.network import PROBABILITY, read
from hsbleed.segmentation.auto.unmixing import Unmixing
from hsbleed.segmentation.auto.view import View

SIDE, COUNT = 224, 8
# A ground of more density than this is paint or a deep stain, whose colours are no ink's.
DEEPEST_SHADE = 0.3
# A mark has this share of the ink's density.
LEAST_DEPTH = 0.15
# Of such marks, gray lifts less than the first share if they are ink, and more than the second if a ghost.
AGREEMENT = (0.11, 0.19)
# Where gray lifts this share, it can tell the ghost without help, and what it takes for text is text.
GRAY_SUFFICES = 0.6


def on_paper(view: View, at: Window) -> np.ndarray:
    """The pixels of a window that may inform an estimate, and are not in a picture."""
    return view.usable[at] & (view.density.shade[at] < DEEPEST_SHADE)


def busy_patches(view: View) -> list[Window]:
    """Some parts of the working grid with much on them."""
    starts = (
        np.linspace(0, max(0, size - SIDE), max(1, round(size / SIDE)), dtype=int) for size in view.shape
    )
    rows, columns = ([slice(start, start + SIDE) for start in axis] for axis in starts)
    above = view.density.above

    def marked(at: Window) -> float:
        some = slice(at[0].start, at[0].stop, 4), slice(at[1].start, at[1].stop, 4)
        return float((above[some].clip(0, 0.5 * view.page.ink) * on_paper(view, some)).sum())

    places = sorted(((row, column) for row in rows for column in columns), key=marked, reverse=True)
    # The very busiest may be an ornament, so spread over the busier half.
    last = max(min(len(places), COUNT), len(places) // 2) - 1
    return [places[index] for index in np.unique(np.linspace(0, last, COUNT, dtype=int))]


def unmix(view: View) -> Unmixing | None:
    """The spectra of what the network takes for text and for ghost; None for a page in gray."""
    if view.page.bands.count < 2:
        return None
    patches = busy_patches(view)
    samples = [on_paper(view, at)[::2, ::2] for at in patches]
    if not any(each.any() for each in samples):
        return None
    seen = list(in_parallel(view.spectra, patches))
    unmixing: Unmixing | None = None

    def look(index: int) -> list[np.ndarray]:
        at, (spectra, tint) = patches[index], seen[index]
        side, verso = view.sides(at)
        colour = unmixing.colour(unmixing.components(spectra), side.above, tint) if unmixing else None
        found = read(side, view.ink, colour, verso)
        planes = np.moveaxis(spectra, 0, 2), cv2.LUT(found.text, PROBABILITY), found.amount
        return [plane[::2, ::2][samples[index]] for plane in planes]

    def fitted() -> tuple[Unmixing, np.ndarray, np.ndarray]:
        spectra, text, amount = map(np.concatenate, zip(*in_parallel(look, range(len(patches))), strict=True))
        return Unmixing.fit(spectra, gray, text, amount, view.page.ink), spectra, amount * (1 - text)

    gray = view.page.bands.gray
    unmixing, spectra, seen_in_gray = fitted()
    # A second look, with the first one's unmixing, mends its mistakes and so gives purer spectra.
    unmixing = fitted()[0]
    return corroborated(unmixing, spectra, spectra @ gray, seen_in_gray, view.page.ink)


def corroborated(
    unmixing: Unmixing, spectra: np.ndarray, depth: np.ndarray, seen_in_gray: np.ndarray, ink: float
) -> Unmixing:
    """Rule 2. A spectrum is the ghost's only as far as the marks that have it look like ghosts without it.

    Otherwise it is that of a second ink, of which the first look mistook a few strokes.
    """
    of_ghost = np.minimum(spectra @ unmixing.weights[:, 0] / unmixing.contrast, depth)
    of_ghost = of_ghost * ((depth > LEAST_DEPTH * ink) & (of_ghost > depth * MOSTLY))
    agreement = np.minimum(seen_in_gray, of_ghost).sum() / (of_ghost.sum() + 1e-9) if of_ghost.any() else 1
    belief = float(np.interp(agreement, AGREEMENT, (0, 1)))
    overrules = agreement < GRAY_SUFFICES or unmixing.is_distinct
    return replace(unmixing, belief=belief, overrules=bool(overrules))
