"""Finds the leaf in a picture that also shows backing, a chart, a ruler or the book block.

Uniform regions with writing belong to the leaf. The rectangle around them grows until `surround` finds an
edge. Backing is then traced into the rectangle, along tears and around corners, and the outline is refined
at full resolution. Uncertain areas count as part of the leaf.
"""

import cv2
import numpy as np
import xarray as xr

from hsbleed.core.tiles import squares
from hsbleed.imaging.morphology import close, dilate, square, touching
from hsbleed.imaging.resampling import downsample
from hsbleed.page.overview import MIN_SIDE_PX, RIM, WINDOW, Overview, channel_mean, distance, small_picture
from hsbleed.page.surround import BLACK, EDGE, beyond_edges

# A blank cell counts as this depth of writing, so that a blank leaf is found too.
BLANK_WEIGHT = 0.001
# Two backgrounds within this colour distance may be the same paper.
SAME_PAPER = 0.06
# A ruler is over this many times as long as it is wide.
RULER_ASPECT = 5
# A second leaf has this share of the first leaf's writing. A blank one needs this share of the area.
WRITING_SHARE, AREA_SHARE = 0.05, 0.25
# Backing is traced into the leaf while its colour stays within this distance.
SAME_BACKING = 0.25
# A black wedge along the picture's rim is backing if its length is this share of the picture.
WEDGE_LENGTH = 0.3
# No letter is wider than this many cells.
MAX_LETTER_CELLS = 4 * WINDOW + 1
# The outline is redrawn up to this many cells further out, in tiles of this many.
REFINE_CELLS, TILE = 2, 24


def find_leaf(cube: xr.DataArray) -> np.ndarray:
    """Return a mask of the pixels of the leaf."""
    height, width = cube.shape[:2]
    if min(height, width) < MIN_SIDE_PX:
        return np.ones((height, width), bool)
    picture, cell = small_picture(cube)
    view = Overview.of(downsample(picture, cell), bool(cube.attrs.get("negative")))
    with_rim = _refine_outline(leaf_cells(view), view, picture, cell)
    leaf = with_rim[RIM * cell :, RIM * cell :][:height, :width].copy()
    return leaf if leaf.any() else ~leaf


def leaf_cells(view: Overview) -> np.ndarray:
    """Return a mask of the cells of the leaf."""
    core, paper = _written_regions(view)
    off, backings = beyond_edges(view, core)
    for backing in backings:
        near = min(SAME_BACKING, float(distance(backing, paper)) / 3)
        off = touching(off | (distance(view.background, backing) < near) & ~core, off, connectivity=4)
    off |= _black_wedges(view, paper, core)
    # A region that backing separates from all writing is a chart or a tile.
    leaf = touching(~off, core, connectivity=4)
    # A small notch in the outline, near writing, is a bold letter at the edge of the leaf.
    written = dilate(view.writing > 0, square(MAX_LETTER_CELLS))
    for shape in (1, MAX_LETTER_CELLS), (MAX_LETTER_CELLS, 1):
        count, bays, boxes, _ = cv2.connectedComponentsWithStats(
            (close(leaf, np.ones(shape, "u1")) & ~leaf).view("u1")
        )
        small = boxes[:, 2:4].max(axis=1) < MAX_LETTER_CELLS
        leaf |= (small & (np.bincount(bays[written], minlength=count) > 0))[bays] & (bays > 0)
    return leaf if leaf.any() else ~leaf


def _written_regions(view: Overview) -> tuple[np.ndarray, np.ndarray]:
    """Return the cells that certainly belong to the leaf, and the paper colour of the main region."""
    steps = distance(np.atleast_3d(cv2.morphologyEx(view.background, cv2.MORPH_GRADIENT, square(3))), 0)
    even = steps < max(EDGE, 2 * np.quantile(steps[::4, ::4], 0.4))
    count, regions, boxes, _ = cv2.connectedComponentsWithStats(even.view("u1"), connectivity=4)
    central = np.outer(*(np.hanning(side) + 0.1 for side in regions.shape))
    light = np.exp(channel_mean(view.background - view.background.max()))
    # Where nothing is written, the brightest background counts as the paper.
    weights = view.writing, central * light * (view.writing + BLANK_WEIGHT * light**3)
    writing, score = (np.bincount(regions.ravel(), plane.ravel(), count) for plane in weights)
    score[0] = 0
    first = int(score.argmax())
    core = regions == first
    paper, middle = np.median(view.background[core][::7], axis=0), boxes[first, :2] + boxes[first, 2:4] / 2
    areas = boxes[:, cv2.CC_STAT_AREA]
    for region in np.flatnonzero(areas[1:] > 2 * WINDOW**2) + 1:
        left, top, width, height = boxes[region, :4]
        box = np.s_[top : top + height, left : left + width]
        here = regions[box] == region
        outline = cv2.convexHull(cv2.findNonZero(here.view("u1")))
        short, long = sorted(cv2.minAreaRect(outline)[1])
        compact = long < RULER_ASPECT * short
        around = cv2.pointPolygonTest(outline, (middle - (left, top)).tolist(), False) > 0
        share = writing[region] / max(writing[first], 1)
        written = share > WRITING_SHARE * max(1, 4 * areas[region] / areas[first])
        if distance(np.median(view.background[box][here], axis=0), paper) < SAME_PAPER:
            written = share > WRITING_SHARE / 10 or around or areas[region] > AREA_SHARE * areas[first]
        if written and (compact or areas[region] > AREA_SHARE * areas[first]):
            core[box] |= here
    # Writing continues over stains and shadows, where the background is not uniform.
    text = close(view.writing > 0, square(2 * WINDOW + 1))
    text &= (channel_mean(paper - view.background) < BLACK) & ~view.gaps
    return touching(core | text, core, connectivity=4), paper


def _black_wedges(view: Overview, paper: np.ndarray, core: np.ndarray) -> np.ndarray:
    """Find backing that is visible along only part of a side, as beside a skewed leaf."""
    black = (channel_mean(paper - view.background) > BLACK) & ~view.gaps
    count, parts, boxes, _ = cv2.connectedComponentsWithStats(black.view("u1"))
    inner = np.bincount(parts[RIM:-RIM, RIM:-RIM].ravel(), minlength=count)
    length = boxes[:, 2:4].max(axis=1)
    wedges = (boxes[:, 2:4] > WEDGE_LENGTH * np.array(black.shape[::-1])).any(axis=1)
    wedges &= (boxes[:, cv2.CC_STAT_AREA] - inner > RIM * length / 2) & (RULER_ASPECT * inner < length**2)
    wedges &= np.bincount(parts[dilate(core, square(7))], minlength=count) > length
    wedges[0] = False
    for part in np.flatnonzero(wedges):
        tones = channel_mean(view.background[parts == part])
        wedges[part] = np.subtract(*np.quantile(tones, [0.8, 0.2])) < SAME_BACKING
    return wedges[parts] & ~core


def _refine_outline(leaf: np.ndarray, view: Overview, picture: np.ndarray, cell: int) -> np.ndarray:
    """Return `leaf` at full resolution. Near the outline, the nearer colour decides each pixel."""
    fine = cv2.resize(leaf.view("u1"), picture.shape[1::-1], interpolation=cv2.INTER_NEAREST)
    if leaf.all():
        return fine.view(bool)
    outer, inner = ~dilate(leaf, square(2 * REFINE_CELLS + 1)), ~dilate(~leaf, square(2 * REFINE_CELLS + 1))
    paper = _from_nearest(np.minimum(view.background, view.median + EDGE), inner if inner.any() else leaf)
    contrast = _from_nearest(view.median, outer if outer.any() else ~leaf) - paper
    size = (contrast**2).sum(axis=2)
    uncertain = ~outer & dilate(~leaf) & (size > EDGE**2)
    for cells in squares(leaf.shape, TILE):
        if not uncertain[cells].any():
            continue
        at = tuple(slice(span.start * cell, span.stop * cell) for span in cells)
        levels = cv2.medianBlur(picture[at], 3)
        rows, columns = uncertain[cells].shape
        spread = np.s_[:, None, :, None]
        channels = (
            (cv2.LUT(plane, view.colours).reshape(rows, cell, columns, cell), np.s_[:, None, :, None, index])
            for index, plane in enumerate(cv2.split(levels))
        )
        beyond = sum((colour - paper[cells][each]) * contrast[cells][each] for colour, each in channels)
        near = np.where(uncertain[cells][spread], beyond < size[cells][spread] / 2, leaf[cells][spread])
        fine[at] = near.reshape(fine[at].shape)
    # Remove specks on the backing, and close the notches where strokes touch dark backing.
    cv2.morphologyEx(fine, cv2.MORPH_OPEN, square(REFINE_CELLS * cell + 1 | 1), dst=fine)
    return cv2.morphologyEx(fine, cv2.MORPH_CLOSE, square(WINDOW * cell | 1), dst=fine).view(bool)


def _from_nearest(planes: np.ndarray, known: np.ndarray) -> np.ndarray:
    _, nearest = cv2.distanceTransformWithLabels(
        (~known).view("u1"), cv2.DIST_L1, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    return planes.reshape(known.size, -1).take(np.flatnonzero(known)[nearest - 1], axis=0)
