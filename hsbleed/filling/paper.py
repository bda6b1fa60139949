"""The fill that paints the local paper, with its grain."""

import numpy as np
import xarray as xr

from hsbleed.core.cube import as_stored, missing, with_values
from hsbleed.core.labels import Label
from hsbleed.core.tiles import lazy_values, read_block, widened
from hsbleed.filling.paper_grain import Grain
from hsbleed.filling.paper_model import for_kernels, model_paper
from hsbleed.page import Page
from hsbleed.page.displaced import keeping_displaced_text


def paper(page: Page, labels: np.ndarray) -> xr.DataArray:
    """Replace bleed-through with the local paper's spectrum, and with grain like that around it.

    Under a faint ghost the grain is the pixel's own. The deeper the ghost, the more of it is
    borrowed from bare paper nearby. No pixel gets darker by more than 3.5% of the paper's brightness.
    Missing values and outliers neither feed the fill nor get filled, and with no pixel labelled paper
    nothing changes.
    """
    cube, bleed = page.cube, labels == Label.BLEED.value
    if not bleed.any() or not (labels == Label.PAPER.value).any(where=page.usable):
        return cube.copy(deep=False)
    from hsbleed.filling.paper_kernels import paint

    model = model_paper(page, labels)
    grain = Grain(model, labels)
    black = -model.scaling.offset / np.where(model.scaling.gain == 0, 1, model.scaling.gain)
    surface = model.colour, black.astype("f4"), model.grain, model.donor

    def read(rows: slice, columns: slice, bands: slice) -> np.ndarray:
        if not bleed[rows, columns].any():
            return read_block(cube, rows, columns, bands)
        wide, inner = widened(rows, grain.step, cube.shape[0])
        block = read_block(cube, wide, slice(None), bands)
        y, x = np.nonzero(bleed[rows, columns])
        x += columns.start
        values = for_kernels(cube, block, model.outlier_above)
        painted = values[inner].copy(order="K")
        largest = np.iinfo(values.dtype).max if values.dtype.kind == "u" else 0
        pixels = y, x, grain.shares(rows, y, x), grain.step, largest
        paint(values.dtype)(values, painted, (wide.start, rows.start, bands.start), *pixels, *surface)
        if values is block:
            return painted[:, columns]
        filled = block[inner].copy(order="K")
        spectra = painted[y, x]
        stored = as_stored(np.nan_to_num(spectra), cube.dtype)
        unknown, marked = np.isnan(spectra), missing(cube, stored)
        filled[y, x] = np.where(unknown if marked is None else unknown | marked, filled[y, x], stored)
        return filled[:, columns]

    return keeping_displaced_text(page, labels, with_values(cube, lazy_values(read, cube.shape, cube.dtype)))
