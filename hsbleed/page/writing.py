"""The width and the density of a page's strokes."""

from dataclasses import dataclass

import cv2
import numpy as np

from hsbleed.core.tiles import Window, squares
from hsbleed.imaging.resampling import upsample, upsample_part
from hsbleed.page.paper import MIN_GRAIN, coarse_paper_level, density, level_and_grain

# Assumed, in pixels, on a page that has no strokes to measure.
DEFAULT_STROKE = 4.0
# Strokes are measured only on the patches with the most writing, which is enough for a large page.
PATCH, PATCHES = 512, 16
# The sampling step in pixels, for measuring the grain and choosing the patches.
STEP = 4


@dataclass(frozen=True)
class Writing:
    """A typical stroke's width in pixels and its density above the paper, and the paper's grain."""

    stroke: float
    ink: float
    grain: float


def measure_writing(gray: np.ndarray) -> Writing:
    """Measure the strokes of a plane that has no missing values."""
    # Start wide: a paper level that is too local would hollow out thick strokes.
    writing = _measure_at(gray, max(2 * DEFAULT_STROKE, min(gray.shape) / 200))
    return _measure_at(gray, max(writing.stroke, DEFAULT_STROKE))


def _measure_at(gray: np.ndarray, stroke: float) -> Writing:
    level = coarse_paper_level(gray, stroke)
    # Dark backing has very noisy densities, so areas much darker than the leaf are ignored.
    floor = 0.4 * float(np.quantile(level[::2, ::2], 0.9))
    tones = gray[::STEP, ::STEP]
    papers = upsample(level, tones.shape)
    grain = max(level_and_grain(tones / papers)[1], MIN_GRAIN)

    def patch_at(at: Window) -> np.ndarray:
        paper = upsample_part(level, gray.shape, at)
        return cv2.GaussianBlur(density(gray[at], paper) * (paper > floor), (0, 0), 0.7)

    darkness = (papers - tones).clip(0)
    places = zip(squares(gray.shape, PATCH), squares(darkness.shape, PATCH // STEP), strict=True)
    patches = [
        patch_at(at) for at, _ in sorted(places, key=lambda place: -darkness[place[1]].sum())[:PATCHES]
    ]
    contrast = 255 * (1 - np.exp(-np.concatenate([patch.ravel()[::3] for patch in patches]).clip(0)))
    split, _ = cv2.threshold(contrast.astype("u1"), 0, 255, cv2.THRESH_OTSU)
    threshold = max(-np.log(1 - min(split + 0.5, 254) / 255), 0.02)
    widths, depths = [], []
    for patch in patches:
        inside = cv2.distanceTransform((patch > threshold).astype("u1"), cv2.DIST_L2, 5)
        spine = (inside >= cv2.dilate(inside, np.ones((3, 3), "u1"))) & (patch > 1.3 * threshold)
        widths.append(2 * inside[spine & (inside < PATCH)] - 0.5)
        depths.append(patch[spine])
    width, depth = np.sort(np.concatenate(widths)), np.concatenate(depths)
    if width.size < 20:
        return Writing(DEFAULT_STROKE, float(2 * threshold), grain)
    middle = width[width.size // 4 : -(width.size // 8)]
    return Writing(float(middle.mean()), float(np.quantile(depth, 0.75)), grain)
