"""The fill that paints the local paper, with its grain."""

import numpy as np
import xarray as xr

from hsbleed.core.cube import scaling_of, with_values
from hsbleed.core.labels import Label
from hsbleed.core.tiles import cached_runs, lazy_values, read_block, widened
from hsbleed.filling.paper_cells import put, with_nan
from hsbleed.filling.paper_grain import Grain
from hsbleed.filling.paper_model import model_paper
from hsbleed.page import Page
from hsbleed.page.displaced import keep_displaced_text

# Borrowed grain darkens a pixel by at most this share of the paper's brightness.
MAX_DARKENING = 0.035


def paper(page: Page, labels: np.ndarray) -> xr.DataArray:
    """Replace bleed-through with the local paper's spectrum, and with grain like that around it.

    Under a faint ghost the grain is the pixel's own. The deeper the ghost, the more of it is
    borrowed from bare paper nearby. No pixel gets darker by more than 3.5% of the paper's brightness.
    Missing values and outliers are neither used nor filled, and with no pixel labelled paper
    nothing changes.
    """
    cube, bleed = page.cube, labels == Label.BLEED.value
    if not bleed.any() or not (labels == Label.PAPER.value).any(where=page.usable):
        return cube.copy(deep=False)
    model, scaling = model_paper(page, labels), scaling_of(cube)
    grain, cell = Grain(model, labels), model.paper.cell
    black = -scaling.offset / np.where(scaling.gain == 0, 1, scaling.gain)

    def read(rows: slice, columns: slice, bands: slice) -> np.ndarray:
        if not bleed[rows, columns].any():
            return read_block(cube, rows, columns, bands)
        wide, inner = widened(rows, grain.step, cube.shape[0])
        block = read_block(cube, wide, slice(None), bands)
        filled = block[inner].copy(order="K")

        def measured(y: np.ndarray, x: np.ndarray) -> np.ndarray:
            stored = block[(y - wide.start).clip(0, len(block) - 1), x.clip(0, block.shape[1] - 1)]
            return with_nan(cube, stored, model.outlier_above)

        down, across = np.nonzero(bleed[rows, columns])
        shares = grain.shares(rows, down, across + columns.start)
        for run in cached_runs(slice(0, len(down)), bands):
            y, x, step = down[run] + rows.start, across[run] + columns.start, grain.step
            tone, own, borrowed = shares[run].T[..., None]
            before, spectra = measured(y, x), model.paper.at(y, x, bands)
            light = spectra - black[bands]
            spectra += tone * light
            spectra += borrowed * model.grain[model.donor[y // cell, x // cell], y % cell, x % cell, bands]
            if (faint := np.flatnonzero(own)).size:
                cross = (step, 0), (-step, 0), (0, step), (0, -step)
                around = sum(measured(y[faint] + dy, x[faint] + dx) for dy, dx in cross)
                spectra[faint] += own[faint] * np.nan_to_num(0.8 * before[faint] - 0.2 * around, copy=False)
            # On a negative, `light` is below 0. A gap in `before` makes the result NaN, which is not written.
            darkest = before - MAX_DARKENING * light
            spectra = np.where(light >= 0, np.maximum(spectra, darkest), np.minimum(spectra, darkest))
            put(cube, filled, y - rows.start, x, spectra)
        return filled[:, columns]

    return keep_displaced_text(page, labels, with_values(cube, lazy_values(read, cube.shape, cube.dtype)))
