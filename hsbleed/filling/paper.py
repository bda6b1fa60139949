"""The fill of `auto`: the paper that would be there, with its grain."""

import numpy as np
import xarray as xr

from hsbleed.cube import as_stored, missing, with_values
from hsbleed.filling.paper_grain import Grain
from hsbleed.filling.paper_model import for_kernels, model_paper
from hsbleed.labels import Label
from hsbleed.tiles import lazy_values, read_block, widened


def paper(cube: xr.DataArray, labels: np.ndarray) -> xr.DataArray:
    """Replace bleed-through with the local paper's spectrum, and with grain like that around it.

    Under a faint ghost the grain is the pixel's own. The deeper the ghost, the more of it is
    borrowed from bare paper nearby. Missing values neither feed the fill nor get filled, and with no
    pixel labelled paper nothing changes.
    """
    bleed = labels == Label.BLEED.value
    if not bleed.any() or not (labels == Label.PAPER.value).any():
        return cube.copy(deep=False)
    from hsbleed.filling.paper_kernels import paint

    model = model_paper(cube, labels)
    grain = Grain(model, labels)
    black = -model.scaling.offset / np.where(model.scaling.gain == 0, 1, model.scaling.gain)

    def read(rows: slice, columns: slice, bands: slice) -> np.ndarray:
        if not bleed[rows, columns].any():
            return read_block(cube, rows, columns, bands)
        wide, inner = widened(rows, grain.step, cube.shape[0])
        block = read_block(cube, wide, slice(None), bands)
        y, x = np.nonzero(bleed[rows, columns])
        x += columns.start
        places = np.column_stack([y + inner.start, x])
        colour, samples = model.colour[..., bands], model.grain[..., bands]
        values = for_kernels(cube, block)
        shares = grain.shares(rows, y, x)
        painted = paint(
            values, wide.start, places, shares, grain.step, colour, black[bands], samples, model.donor
        )
        filled = block[inner].copy(order="K")
        unknown = ~np.isfinite(painted)
        if values is block and not unknown.any():
            filled[y, x] = as_stored(painted, cube.dtype)
        else:
            before = filled[y, x]
            after = as_stored(np.where(unknown, 0, painted), cube.dtype)
            for absent in missing(cube, before), missing(cube, after):
                unknown |= False if absent is None else absent
            filled[y, x] = np.where(unknown, before, after)
        return filled[:, columns]

    return with_values(cube, lazy_values(read, cube.shape, cube.dtype))
