"""The width and the density of a page's strokes."""

from dataclasses import dataclass

import cv2
import numpy as np

from hsbleed.page.paper import LEAST_GRAIN, density, level_and_grain, paper_level

# Assumed, in pixels, on a page that has no strokes to measure.
USUAL_STROKE = 4.0
# Strokes are measured on the busiest patches alone, since a large page tells no more than they do.
PATCH, PATCHES = 512, 16


@dataclass(frozen=True)
class Writing:
    """A typical stroke's width in pixels and its density above the paper, and that paper's grain."""

    stroke: float
    ink: float
    grain: float


def measure_writing(gray: np.ndarray) -> Writing:
    """Measure the strokes of a plane that has no missing values."""
    # Start wide: a paper level that is too local would hollow out thick strokes.
    writing = _measure_at(gray, max(2 * USUAL_STROKE, min(gray.shape) / 200))
    return _measure_at(gray, max(writing.stroke, USUAL_STROKE))


def _measure_at(gray: np.ndarray, stroke: float) -> Writing:
    paper = paper_level(gray, stroke)
    # Dark backing has deep noise in density, but little contrast beside the leaf's own brightness.
    floor = 0.4 * float(np.quantile(paper[::8, ::8], 0.9))
    patches = [
        cv2.GaussianBlur(density(gray[at], paper[at]) * (paper[at] > floor), (0, 0), 0.7)
        for at in _busiest(gray, paper)
    ]
    grain = max(level_and_grain(gray[::3, ::3] / paper[::3, ::3])[1], LEAST_GRAIN)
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
        return Writing(USUAL_STROKE, float(2 * threshold), grain)
    middle = width[width.size // 4 : -(width.size // 8)]
    return Writing(float(middle.mean()), float(np.quantile(depth, 0.75)), grain)


def _busiest(gray: np.ndarray, paper: np.ndarray) -> list[tuple[slice, slice]]:
    places = [
        (slice(top, top + PATCH), slice(left, left + PATCH))
        for top in range(0, gray.shape[0], PATCH)
        for left in range(0, gray.shape[1], PATCH)
    ]
    places.sort(key=lambda at: -float((paper[at][::4, ::4] - gray[at][::4, ::4]).clip(0).sum()))
    return places[:PATCHES]
