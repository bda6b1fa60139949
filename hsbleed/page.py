"""What a page says about itself: its paper level, stroke width and depth of ink.

Methods derive their sizes and thresholds from these, so that they hold at any resolution and exposure.
"""

from dataclasses import dataclass

import cv2
import numpy as np

# Light that even black ink sends back, as a share of the paper's. It keeps densities finite.
FLARE = 0.03
# The paper is looked for this many stroke widths around a pixel: enough to step over bold capitals.
PAPER_REACH = 9
# Assumed, in pixels, on a page that has no strokes to measure.
USUAL_STROKE = 4.0
# Strokes are measured on the busiest patches alone, since a large page tells no more than they do.
PATCH, PATCHES = 512, 16


@dataclass(frozen=True)
class Writing:
    """The typical stroke of a page: its width in pixels, and its optical density above the paper."""

    stroke: float
    ink: float


def without_gaps(plane: np.ndarray) -> np.ndarray:
    """A float32 plane in which missing values look like paper."""
    known = np.isfinite(plane)
    if known.all():
        return plane.astype("f4", copy=False)
    level = np.median(plane[known][::7]) if known.any() else 1
    return np.where(known, plane, level).astype("f4")


def shrunk(plane: np.ndarray, factor: float) -> np.ndarray:
    """A plane averaged down to 1/`factor` of its size."""
    return averaged(plane, tuple(max(1, round(side / factor)) for side in plane.shape[:2]))


def averaged(planes: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A plane, or a ``(y, x, n)`` stack of them, averaged onto a grid of this `shape`."""
    if planes.ndim == 3 and planes.shape[2] > 4:  # OpenCV takes no more at a time.
        return np.dstack([averaged(planes[..., at : at + 4], shape) for at in range(0, planes.shape[2], 4)])
    return cv2.resize(planes, shape[1::-1], interpolation=cv2.INTER_AREA)


def stretched(plane: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A plane interpolated to `shape`."""
    return cv2.resize(plane, shape[1::-1], interpolation=cv2.INTER_LINEAR)


def grown(mask: np.ndarray, shape: np.ndarray | None = None) -> np.ndarray:
    """A boolean mask dilated by `shape`, or else by one pixel all round."""
    return cv2.dilate(mask.view("u1"), shape).view(bool)


def paper_level(gray: np.ndarray, stroke: float) -> np.ndarray:
    """What `gray` would be without its writing. Follows stains, shadows and the edge of the leaf."""
    factor = max(1, round(stroke / 1.5))
    small = cv2.blur(shrunk(gray, factor), (3, 3))
    window = 2 * round(PAPER_REACH * stroke / factor / 2) + 1
    closed = cv2.morphologyEx(small, cv2.MORPH_CLOSE, np.ones((window, window), "u1"))
    # A closing rides on the brightest grain, so bring it down to the paper's middle.
    closed = np.maximum(cv2.blur(closed, (5, 5)), max(1e-3 * float(closed.max()), 1e-12))
    ratio = float(np.quantile(small[::2, ::2] / closed[::2, ::2], 0.65))
    return stretched(closed * max(ratio, 0.5), gray.shape)


def density(gray: np.ndarray, paper: np.ndarray) -> np.ndarray:
    """Optical density (natural logarithm) above the paper. Inks that overlap add up in it."""
    ratio = np.clip(gray / paper, 0, 2, dtype="f4")
    ratio += FLARE
    return np.log(np.divide(1 + FLARE, ratio, out=ratio), out=ratio)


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
        return Writing(USUAL_STROKE, float(2 * threshold))
    middle = width[width.size // 4 : -(width.size // 8)]
    return Writing(float(middle.mean()), float(np.quantile(depth, 0.75)))


def _busiest(gray: np.ndarray, paper: np.ndarray) -> list[tuple[slice, slice]]:
    places = [
        (slice(top, top + PATCH), slice(left, left + PATCH))
        for top in range(0, gray.shape[0], PATCH)
        for left in range(0, gray.shape[1], PATCH)
    ]
    places.sort(key=lambda at: -float((paper[at][::4, ::4] - gray[at][::4, ::4]).clip(0).sum()))
    return places[:PATCHES]
