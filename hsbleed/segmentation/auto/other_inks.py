"""Finds the marks of this side that are not in its main ink: stamps, rubrics, typing, pencil.

Being pale, they look like ghosts in gray. Their spectra and their crisp edges tell them apart.
"""

import cv2
import numpy as np

from hsbleed.imaging.morphology import dilate
from hsbleed.imaging.resampling import downsample, downsample_to, upsample
from hsbleed.page.bands import absorbance
from hsbleed.segmentation.auto.crispness import crispness, edge_strengths
from hsbleed.segmentation.auto.strokes import Lesson
from hsbleed.segmentation.auto.view import View, above_paper

# A ghost has its ink's spectrum, tilted by up to these logarithms at the long end: browner, or grayer.
TILTS = np.linspace(-1.5, 0.6, 15)
# A spectrum is foreign if this share of it fits no such tilt,
FOREIGN_SHARE = 0.14
# and if that share is this many times what the paper's grain and the noise leave unexplained.
FOREIGN_SIGNAL = 4
# Foreign marks that are less crisp than this share of the main ink have come through from behind.
CRISP_ENOUGH = 0.6


def other_inks(view: View, lesson: Lesson) -> np.ndarray | None:
    """True on the marks of other inks on the working grid, or None if there are none."""
    if view.bands.count < 3:
        return None
    # Half a stroke is fine enough, and averages away the colour fringes of lenses and of JPEG.
    page_stroke = view.stroke * view.coarse.shape[1] / view.own.shape[1]
    coarse = downsample(view.coarse, max(1, round(page_stroke / 2.5)))
    own = downsample_to(view.own, coarse.shape)
    stroke = view.stroke * own.shape[1] / view.own.shape[1]
    spectra = above_paper(cv2.GaussianBlur(absorbance(coarse), (3, 3), 0.6), own, stroke)
    inked = own > 0.5 * view.ink
    if inked.sum() < 20:
        return None
    ink = _signature(spectra[inked])
    foreign = _foreign(spectra, ink, own < 0.05 * view.ink)
    # Lone cells are noise.
    foreign &= cv2.blur(foreign.view("u1") * np.uint8(255), (5, 5)) > 35
    if foreign.any():
        foreign &= _crisp(view, foreign, inked & ~foreign, stroke)
    foreign |= _taught(spectra, own, ink, lesson)
    if not foreign.any():
        return None
    foreign = cv2.dilate(foreign.view("u1") * np.uint8(255), np.ones((3, 3), "u1"))
    return upsample(foreign, view.own.shape) > 127


def _signature(spectra: np.ndarray) -> np.ndarray:
    """The commonest direction of some spectra, as a unit vector."""
    spectra = spectra[:: len(spectra) // 20_000 + 1]
    directions = spectra / (_lengths(spectra)[:, None] + 1e-9)
    direction = np.median(directions, axis=0)
    # Between two inks of equal extent, settle on one of them.
    for _ in range(4):
        distances = _lengths(directions - direction)
        direction = np.median(directions[distances <= np.quantile(distances, 0.6)], axis=0)
    return direction / (np.linalg.norm(direction) + 1e-9)


def _lengths(spectra: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("...g,...g->...", spectra, spectra))


def _foreign(spectra: np.ndarray, ink: np.ndarray, bare: np.ndarray) -> np.ndarray:
    ghosts = ink.clip(0) * np.exp(np.outer(TILTS, np.linspace(-1, 1, len(ink))))
    ghosts /= _lengths(ghosts)[:, None] + 1e-9
    explained = np.zeros(bare.shape, "f4")
    for ghost in ghosts.astype("f4"):
        np.maximum(explained, spectra @ ghost, out=explained)
    lengths = _lengths(spectra)
    unexplained = np.sqrt((lengths**2 - explained**2).clip(0))
    usual = bare[::2, ::2] & (explained[::2, ::2] > 0)
    noise = np.median(unexplained[::2, ::2][usual]) if usual.any() else 0
    foreign = unexplained > np.maximum(FOREIGN_SHARE * lengths, max(FOREIGN_SIGNAL * noise, 0.02))
    return foreign & (explained > 0.5 * lengths)


def _crisp(view: View, foreign: np.ndarray, main: np.ndarray, stroke: float) -> np.ndarray:
    """Where the foreign marks around are about as crisp as the `main` ink."""
    fine, soft = (downsample_to(plane, foreign.shape) for plane in edge_strengths(view.own))
    beside_main = dilate(main)
    edges = dilate(foreign) & ~beside_main
    window = (2 * round(8 * stroke) + 1,) * 2
    local = crispness(cv2.blur(fine * edges, window).clip(0), cv2.blur(soft * edges, window))
    return local >= CRISP_ENOUGH * crispness(fine[beside_main].sum(), soft[beside_main].sum())


def _taught(spectra: np.ndarray, own: np.ndarray, ink: np.ndarray, lesson: Lesson) -> np.ndarray:
    """Marks with the spectrum of a red stroke's ink, where that is not the main ink's or the ghost's."""
    found = np.zeros(own.shape, bool)
    if not lesson.keep.any():
        return found
    keep, remove = (
        downsample_to(mask.astype("f4"), own.shape) > 0.4 for mask in (lesson.keep, lesson.remove)
    )
    rivals = [ink, _signature(spectra[remove])] if remove.any() else [ink]
    directions = spectra / (_lengths(spectra)[..., None] + 1e-9)
    from_rivals = np.min([_lengths(directions - rival) for rival in rivals], axis=0)
    count, strokes = cv2.connectedComponents(cv2.dilate(keep.view("u1"), np.ones((9, 9), "u1")))
    for number in range(1, count):
        under = keep & (strokes == number)
        from_example = _lengths(directions - _signature(spectra[under]))
        # The stroke's own pixels must be told from the rivals, or its ink is no different from theirs.
        if np.median(from_rivals[under]) > max(2.5 * np.median(from_example[under]), 0.05):
            found |= (2 * from_example < from_rivals) & (own > 0.4 * np.median(own[under]))
    return found
