"""The fill of `auto`: the layer of bleed-through is taken off, and what lay beneath it stays."""

import numpy as np
import xarray as xr

from hsbleed.core.cube import as_stored, missing, outlier_limit, scaling_of, with_values
from hsbleed.core.labels import Label
from hsbleed.core.layer import Layer
from hsbleed.core.tiles import lazy_values, read_block
from hsbleed.page import Page
from hsbleed.page.bands import sample_among

SAMPLE_PIXELS = 20_000


def lift(page: Page, labels: np.ndarray, layer: Layer, *, under_text: bool = False) -> xr.DataArray:
    """Take the layer's optical density off every band, and no more.

    Grain, ruling, stains and paint under a ghost come out as they were measured. Missing values and
    outliers stay, and no value rises above the brightest of its band.

    Parameters
    ----------
    under_text
        Also lift the bleed-through where it crosses the text, for the analysis of inks.
    """
    cube, lifted = page.cube, labels == Label.BLEED.value
    if under_text:
        lifted |= (labels == Label.TEXT.value) & (layer.amount > 0)
    if not lifted.any():
        return cube.copy(deep=False)
    scaling, sample = scaling_of(cube), sample_among(cube, page.usable, SAMPLE_PIXELS)
    outlier, gain = outlier_limit(sample), np.where(scaling.gain == 0, 1, scaling.gain)
    black = -scaling.offset / gain
    with np.errstate(over="ignore"):
        sound = np.where(np.abs(sample.astype("f4")) <= outlier, np.nan_to_num(scaling(sample)), 0)
    brightest = np.abs(sound.max(axis=0) / gain)
    sign, exact = np.sign(gain), np.result_type(cube.dtype, "f4")

    def read(rows: slice, columns: slice, bands: slice) -> np.ndarray:
        block = read_block(cube, rows, columns, bands)
        if not lifted[rows, columns].any():
            return block
        block = block.copy(order="K")
        for y, line in enumerate(block, rows.start):
            # The layer is worked out for whole rows, so that its rounding is the same in any block.
            x = np.flatnonzero(lifted[y])
            inside = slice(*np.searchsorted(x, [columns.start, columns.stop]))
            if inside.start == inside.stop:
                continue
            density, x = layer.at(y, x)[inside, bands], x[inside] - columns.start
            stored = line[x]
            with np.errstate(over="ignore", invalid="ignore"):
                values = stored.astype(exact)
                light = (values - black[bands]) * sign[bands]
                more = np.minimum(light * (np.exp(density) - 1), brightest[bands] - light)
                more = np.where((more > 0) & (np.abs(values) <= outlier), more, 0)
            restored, stays = as_stored(values + more * sign[bands], cube.dtype), more == 0
            for each in stored, restored:
                if (absent := missing(cube, each)) is not None:
                    stays |= absent
            line[x] = np.where(stays, stored, restored)
        return block

    return with_values(cube, lazy_values(read, cube.shape, cube.dtype))
