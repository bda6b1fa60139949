"""Telling a microfilm negative, whose ink is bright, from a page."""

import cv2
import numpy as np
import xarray as xr

from hsbleed.core.tiles import read_block
from hsbleed.imaging.resampling import downsample
from hsbleed.page.leaf import leaf_cells
from hsbleed.page.overview import RIM, SMALLEST_SIDE, Overview, picture_of

# The image is judged from about this many pixels, and the ground is their median in a window this wide.
SAMPLE_PIXELS, WINDOW = 200_000, 31
# Writing stands out from its ground by at least this share of the brightest level.
LEAST_CONTRAST = 0.15
# Less of the leaf than this is dust or glints, not writing.
LEAST_WRITING = 0.004
# The bright marks must outweigh the dark ones this many times: inverting a page would be a disaster.
DECISIVE = 4
# A leaf takes at least this share of its picture.
SMALLEST_LEAF = 0.1
# The ground of a negative is darker than this share of the brightest level.
BRIGHTEST_GROUND = 0.7
# Dark writing on a bright ground, such as a caption on clear film, is at most this share of a negative's own.
MAX_POSITIVE_SHARE = 0.1


def looks_negative(cube: xr.DataArray) -> bool:
    """Whether the leaf of a gray or colour image shows thin bright marks, and hardly any dark ones."""
    height, width, bands = cube.shape
    if bands not in (1, 3) or "wavelength" in cube.coords or min(height, width) < SMALLEST_SIDE:
        return False
    every = slice(None, None, max(1, round((height * width / SAMPLE_PIXELS) ** 0.5)))
    sample = read_block(cube, every, every, slice(bands // 2, bands // 2 + 1))[..., 0].astype("f8")
    known = sample[np.isfinite(sample)]
    if not known.size or (top := np.quantile(known, 0.999)) <= 0:
        return False
    levels = (np.nan_to_num(sample, nan=np.median(known)).clip(0, top) / top * 255).astype("u1")
    # A median keeps the edge of a leaf on its backing, so only what is thin departs from it.
    ground = cv2.medianBlur(levels, WINDOW)
    marks = (levels.astype("f4") - ground) / 255
    # Most pages are told at a glance, with no need to find their leaf.
    if not _bright_prevails(marks, 0.5 / DECISIVE, LEAST_WRITING / 10):
        return False
    cells = downsample(*picture_of(cube))
    inverted, upright = Overview.of(cells, negative=True), Overview.of(cells, negative=False)
    leaf, page = leaf_cells(inverted), leaf_cells(upright)
    bright_ground = cv2.resize(ground, leaf[RIM:-RIM, RIM:-RIM].shape[::-1]) > BRIGHTEST_GROUND * 255
    dark_on_bright = upright.writing[RIM:-RIM, RIM:-RIM][bright_ground].sum()
    # White type on a black panel looks like a negative, but the ordinary writing beside it does not.
    if dark_on_bright > MAX_POSITIVE_SHARE * inverted.writing[leaf].sum():
        return False
    # Seen as a negative, black backing with white figures passes for the leaf, around a page or beside it.
    if (leaf & page).mean() > SMALLEST_LEAF:
        leaf &= page
    elif upright.writing[~leaf].sum() > inverted.writing[leaf].sum():
        return False
    inner = cv2.erode(leaf.view("u1"), None, iterations=2)[RIM:-RIM, RIM:-RIM]
    on_leaf = cv2.resize(inner, marks.shape[::-1], interpolation=cv2.INTER_NEAREST).view(bool)
    decisive = _bright_prevails(marks[on_leaf], DECISIVE, LEAST_WRITING)
    return decisive and bool(np.median(levels[on_leaf]) < BRIGHTEST_GROUND * 255)


def _bright_prevails(marks: np.ndarray, times: float, least: float) -> bool:
    bright, dark = marks[marks > LEAST_CONTRAST], marks[marks < -LEAST_CONTRAST]
    return bool(bright.size > least * marks.size and (bright**2).sum() > times * (dark**2).sum())
