"""The fill of Rocha's edge method and of Huang's: text on a uniform background."""

from typing import Literal

import numpy as np
import xarray as xr

from hsbleed.core.labels import Label
from hsbleed.page import Page
from hsbleed.spectra.repainting import painted_flat


def flat(page: Page, labels: np.ndarray, *, feed: Literal["paper", "all"] = "paper") -> xr.DataArray:
    """Repaint all of the leaf but its text with the mean spectrum of the paper.

    Stains, grain and any ink that the method missed go with the bleed-through. Missing values stay.

    Parameters
    ----------
    feed
        What the fill is made from: bare "paper" only, or "all" that the published method uses.
    """
    ground = (labels != Label.TEXT.value) & (page.leaf | (labels == Label.BLEED.value))
    sources = [(labels == Label.PAPER.value) & page.usable] * (feed == "paper") + [ground & page.usable]
    return painted_flat(page.cube, ground, next(filter(np.any, sources), ground))
