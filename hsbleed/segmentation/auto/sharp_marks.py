"""Finds removed marks that are as sharp as the writing: the network can be sure of them, and still wrong."""

import cv2
import numpy as np

from hsbleed.core.densities import Densities
from hsbleed.core.labels import Label
from hsbleed.core.room import new_plane
from hsbleed.core.tiles import Window, in_squares
from hsbleed.imaging.morphology import dilate, square
from hsbleed.page import Page
from hsbleed.page.bands import absorbance

# The page is read at a step that leaves its strokes about this many pixels wide. Its text is sampled.
STROKE_PX, TEXT_STEP = 4, 7
# A mark's sharpness is its steepest slope over its depth, both within a square of this many pixels.
WINDOW = 5
# Depth is measured below the paper within this many pixels.
PAPER_WINDOW = 25
# A mark has this share of the ink's density, and this many times the paper's grain.
MIN_INK_SHARE, MIN_GRAINS = 0.15, 4
# Between these shares of the writing's sharpness, the suspicion of a mark rises from 0 to 1.
SOFT, SHARP = 0.85, 1.0
MIN_TEXT_SAMPLES = 20
# Sharpness is held in a byte, in this many steps to the unit.
SHARPNESS_STEPS = 40


def sharp_removed_marks(page: Page, labels: np.ndarray, amount: Densities) -> tuple[np.ndarray, int]:
    """Return how much each pixel looks like removed writing, from 0 to 255, and the pixels' step."""
    step = max(1, round(page.stroke / STROKE_PX))
    gray, kinds, lifted = (plane[::step, ::step] for plane in (page.gray, labels, amount.steps))
    sharpness, of_text = new_plane(gray.shape, "u1"), []
    faintest = max(MIN_INK_SHARE * page.ink, MIN_GRAINS * page.grain)

    def measure(part: Window, wide: Window, inner: Window) -> None:
        density = cv2.GaussianBlur(absorbance(gray[wide]), (5, 5), 0.7)
        depth = cv2.morphologyEx(density, cv2.MORPH_TOPHAT, square(PAPER_WINDOW))
        slope = cv2.magnitude(cv2.Sobel(density, -1, 1, 0), cv2.Sobel(density, -1, 0, 1))
        ratio = (cv2.dilate(slope, square(WINDOW)) / (cv2.dilate(depth, square(WINDOW)) + 1e-3))[inner]
        text = kinds[wide] == Label.TEXT.value
        of_text.append(ratio[text[inner]][::TEXT_STEP])
        # Beside the text, the slope is the text's own.
        apart = (kinds[wide] == Label.BLEED.value) & ~dilate(text, square(WINDOW + 4))
        is_mark = apart[inner] & (np.minimum(Densities(lifted)[part], depth[inner]) > faintest)
        sharpness[part] = cv2.convertScaleAbs(ratio * is_mark, alpha=SHARPNESS_STEPS)

    in_squares(measure, gray.shape, margin=PAPER_WINDOW + WINDOW)
    samples = np.concatenate(of_text)
    if len(samples) < MIN_TEXT_SAMPLES:
        return np.zeros_like(sharpness), step
    relative = np.arange(256) / SHARPNESS_STEPS / max(np.median(samples), 1e-3)
    return cv2.LUT(sharpness, np.interp(relative, (SOFT, SHARP), (0, 255)).astype("u1")), step
