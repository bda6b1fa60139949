"""Figures of one result: before, after and removed, and its spectra."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hsbleed.core.cube import good_bands, name_of, scaling_of, wavelengths_of
from hsbleed.core.region import as_region
from hsbleed.core.restoration import Restoration
from hsbleed.core.tiles import Window, read_block, strips
from hsbleed.io.summary import quantity_of
from hsbleed.reporting import style
from hsbleed.reporting.removed import black_of
from hsbleed.reporting.rendition import Rendition, band_names, density_between, dpi_of, step_for, window_in
from hsbleed.reporting.spectra_plots import BandAxis

# More than a panel has at the resolution of a journal.
PANEL_PIXELS = 1_500_000
# A part that is this many times as wide as it is high is a line of writing, and its panels are stacked.
LINE_ASPECT = 2.5


def show_part(axes: Axes, picture: np.ndarray, window: Window, **options: Any) -> Any:
    """Draw a picture of a `window`, on axes that count the page's pixels."""
    rows, columns = window
    extent = np.array([columns.start, columns.stop, rows.stop, rows.start]) - 0.5
    image = style.show_picture(axes, picture, extent=tuple(extent), **options)
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_locator(MaxNLocator(5, integer=True))
    axes.tick_params(labelsize=6)
    return image


@style.styled()
def result_figure(result: Restoration, region: Any, band: int | None) -> Figure:
    """Return a figure of before, after and the removed density, in colour or in one `band`."""
    cube = result.original
    window, rendition = window_in(cube.shape, region, name_of(cube)), Rendition.of(cube, band)
    step = step_for(window, PANEL_PIXELS)
    before, after = (rendition.light(each, window, step) for each in (cube, result.restored))
    aspect, removed = before.shape[1] / before.shape[0], density_between(before, after)
    stacked, shown = aspect >= LINE_ASPECT, "" if band is None else f", {band_names(cube)[band]}"
    figure = style.new_figure(3 * style.WIDTH * 0.85 / aspect + 1 if stacked else min(2.05 / aspect, 7) + 0.5)
    plots = figure.subplots(*((3, 1) if stacked else (1, 3)), sharex=True, sharey=True)
    for axes, light in zip(plots, (before, after), strict=False):
        show_part(axes, rendition.picture(light), window)
    layer = show_part(plots[2], removed, window, cmap="gray_r", vmax=black_of(removed))
    figure.colorbar(layer, ax=plots if stacked else plots[2], label="Optical density", shrink=0.7)
    for axes, title in zip(plots, ("Before", "After", "Removed"), strict=True):
        axes.set_title(title + shown)
    style.add_scale_bar(plots[0], dpi_of(cube))
    return figure


def draw_spectra(axes: Axes, original: xr.DataArray, restored: xr.DataArray | None, window: Window) -> None:
    """Draw the mean spectrum of a window, before and after. Bad bands are gaps."""
    bands = BandAxis(axes, wavelengths_of(original), band_names(original))
    bands.plot(_mean_spectrum(original, original, window), style.VERMILION, "--", label="before")
    if restored is not None:
        bands.plot(_mean_spectrum(restored, original, window), style.BLUE, label="after")
    x, y, width, height = as_region(window)
    extent = f"Mean of {width} \u00d7 {height} pixels from" if height * width > 1 else "At"
    axes.set(ylabel=quantity_of(original), title=f"{extent} x = {x}, y = {y}")
    axes.legend()


def _mean_spectrum(cube: xr.DataArray, original: xr.DataArray, window: Window) -> np.ndarray:
    scaling, part = scaling_of(original), cube[window]
    sums, counts = np.zeros((2, cube.shape[2]))
    for rows in strips(part.shape):
        values = scaling(read_block(part, rows))
        sums += np.nansum(values, axis=(0, 1), dtype="f8")
        counts += np.isfinite(values).sum(axis=(0, 1))
    return np.where(good_bands(original) & (counts > 0), sums / np.maximum(counts, 1), np.nan)
