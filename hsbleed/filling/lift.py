"""The fill of `auto`: the layer of bleed-through is taken off, and what lay beneath it stays."""

from typing import Literal

import numpy as np
import xarray as xr

from hsbleed.core.cube import as_stored, missing, outlier_limit, scaling_of, with_values
from hsbleed.core.labels import Label
from hsbleed.core.layer import Layer
from hsbleed.core.tiles import Window, cached_runs, lazy_values, read_block, strips
from hsbleed.filling.pixels import put_spectra, spectra_at
from hsbleed.page import Page
from hsbleed.page.bands import sample_among
from hsbleed.page.displaced import on_band_grids

SAMPLE_PIXELS = 20_000
MANY_BANDS = 32


def lift(page: Page, labels: np.ndarray, layer: Layer, *, under_text: bool = False) -> xr.DataArray:
    """Take the layer's optical density off every band, and no more.

    Grain, ruling, stains and paint under a ghost come out as they were measured. Missing values and
    outliers stay, and no value rises above the brightest of its band. A displaced band stays on its own grid.

    Parameters
    ----------
    under_text
        Also lift the bleed-through where it crosses the text and its rim, for the analysis of inks.
    """
    cube = page.cube

    def lifted(*at: slice) -> np.ndarray:
        bleed = labels[at] == Label.BLEED.value
        return bleed | (layer.amount.steps[at] > 0) if under_text else bleed

    if not any(lifted(rows).any() for rows in strips(labels.shape)):
        return cube.copy(deep=False)
    scaling, sample = scaling_of(cube), sample_among(cube, page.usable, SAMPLE_PIXELS)
    outlier, gain = outlier_limit(sample), np.where(scaling.gain == 0, 1, scaling.gain)
    black = -scaling.offset / gain
    with np.errstate(over="ignore"):
        sound = np.where(np.abs(sample.astype("f4")) <= outlier, np.nan_to_num(scaling(sample)), 0)
    brightest = np.abs(sound.max(axis=0) / gain)
    sign, exact = np.sign(gain), np.result_type(cube.dtype, "f4")
    is_plain = (sign > 0).all() and not black.any()

    @np.errstate(over="ignore", invalid="ignore")
    def brightened(stored: np.ndarray, density: np.ndarray, bands: slice) -> np.ndarray:
        """The ``(pixel, band)`` `stored` values without the `density`, which is used up."""
        values = stored.astype(exact)
        light = values if is_plain else (values - black[bands]) * sign[bands]
        more = np.exp(density, out=density).astype(exact, copy=False)
        more -= 1
        more *= light
        np.minimum(more, brightest[bands] - light, out=more)
        stays = ~(more > 0) | (np.abs(values) > outlier)
        values += more if is_plain else more * sign[bands]
        restored = as_stored(values, cube.dtype)
        for each in stored, restored:
            if (absent := missing(cube, each)) is not None:
                stays |= absent
        np.copyto(restored, stored, where=stays)
        return restored

    def read_displaced(rows: slice, columns: slice, bands: slice) -> np.ndarray:
        block = read_block(cube, rows, columns, bands).copy()
        may_change = page.leaf[rows, columns] if under_text else labels[rows, columns] == Label.BLEED.value
        for run, back, amount in on_band_grids(page, amount_lifted, (rows, columns), bands):
            y, x = np.nonzero(may_change & (amount > 0))
            own = slice(bands.start + run.start, bands.start + run.stop)
            on_page_y, on_page_x = (
                np.rint(at).astype(int).clip(0, size - 1)
                for at, size in zip(back.apply(y + rows.start, x + columns.start), labels.shape, strict=True)
            )
            stored = block[y, x, run]
            density = layer.at(on_page_y, on_page_x, own, np.empty_like(stored, "f4"), amount[y, x])
            block[y, x, run] = brightened(stored, density, own)
        return block

    def amount_lifted(at: Window) -> np.ndarray:
        return layer.amount[at] * lifted(*at)

    def read(rows: slice, columns: slice, bands: slice) -> np.ndarray:
        block, places = read_block(cube, rows, columns, bands), np.flatnonzero(lifted(rows, columns))
        if not places.size:
            return block
        block = block.copy(order="K")
        # NumPy is quick along the axis that lies together in memory, if that axis is long.
        order: Literal["C", "F"] = "F" if block.shape[2] < MANY_BANDS else "C"
        for run in cached_runs(slice(0, len(places)), bands):
            y = places[run] // block.shape[1]
            x = places[run] - y * block.shape[1]
            stored = np.asarray(spectra_at(block, y, x), order=order)
            density = layer.at(y + rows.start, x + columns.start, bands, np.empty_like(stored, "f4"))
            put_spectra(block, y, x, brightened(stored, density, bands))
        return block

    return with_values(
        cube, lazy_values(read_displaced if page.bands.shifts else read, cube.shape, cube.dtype)
    )
