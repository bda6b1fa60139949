"""One result for the eye: before, after and removed, and its spectra."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import good_bands, name_of, scaling_of, wavelengths_of
from hsbleed.core.region import window_of
from hsbleed.core.restoration import Restoration
from hsbleed.core.tiles import Window, read_block, strips
from hsbleed.io.summary import quantity_of
from hsbleed.reporting.exhibit import band_name
from hsbleed.reporting.removed import black_of
from hsbleed.reporting.rendition import Rendition, density_between, step_for
from hsbleed.reporting.style import (
    BLUE,
    FEW_BANDS,
    VERMILION,
    WIDTH,
    add_scale_bar,
    band_axis,
    dpi_of,
    new_figure,
    show_picture,
    styled,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# More than a panel has at the resolution of a journal.
PANEL_PIXELS = 1_500_000
# A part that is this many times as wide as it is high is a line of writing, and its panels are stacked.
LINE_ASPECT = 2.5


def window_in(shape: tuple[int, ...], region: Any, name: str) -> Window:
    """The rows and columns of a `region`, or of the whole page without one."""
    return window_of((0, 0, shape[1], shape[0]) if region is None else region, shape, name)


def show_part(axes: "Axes", picture: np.ndarray, window: Window, **options: Any) -> Any:
    """Draw a picture of a `window`, on axes that count the page's pixels."""
    from matplotlib.ticker import MaxNLocator

    rows, columns = window
    extent = np.array([columns.start, columns.stop, rows.stop, rows.start]) - 0.5
    image = show_picture(axes, picture, extent=tuple(extent), **options)
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_locator(MaxNLocator(5, integer=True))
    axes.tick_params(labelsize=6)
    return image


def result_figure(result: Restoration, region: Any, band: int | None) -> "Figure":
    """Before, after and the density removed, in colour or in one `band`."""
    cube = result.original
    window, rendition = window_in(cube.shape, region, name_of(cube)), Rendition.of(cube, band)
    before, after = (
        rendition.light(each, window, step_for(window, PANEL_PIXELS)) for each in (cube, result.restored)
    )
    aspect, removed = before.shape[1] / before.shape[0], density_between(before, after)
    stacked, shown = aspect >= LINE_ASPECT, "" if band is None else f", {band_name(cube, band)}"
    with styled():
        figure = new_figure(3 * WIDTH * 0.85 / aspect + 1 if stacked else min(2.05 / aspect, 7) + 0.5)
        plots = figure.subplots(*((3, 1) if stacked else (1, 3)), sharex=True, sharey=True)
        for axes, light in zip(plots, (before, after), strict=False):
            picture = rendition.picture(light)
            show_part(axes, picture if band is None else picture[..., 0], window)
        layer = show_part(plots[2], removed, window, cmap="gray_r", vmax=black_of(removed))
        figure.colorbar(layer, ax=plots if stacked else plots[2], label="Optical density", shrink=0.7)
        for axes, title in zip(plots, ("Before", "After", "Removed"), strict=True):
            axes.set_title(title + shown)
        add_scale_bar(plots[0], dpi_of(cube))
    return figure


def draw_spectra(axes: "Axes", original: xr.DataArray, restored: xr.DataArray | None, window: Window) -> None:
    """The mean spectrum of a window, before and after. Bad bands are gaps."""
    count = original.shape[2]
    places, order = band_axis(axes, wavelengths_of(original), count)
    for cube, label, style in (original, "before", (VERMILION, "--")), (restored, "after", (BLUE, "-")):
        if cube is not None:
            mean, marker = _mean_spectrum(cube, original, window), "." if count <= FEW_BANDS else ""
            axes.plot(places[order], mean[order], c=style[0], ls=style[1], lw=1, marker=marker, label=label)
    rows, columns = window
    height, width = rows.stop - rows.start, columns.stop - columns.start
    extent = f"Mean of {width} \u00d7 {height} pixels from" if height * width > 1 else "At"
    axes.set(ylabel=quantity_of(original), title=f"{extent} x = {columns.start}, y = {rows.start}")
    axes.legend()


def _mean_spectrum(cube: xr.DataArray, original: xr.DataArray, window: Window) -> np.ndarray:
    scaling, part = scaling_of(original), cube[window]
    sums, counts = np.zeros((2, cube.shape[2]))
    for rows in strips(part.shape):
        values = scaling(read_block(part, rows))
        sums += np.nansum(values, axis=(0, 1), dtype="f8")
        counts += np.isfinite(values).sum(axis=(0, 1))
    return np.where(good_bands(original) & (counts > 0), sums / np.maximum(counts, 1), np.nan)
