"""The fill of the preset `ocr`: dark writing with smooth edges on even, light paper."""

from functools import partial

import cv2
import numpy as np
import xarray as xr

from hsbleed.core.cube import as_stored, missing, scaling_of, with_values
from hsbleed.core.labels import Label
from hsbleed.core.layer import Layer
from hsbleed.core.tiles import by_squares, lazy_values, read_block
from hsbleed.imaging.filters import blur
from hsbleed.imaging.interpolation import level_among
from hsbleed.imaging.morphology import dilate_by
from hsbleed.page import Page
from hsbleed.page.paper import FAINTEST_MARK, paper_level

# The reflectances that are given to paper and to ink.
PAPER, INK = 0.96, 0.04
# The tone goes from paper to ink between these shares of the darkness of the writing nearby.
PALEST, DARKEST = 0.25, 1.15
# Pale writing is darkened, but only as if it had this share of the page's usual darkness: it may be a ghost.
PALE_WRITING = 0.9
# Marks that are not text, printed rules, and specks that lie alone count with this share of their darkness.
OTHER_MARKS = 0.4
# In stroke widths: the blur that smooths edges, the cells in which the writing's darkness is taken, and the
# distance within which a speck has no other ink.
SMOOTHING, INK_CELL, SPECK_REACH = 0.2, 4, 5
MAX_BLUR = 1.3  # pixels
# A printed rule is a separate mark, longer and no higher than this many stroke widths. A dash is shorter.
RULE_LENGTH, RULE_HEIGHT = 12, 3.5
# In square stroke widths: the ink of a speck, and that of a small letter.
SPECK_AREA, LETTER_AREA = 2, 5


def contrast(page: Page, labels: np.ndarray, layer: Layer) -> xr.DataArray:
    """Redraw the page for OCR: dark writing with smooth edges on even, light paper, alike in every band.

    Colour, ruling, pale marks such as pencil, and whatever lies off the leaf become light or disappear.
    """
    cube, scaling = page.cube, scaling_of(page.cube)
    planes = page.gray, labels, layer.amount, page.leaf
    cover = by_squares(partial(_ink_cover, page), *planes, margin=round(16 * page.stroke), dtype="u1")
    tones = np.linspace(PAPER, INK, 256, dtype="f4")[:, None]
    stored = as_stored((tones - scaling.offset) / np.where(scaling.gain == 0, 1, scaling.gain), cube.dtype)

    def read(rows: slice, columns: slice, bands: slice) -> np.ndarray:
        block, redrawn = read_block(cube, rows, columns, bands), stored[:, bands][cover[rows, columns]]
        absent = missing(cube, block)
        return redrawn if absent is None else np.where(absent, block, redrawn)

    return with_values(cube, lazy_values(read, cube.shape, cube.dtype))


def _ink_cover(
    page: Page, gray: np.ndarray, labels: np.ndarray, amount: np.ndarray, leaf: np.ndarray
) -> np.ndarray:
    """How much of each pixel is covered by ink, from 0 to 255."""
    stroke, text = page.stroke, labels == Label.TEXT.value
    # Under text the layer is uncertain, and a gap in a letter costs more than a dark crossing.
    lifted = gray * np.exp(np.where(text, amount / 2, amount))
    darkness = blur(1 - lifted / paper_level(lifted, stroke), np.clip(SMOOTHING * stroke, 0.5, MAX_BLUR))
    usual = np.float32(max(1 - np.exp(-page.ink), FAINTEST_MARK))
    nearby = level_among(np.where(text, darkness, usual), text + np.float32(1e-3), round(INK_CELL * stroke))
    share = darkness / np.maximum(nearby, PALE_WRITING * usual)

    window = (2 * round(SPECK_REACH * stroke) + 1,) * 2
    ink_area = cv2.boxFilter((share > 0.5).astype("f4"), -1, window, normalize=False) / stroke**2
    is_writing = blur(dilate_by(text & ~_rules(text, stroke), 1 + stroke / 4).astype("f4"), 1)
    is_writing *= ((ink_area - SPECK_AREA) / (LETTER_AREA - SPECK_AREA)).clip(0, 1)
    share *= OTHER_MARKS + (1 - OTHER_MARKS) * is_writing
    return np.rint(255 * ((share - PALEST) / (DARKEST - PALEST)).clip(0, 1) * leaf)


def _rules(text: np.ndarray, stroke: float) -> np.ndarray:
    """The long, thin, level pieces of `text`, which OCR would read as a line of letters."""
    _, pieces, boxes, _ = cv2.connectedComponentsWithStats(text.view("u1"))
    width, height = boxes[:, cv2.CC_STAT_WIDTH] / stroke, boxes[:, cv2.CC_STAT_HEIGHT] / stroke
    return ((width > RULE_LENGTH) & (height <= RULE_HEIGHT))[pieces]
