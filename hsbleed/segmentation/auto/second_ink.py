"""Keeps spectra from condemning this side's own marks, which may have the very spectrum of the ghost."""

import cv2
import numpy as np

from hsbleed.imaging.morphology import dilate
from hsbleed.imaging.resampling import downsample, upsample
from hsbleed.segmentation.auto.crispness import crispness, edge_strengths
from hsbleed.segmentation.auto.network import EVEN, LOGIT_STEPS, Odds
from hsbleed.segmentation.auto.view import View

# Marks are judged together with those about this many stroke widths around: words, not strokes.
AROUND = 6
# A logit for their being a second ink is their logit of text in gray, plus the shares below of that
# with spectra and of their crispness against the main ink's, less this.
USUAL_FOR_GHOSTS = 2.2
OF_SPECTRA, OF_CRISPNESS = 0.2, 2
# Spectra may make a ghost of what gray took for bare paper, but by no more than this many logits.
UNSEEN = 1


def reconciled(view: View, gray: Odds, spectral: Odds, ghost: np.ndarray) -> Odds:
    """The `spectral` odds, but `gray`'s where those show writing that only its spectrum speaks against."""
    ghostly = ghost > 0.5 * cv2.blur(view.own, (3, 3))
    main = dilate((spectral.text > EVEN) & ~ghostly)
    suspect = (gray.text > EVEN) & ghostly & ~main
    second = _odds_of_a_second_ink(view, gray, spectral, main, suspect)
    second *= dilate(suspect, np.ones((5, 5), "u1"))
    seen = cv2.add(gray.either(), UNSEEN * LOGIT_STEPS)
    bleed = np.minimum(np.minimum(spectral.bleed, seen), np.maximum(gray.bleed, 255 - second))
    return Odds(np.maximum(spectral.text, np.minimum(gray.text, second)), bleed)


def _odds_of_a_second_ink(
    view: View, gray: Odds, spectral: Odds, main: np.ndarray, suspect: np.ndarray
) -> np.ndarray:
    """For the `suspect` marks about each pixel, as a logit in a byte."""

    def pooled(plane: np.ndarray) -> np.ndarray:
        return cv2.GaussianBlur(downsample(plane.astype("f4", copy=False), view.stroke), (0, 0), AROUND)

    # The small addition draws a lone speck's logits to zero, so that it proves nothing.
    share = pooled(suspect)
    in_gray, in_spectra = (
        (pooled(odds.text * suspect) - EVEN * share) / (share + 1e-3) / LOGIT_STEPS
        for odds in (gray, spectral)
    )
    edges, around = edge_strengths(view.own), dilate(suspect)
    of_main = max(float(crispness(*(plane.sum(where=main, dtype="f8") for plane in edges))), 1e-3)
    crisp = crispness(*(pooled(np.multiply(plane, around, out=plane)) for plane in edges)) / of_main
    logit = in_gray + OF_SPECTRA * in_spectra + OF_CRISPNESS * (crisp.clip(0, 1.1) - 1) - USUAL_FOR_GHOSTS
    return upsample((EVEN + LOGIT_STEPS * logit).clip(0, 255).astype("u1"), suspect.shape)
