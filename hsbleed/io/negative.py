"""Telling a microfilm negative, whose ink is bright, from a page."""

import numpy as np
import xarray as xr

from hsbleed.core.tiles import read_block

# The image is judged from about this many pixels, and the ground is their median in a window this wide.
SAMPLE_PIXELS, WINDOW = 200_000, 31
# On a smaller image there is too little writing to judge by.
SMALLEST_SIDE = 48
# Writing stands out from its ground by at least this share of the brightest level.
LEAST_CONTRAST = 0.15
# Less of the image than this is dust or glints, not writing.
LEAST_WRITING = 0.004
# The bright marks must outweigh the dark ones this many times: inverting a page would be a disaster.
DECISIVE = 4


def looks_negative(cube: xr.DataArray) -> bool:
    """Whether a gray or colour image shows thin bright marks on a dark ground, and hardly any dark ones."""
    height, width, bands = cube.shape
    if bands not in (1, 3) or "wavelength" in cube.coords or min(height, width) < SMALLEST_SIDE:
        return False
    import cv2

    step = max(1, round((height * width / SAMPLE_PIXELS) ** 0.5))
    every = slice(None, None, step)
    sample = read_block(cube, every, every, slice(bands // 2, bands // 2 + 1))[..., 0].astype("f8")
    known = sample[np.isfinite(sample)]
    if not known.size or (top := np.quantile(known, 0.999)) <= 0:
        return False
    levels = (np.nan_to_num(sample, nan=np.median(known)).clip(0, top) / top * 255).astype("u1")
    # A median keeps the edge of a leaf on its backing, so only what is thin departs from it.
    marks = (levels.astype("f4") - cv2.medianBlur(levels, WINDOW)) / 255
    bright, dark = marks[marks > LEAST_CONTRAST], marks[marks < -LEAST_CONTRAST]
    return bool(bright.size > LEAST_WRITING * marks.size and (bright**2).sum() > DECISIVE * (dark**2).sum())
