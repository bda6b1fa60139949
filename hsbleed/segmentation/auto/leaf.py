"""Finds the leaf in a picture that also shows backing, the book block or a ruler."""

import cv2
import numpy as np

from hsbleed.imaging.resampling import downsample
from hsbleed.segmentation.auto.lines import straight_lines

# The leaf is sought on a copy with this many pixels along its longer side.
SIDE = 400
# A change of the paper's density over three such pixels that ends a region. Shading is gentler.
EDGE = 0.05
# A region belongs to the leaf if it holds this share of the writing, or of the picture when there is little.
LEAST_SHARE = 0.1
# Backing and book blocks are darker than this share of the brightest written region.
DARKEST = 0.55
# Beyond its edges a leaf has little writing. With more there, the edges were those of a stain or a patch.
MOST_WRITING_OUTSIDE = 0.02
# What runs straight for this many stroke widths is the edge of a leaf, not writing.
EDGE_LENGTH = 15
# A gutter is a shadow of this density, within this share of the width from a side, along this of the height.
SHADOW, GUTTER_ZONE, GUTTER_LENGTH = 0.05, 0.1, 0.7


def find_leaf(paper: np.ndarray, own: np.ndarray, text: np.ndarray, stroke: float) -> np.ndarray:
    """True on the leaf: the convex hull of the even regions of `paper` that carry the `text`.

    `own` is the density above that paper.
    """
    everywhere = np.ones(paper.shape, bool)
    factor = max(1.0, max(paper.shape) / SIDE)
    level = np.log(downsample(paper, factor))
    even = cv2.morphologyEx(level, cv2.MORPH_GRADIENT, np.ones((3, 3), "u1")) < EDGE
    count, regions = cv2.connectedComponents(even.view("u1"), connectivity=4)
    if count < 2:
        return everywhere
    writing = downsample((text & ~straight_lines(text, EDGE_LENGTH * stroke)).astype("f4"), factor)
    areas = np.bincount(regions.ravel(), minlength=count)
    worth = np.bincount(regions.ravel(), (writing + 1e-4).ravel(), count)
    brightness = np.bincount(regions.ravel(), level.ravel(), count) / areas.clip(1)
    worth[0] = 0
    chosen = worth >= min(LEAST_SHARE * worth.sum(), worth.max())
    chosen &= brightness >= brightness[chosen].max() + np.log(DARKEST)
    leaf = np.zeros(level.shape, "u1")
    cv2.fillConvexPoly(leaf, cv2.convexHull(cv2.findNonZero(chosen[regions].view("u1"))), 1)
    # Take in whatever carries writing beside it: a stained corner, a pasted slip, a margin in shadow.
    count, rest = cv2.connectedComponents(1 - leaf, connectivity=4)
    # The pattern of a binding passes for writing, but lies on no even ground.
    calm = cv2.morphologyEx(level, cv2.MORPH_GRADIENT, np.ones((5, 5), "u1")) < 6 * EDGE
    outside = np.bincount(rest.ravel(), (writing * calm).ravel(), count)
    cover = outside / np.bincount(rest.ravel(), minlength=count).clip(1)
    written = (outside > MOST_WRITING_OUTSIDE * writing.sum()) & (cover > 0.3 * writing[leaf > 0].mean())
    leaf |= written[rest]
    shadows = downsample(own, factor) > SHADOW
    for step in 1, -1:
        leaf[:, ::step][:, : _beyond_gutter(shadows[:, ::step], writing[:, ::step])] = 0
    return cv2.resize(leaf, paper.shape[::-1], interpolation=cv2.INTER_NEAREST).view(bool)


def _beyond_gutter(shadows: np.ndarray, writing: np.ndarray) -> int:
    """How many columns at the left lie beyond a gutter or fore-edge: a line from top to bottom."""
    near = cv2.dilate(shadows.view("u1"), np.ones((1, 5), "u1"))[:, : round(GUTTER_ZONE * shadows.shape[1])]
    if not near.size or len(shadows) < shadows.shape[1]:
        return 0
    lines = np.flatnonzero(cv2.erode(near, np.ones((15, 1), "u1")).mean(axis=0) > GUTTER_LENGTH)
    if not lines.size:
        return 0
    # Notes in the margin show that the line was ruled on the leaf.
    clear = np.setdiff1d(np.arange(lines[-1]), lines[:, None] + np.arange(-2, 3))
    return 0 if writing[:, clear].sum() > 0.1 * MOST_WRITING_OUTSIDE * writing.sum() else int(lines[-1]) + 1
