"""The fill of the preset `reading`: the whole layer is lifted, and what it leaves behind is evened out."""

from dataclasses import replace
from functools import partial

import cv2
import numpy as np
import xarray as xr

from hsbleed.core.cube import with_values
from hsbleed.core.labels import Label
from hsbleed.core.layer import Layer
from hsbleed.core.tiles import by_squares, lazy_values, read_block
from hsbleed.filling.lift import lift
from hsbleed.imaging.filters import blur
from hsbleed.imaging.interpolation import level_among
from hsbleed.imaging.morphology import dilate_by, square
from hsbleed.page import Page
from hsbleed.page.paper import FLARE
from hsbleed.spectra.repainting import relit

# Optical densities. A place is evened out fully where the layer around it has the first as its mean.
FAINTEST_LAYER, THIN_LAYER, FAINTEST_LINE = 0.0004, 0.01, 0.02
# What lifting leaves is residue up to this density, plus these shares of the paper's grain and of the layer.
# Anything darker is a mark of the page.
FAINT_RESIDUE, GRAIN_SHARE, LAYER_SHARE = 0.04, 0.7, 0.5
# A small piece of text is a fleck if lifting leaves less of it than this share of the layer.
FLECK_SHARE = 0.35
# Bare paper varies by about this density, and no pixel ends darker than it was by more than that.
MOTTLING, MAX_DARKENING = 0.02, 0.03
# In stroke widths: the reach of the layer's haze, the cells in which the paper's level is taken, the length
# over which a line is followed, the size of the largest fleck, and how far a crossing's stroke is searched.
HAZE_REACH, PAPER_CELL, LINE_LENGTH, FLECK_SIZE, STROKE_REACH = 3, 10, 8, 2, 2
# The cells in which a stain is continued under the layer, also in stroke widths.
STAIN_CELL = 2


def facsimile(page: Page, labels: np.ndarray, layer: Layer) -> xr.DataArray:
    """Make a clean page for reading: lift the layer everywhere, and remove its flecks, edges and haze.

    Where the layer lay, the paper is brought to the level of the bare paper around it, and keeps its grain
    and colour. Ruling, and marks that are darker than a residue can be, stay. Not for measuring.
    """
    lifted = lift(page, labels, layer, under_text=True)
    values = lazy_values(partial(read_block, lifted), lifted.shape, lifted.dtype)
    gray = replace(page.bands, cube=with_values(page.bands.cube, values)).read_gray()
    planes = gray, labels, layer.amount, page.usable
    margin = round(2 * PAPER_CELL * page.stroke)
    return relit(lifted, by_squares(partial(_gain, page), *planes, margin=margin, dtype="f4"), 0, None)


def _gain(
    page: Page, gray: np.ndarray, labels: np.ndarray, amount: np.ndarray, usable: np.ndarray
) -> np.ndarray:
    """The factor by which each pixel of the lifted page in `gray` is to be brightened."""
    if not (amount.any() and usable.any()):
        return np.ones_like(gray)
    stroke, text = page.stroke, labels == Label.TEXT.value
    near = blur(cv2.dilate(amount, square(3)), stroke / 3)
    density = -np.log(np.fmax(gray, FLARE))
    bare = (usable & ~dilate_by(text, 1 + stroke / 2)) / (1 + (near / THIN_LAYER) ** 2)
    density -= _paper_density(density, bare + 1e-4 * usable, stroke)

    text &= ~_flecks(text, density - FLECK_SHARE * near, stroke)
    free = (usable & ~dilate_by(text, 1 + stroke / 6)).astype("f4")
    faint = FAINT_RESIDUE + GRAIN_SHARE * page.grain
    tolerance = faint + LAYER_SHARE * near
    unruled = density - _lines(density.clip(-2 * tolerance, 2 * tolerance), free, stroke)
    residue = _mean_among(unruled, free, max(1, stroke / 4))
    # A stain or a shadow stays, so it must continue under the layer. Otherwise that area would look pale.
    stain = residue * (1 - 1 / (1 + (residue.clip(0, 1) / faint) ** 6))
    stain = level_among(stain, bare * free + 1e-4, round(STAIN_CELL * stroke))
    stain = (stain - MOTTLING).clip(0, LAYER_SHARE * near)
    unruled, residue = unruled - stain, residue - stain
    # A faint mark is judged by its core, so that its paler edges stay with it.
    core = cv2.dilate(np.abs(residue) * free / tolerance, square(2 * round(stroke / 3) + 1))
    share = (blur(amount, HAZE_REACH * stroke) / FAINTEST_LAYER).clip(0, 1) / (1 + blur(core, 1) ** 6)
    # Under a deep layer, detail that is stronger than the paper's grain is the layer's own texture.
    detail = unruled - residue
    texture = (detail - detail.clip(-page.grain, page.grain)).clip(-near, near)
    excess = (residue + texture) * share * np.minimum(free, blur(free, 0.7))
    return np.exp(
        np.maximum(excess, -amount - MAX_DARKENING) + _crossing_excess(density, text & usable, amount, page)
    )


def _mean_among(plane: np.ndarray, weight: np.ndarray, sigma: float) -> np.ndarray:
    return blur(plane * weight, sigma) / (blur(weight, sigma) + 1e-6)


def _paper_density(density: np.ndarray, bare: np.ndarray, stroke: float) -> np.ndarray:
    """The level of the `bare` paper. Marks and paint count less in each round."""
    cell, smooth = round(PAPER_CELL * stroke), _mean_among(density, bare, max(1, stroke / 4))
    level = level_among(density, bare, cell)
    for _ in range(3):
        level = level_among(density, bare / (1 + (np.maximum(smooth - level, 0) / MOTTLING) ** 2), cell)
    return level


def _flecks(text: np.ndarray, unexplained: np.ndarray, stroke: float) -> np.ndarray:
    """The small pieces of `text` whose density the layer explains."""
    _, pieces = cv2.connectedComponents(text.view("u1"))
    area, left = (
        np.bincount(pieces[text], weights, pieces.max() + 1) for weights in (None, unexplained[text])
    )
    return ((area <= (FLECK_SIZE * stroke) ** 2) & (left < 0))[pieces]


def _lines(density: np.ndarray, free: np.ndarray, stroke: float) -> np.ndarray:
    """The density of thin level or upright lines among the `free` pixels."""
    length, width = 2 * round(LINE_LENGTH * stroke / 2) + 1, 2 * round(stroke) + 1
    ridges = []
    for along, across in ((length, 1), (width, 1)), ((1, length), (1, width)):  # OpenCV's order, then NumPy's
        mean = cv2.blur(density * free, along) / (cv2.blur(free, along) + 0.1)
        ridges.append(cv2.morphologyEx(mean, cv2.MORPH_TOPHAT, np.ones(across, "u1")))
    ridge = np.maximum(*ridges)
    return (ridge * (ridge / FAINTEST_LINE - 1).clip(0, 1)).clip(0, np.maximum(blur(density, 0.7), 0))


def _crossing_excess(density: np.ndarray, text: np.ndarray, amount: np.ndarray, page: Page) -> np.ndarray:
    """By how much text under the layer is darker than the darkest text nearby that has almost none."""
    is_clean = amount < np.maximum(THIN_LAYER, 0.05 * density)
    darkest = cv2.dilate(density * (text & is_clean), square(2 * round(STROKE_REACH * page.stroke) + 1))
    return (density - darkest).clip(0, amount) * (text & (darkest > page.ink / 2))
