"""Telea's inpainting, on every band at once."""

from typing import Literal

import numpy as np
import xarray as xr

from hsbleed.core.cube import with_values
from hsbleed.core.labels import Label
from hsbleed.core.ranges import check_range
from hsbleed.core.tiles import lazy_values
from hsbleed.imaging.morphology import dilate, disc
from hsbleed.page import Page
from hsbleed.page.displaced import keeping_displaced_text

# The soft rim of a stroke, in pixels, that is labelled paper but would darken the fill.
INK_RIM = 2


def telea(
    page: Page, labels: np.ndarray, *, radius: int = 3, feed: Literal["paper", "all"] = "paper"
) -> xr.DataArray:
    """Fill the bleed-through from its border inwards, each pixel a weighted mean of those before it.

    The fill is smooth, so on grainy paper it can be seen. Missing values neither feed it nor get
    filled, and if no pixel may feed it nothing changes.

    Parameters
    ----------
    radius
        How far, in pixels, the neighbours lie from which a pixel is filled. 1 is a 3 x 3 window.
    feed
        What the fill is made from: bare "paper" only, or "all" that the published method uses.

    References
    ----------
    A. Telea, An image inpainting technique based on the fast marching method, J. Graphics Tools 9(1), 2004.
    """
    check_range("radius", radius, 1, 10)
    cube, bleed = page.cube, labels == Label.BLEED.value
    known = (~bleed if feed == "all" else _bare_paper(labels)) & page.usable
    if not bleed.any() or not known.any():
        return cube.copy(deep=False)
    from hsbleed.filling.telea_blocks import Inpainting

    values = lazy_values(Inpainting(cube, bleed, known, radius).read, cube.shape, cube.dtype)
    return keeping_displaced_text(page, labels, with_values(cube, values))


def _bare_paper(labels: np.ndarray) -> np.ndarray:
    paper = labels == Label.PAPER.value
    bare = paper & ~dilate(labels == Label.TEXT.value, disc(INK_RIM))
    return bare if bare.any() else paper
