"""Detects negatives, such as microfilm, in which the ink is bright."""

import cv2
import numpy as np
import xarray as xr

from hsbleed.core.tiles import read_block
from hsbleed.imaging.resampling import downsample
from hsbleed.page.leaf import leaf_cells
from hsbleed.page.overview import MIN_SIDE_PX, RIM, Overview, small_picture

# The size of the sample in pixels, and the window of the median filter that gives the background.
SAMPLE_PIXELS, WINDOW = 200_000, 31
# Writing differs from its background by at least this share of the brightest level.
MIN_CONTRAST = 0.15
# Marks on a smaller share of the leaf are dust or reflections, not writing.
MIN_WRITING_SHARE = 0.004
# Bright marks must be this many times as strong as dark marks. A wrong inversion would ruin the result.
MIN_BRIGHT_RATIO = 4
# A leaf covers at least this share of its picture.
MIN_LEAF_SHARE = 0.1
# The background of a negative is darker than this share of the brightest level.
MAX_BACKGROUND = 0.7
# Dark writing on bright areas, such as a caption on clear film, is at most this share of the bright writing.
MAX_POSITIVE_SHARE = 0.1


def looks_negative(cube: xr.DataArray) -> bool:
    """Return whether the leaf of a gray or colour image has thin bright marks and almost no dark marks."""
    height, width, bands = cube.shape
    if bands not in (1, 3) or "wavelength" in cube.coords or min(height, width) < MIN_SIDE_PX:
        return False
    every = slice(None, None, max(1, round((height * width / SAMPLE_PIXELS) ** 0.5)))
    sample = read_block(cube, every, every, slice(bands // 2, bands // 2 + 1))[..., 0].astype("f8")
    known = sample[np.isfinite(sample)]
    if not known.size or (top := np.quantile(known, 0.999)) <= 0:
        return False
    levels = (np.nan_to_num(sample, nan=np.median(known)).clip(0, top) / top * 255).astype("u1")
    # A median filter keeps the edge of the leaf, so only thin marks differ from it.
    ground = cv2.medianBlur(levels, WINDOW)
    marks = (levels.astype("f4") - ground) / 255
    # This quick test decides most pages, without finding the leaf.
    if not _mostly_bright(marks, 0.5 / MIN_BRIGHT_RATIO, MIN_WRITING_SHARE / 10):
        return False
    cells = downsample(*small_picture(cube))
    inverted, upright = Overview.of(cells, negative=True), Overview.of(cells, negative=False)
    leaf, page = leaf_cells(inverted), leaf_cells(upright)
    bright_ground = cv2.resize(ground, leaf[RIM:-RIM, RIM:-RIM].shape[::-1]) > MAX_BACKGROUND * 255
    dark_on_bright = upright.writing[RIM:-RIM, RIM:-RIM][bright_ground].sum()
    # White type on a black panel looks like a negative, but the ordinary writing beside it does not.
    if dark_on_bright > MAX_POSITIVE_SHARE * inverted.writing[leaf].sum():
        return False
    # In the inverted image, black backing with white figures can be mistaken for the leaf.
    if (leaf & page).mean() > MIN_LEAF_SHARE:
        leaf &= page
    elif upright.writing[~leaf].sum() > inverted.writing[leaf].sum():
        return False
    inner = cv2.erode(leaf.view("u1"), None, iterations=2)[RIM:-RIM, RIM:-RIM]
    on_leaf = cv2.resize(inner, marks.shape[::-1], interpolation=cv2.INTER_NEAREST).view(bool)
    is_bright = _mostly_bright(marks[on_leaf], MIN_BRIGHT_RATIO, MIN_WRITING_SHARE)
    return is_bright and bool(np.median(levels[on_leaf]) < MAX_BACKGROUND * 255)


def _mostly_bright(marks: np.ndarray, ratio: float, min_share: float) -> bool:
    bright, dark = marks[marks > MIN_CONTRAST], marks[marks < -MIN_CONTRAST]
    return bool(bright.size > min_share * marks.size and (bright**2).sum() > ratio * (dark**2).sum())
