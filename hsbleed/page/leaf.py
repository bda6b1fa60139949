"""Finds the leaf in a picture that also shows backing, a chart, a ruler or the book block.

The even regions that carry the writing are surely leaf. From the rectangle around them, each side moves out
to the first line that `surround` takes for something else. Backing is then followed into that rectangle,
along tears and round corners, and the outline is drawn again at full resolution. In doubt, it is leaf.
"""

import cv2
import numpy as np
import xarray as xr

from hsbleed.core.tiles import squares
from hsbleed.imaging.morphology import close, dilate, square
from hsbleed.imaging.resampling import downsample
from hsbleed.page.overview import RIM, SMALLEST_SIDE, WINDOW, Overview, channel_mean, distance, picture_of
from hsbleed.page.surround import BLACK, EDGE, beyond_edges

# A cell of blank ground counts as this depth of writing, so that a blank leaf is found too.
BLANK = 0.001
# Two grounds within this distance may be one paper.
SAME_PAPER = 0.06
# A ruler is over this many times as long as it is wide.
ELONGATED = 5
# Another leaf has this share of the first one's writing, or, if blank and of the same paper, of its area.
WRITING_SHARE, AREA_SHARE = 0.05, 0.25
# Backing is followed into the leaf while it stays within this distance of its own colour.
SAME_BACKING = 0.25
# A black wedge along the picture's rim is backing if it is this share of the picture long.
WEDGE_LENGTH = 0.3
# No letter is wider than this many cells.
LETTER = 4 * WINDOW + 1
# The outline is redrawn up to this many cells further out, in tiles of this many.
DOUBT, TILE = 2, 24


def find_leaf(cube: xr.DataArray) -> np.ndarray:
    """True on the pixels of the leaf."""
    height, width = cube.shape[:2]
    if min(height, width) < SMALLEST_SIDE:
        return np.ones((height, width), bool)
    picture, cell = picture_of(cube)
    view = Overview.of(downsample(picture, cell), bool(cube.attrs.get("negative")))
    leaf = _outlined(leaf_cells(view), view, picture, cell)[RIM * cell :, RIM * cell :][
        :height, :width
    ].copy()
    return leaf if leaf.any() else ~leaf


def leaf_cells(view: Overview) -> np.ndarray:
    """True on the cells of the leaf."""
    core, paper = _written_regions(view)
    off, backings = beyond_edges(view, core)
    for backing in backings:
        near = min(SAME_BACKING, float(distance(backing, paper)) / 3)
        off = _touching(off | (distance(view.ground, backing) < near) & ~core, off)
    off |= _black_wedges(view, paper, core)
    # What the backing has cut off from all writing is a chart or a tile.
    leaf = _touching(~off, core)
    # A small bay among the writing is a bold letter that runs off the leaf.
    written = dilate(view.writing > 0, square(LETTER))
    for shape in (1, LETTER), (LETTER, 1):
        count, bays, boxes, _ = cv2.connectedComponentsWithStats(
            (close(leaf, np.ones(shape, "u1")) & ~leaf).view("u1")
        )
        small = boxes[:, 2:4].max(axis=1) < LETTER
        leaf |= (small & (np.bincount(bays[written], minlength=count) > 0))[bays] & (bays > 0)
    return leaf if leaf.any() else ~leaf


def _touching(mask: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    """The connected parts of `mask` that hold some of the `seeds`."""
    count, parts = cv2.connectedComponents(mask.view("u1"), connectivity=4)
    return np.bincount(parts[seeds & mask], minlength=count).astype(bool)[parts]


def _written_regions(view: Overview) -> tuple[np.ndarray, np.ndarray]:
    """The cells that are surely leaf, and the colour of the paper in their chief region."""
    steps = distance(np.atleast_3d(cv2.morphologyEx(view.ground, cv2.MORPH_GRADIENT, square(3))), 0)
    even = steps < max(EDGE, 2 * np.quantile(steps[::4, ::4], 0.4))
    count, regions, boxes, _ = cv2.connectedComponentsWithStats(even.view("u1"), connectivity=4)
    central = np.outer(*(np.hanning(side) + 0.1 for side in regions.shape))
    light = np.exp(channel_mean(view.ground - view.ground.max()))
    # Where nothing is written, the brightest ground is taken for the paper.
    worths = view.writing, central * light * (view.writing + BLANK * light**3)
    writing, worth = (np.bincount(regions.ravel(), plane.ravel(), count) for plane in worths)
    worth[0] = 0
    first = int(worth.argmax())
    core = regions == first
    paper, middle = np.median(view.ground[core][::7], axis=0), boxes[first, :2] + boxes[first, 2:4] / 2
    areas = boxes[:, cv2.CC_STAT_AREA]
    for region in np.flatnonzero(areas[1:] > 2 * WINDOW**2) + 1:
        left, top, width, height = boxes[region, :4]
        box = np.s_[top : top + height, left : left + width]
        here = regions[box] == region
        outline = cv2.convexHull(cv2.findNonZero(here.view("u1")))
        short, long = sorted(cv2.minAreaRect(outline)[1])
        compact = long < ELONGATED * short
        around = cv2.pointPolygonTest(outline, (middle - (left, top)).tolist(), False) > 0
        share = writing[region] / max(writing[first], 1)
        written = share > WRITING_SHARE * max(1, 4 * areas[region] / areas[first])
        if distance(np.median(view.ground[box][here], axis=0), paper) < SAME_PAPER:
            written = share > WRITING_SHARE / 10 or around or areas[region] > AREA_SHARE * areas[first]
        if written and (compact or areas[region] > AREA_SHARE * areas[first]):
            core[box] |= here
    # Writing runs on over stains and into shadows, whose ground is far from even.
    text = close(view.writing > 0, square(2 * WINDOW + 1))
    text &= (channel_mean(paper - view.ground) < BLACK) & ~view.gaps
    return _touching(core | text, core), paper


def _black_wedges(view: Overview, paper: np.ndarray, core: np.ndarray) -> np.ndarray:
    """Backing that shows along only part of a side, as beside a skewed leaf."""
    black = (channel_mean(paper - view.ground) > BLACK) & ~view.gaps
    count, parts, boxes, _ = cv2.connectedComponentsWithStats(black.view("u1"))
    inner = np.bincount(parts[RIM:-RIM, RIM:-RIM].ravel(), minlength=count)
    length = boxes[:, 2:4].max(axis=1)
    wedges = (boxes[:, 2:4] > WEDGE_LENGTH * np.array(black.shape[::-1])).any(axis=1)
    wedges &= (boxes[:, cv2.CC_STAT_AREA] - inner > RIM * length / 2) & (ELONGATED * inner < length**2)
    wedges &= np.bincount(parts[dilate(core, square(7))], minlength=count) > length
    wedges[0] = False
    for part in np.flatnonzero(wedges):
        tones = channel_mean(view.ground[parts == part])
        wedges[part] = np.subtract(*np.quantile(tones, [0.8, 0.2])) < SAME_BACKING
    return wedges[parts] & ~core


def _outlined(leaf: np.ndarray, view: Overview, picture: np.ndarray, cell: int) -> np.ndarray:
    """The `leaf` in pixels of the `picture`. Near its outline, each goes with the nearer colour."""
    fine = cv2.resize(leaf.view("u1"), picture.shape[1::-1], interpolation=cv2.INTER_NEAREST)
    if leaf.all():
        return fine.view(bool)
    outer, inner = ~dilate(leaf, square(2 * DOUBT + 1)), ~dilate(~leaf, square(2 * DOUBT + 1))
    paper = _from_nearest(np.minimum(view.ground, view.median + EDGE), inner if inner.any() else leaf)
    contrast = _from_nearest(view.median, outer if outer.any() else ~leaf) - paper
    size = (contrast**2).sum(axis=2)
    doubted = ~outer & dilate(~leaf) & (size > EDGE**2)
    for cells in squares(leaf.shape, TILE):
        if not doubted[cells].any():
            continue
        at = tuple(slice(span.start * cell, span.stop * cell) for span in cells)
        levels = cv2.medianBlur(picture[at], 3)
        rows, columns = doubted[cells].shape
        spread = np.s_[:, None, :, None]
        channels = (
            (cv2.LUT(plane, view.colours).reshape(rows, cell, columns, cell), np.s_[:, None, :, None, index])
            for index, plane in enumerate(cv2.split(levels))
        )
        beyond = sum((colour - paper[cells][each]) * contrast[cells][each] for colour, each in channels)
        near = np.where(doubted[cells][spread], beyond < size[cells][spread] / 2, leaf[cells][spread])
        fine[at] = near.reshape(fine[at].shape)
    # Specks of the backing are no leaf, and strokes that run into dark backing are no bays of it.
    cv2.morphologyEx(fine, cv2.MORPH_OPEN, square(DOUBT * cell + 1 | 1), dst=fine)
    return cv2.morphologyEx(fine, cv2.MORPH_CLOSE, square(WINDOW * cell | 1), dst=fine).view(bool)


def _from_nearest(planes: np.ndarray, known: np.ndarray) -> np.ndarray:
    _, nearest = cv2.distanceTransformWithLabels(
        (~known).view("u1"), cv2.DIST_L1, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    return planes.reshape(known.size, -1).take(np.flatnonzero(known)[nearest - 1], axis=0)
