"""Every component of a cube as a picture, above its loadings."""

import math

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from hsbleed.core.tiles import read_block
from hsbleed.reporting import style
from hsbleed.reporting.rendition import dpi_of
from hsbleed.reporting.spectra_plots import BandAxis

# Each picture runs from black to white between these quantiles of the region that was fitted on.
STRETCH = (0.005, 0.995)
# The inches that a plot of loadings takes, and those that its labels and the title take.
PLOT_HEIGHT, LABELS_HEIGHT = 0.4, 0.55
MERITS = {
    "variance_share": "{:.2%} of variance",
    "signal_to_noise": "SNR {:.1f}",
    "kurtosis": "kurtosis {:.1f}",
}


@style.styled()
def contact_sheet(components: xr.DataArray) -> Figure:
    """Return a figure of the result of `hsbleed.components`. Components with bright marks are negated."""
    height, width, count = components.shape
    aspect = min(height / width, 2)

    def sheet_height(across: int) -> float:
        return math.ceil(count / across) * (
            aspect * (style.WIDTH / across - 0.2) + PLOT_HEIGHT + LABELS_HEIGHT
        )

    across = next((n for n in range(1, 6) if sheet_height(n) <= style.MOST_HEIGHT), 5)
    down = math.ceil(count / across)
    step = max(1, round(max(width, height / 2) * across / (style.WIDTH * style.DPI)))
    planes = _reduced(components, step)
    x, y, across_fit, down_fit = (number // step for number in components.attrs["fit_region"])
    fitted = planes[y : y + max(down_fit, 1), x : x + max(across_fit, 1)]
    figure = style.new_figure(sheet_height(across))
    ratios = [aspect * style.WIDTH / across, PLOT_HEIGHT] * down
    grid = figure.add_gridspec(2 * down, across, height_ratios=ratios)
    merit = next(name for name in MERITS if name in components.coords)
    for index, loadings in enumerate(components.attrs["loadings"]):
        row, column = divmod(index, across)
        picture, plot = (figure.add_subplot(grid[2 * row + below, column]) for below in (0, 1))
        known = fitted[..., index][np.isfinite(fitted[..., index])]
        low, middle, high = np.quantile(known, [STRETCH[0], 0.5, STRETCH[1]]) if known.size else (0, 0, 0)
        negated = high - middle > middle - low
        style.show_picture(picture, planes[..., index], "gray_r" if negated else "gray", low, high)
        name = components["band_name"].values[index] + " (negated)" * int(negated)
        picture.set_title(f"{name}, {MERITS[merit].format(components[merit].values[index])}", fontsize=6.5)
        if not index and (dpi := dpi_of(components)):
            style.add_scale_bar(picture, dpi / step)

        shown = np.where(loadings == 0, np.nan, -loadings if negated else loadings) / np.abs(loadings).max()
        plot.axhline(0, color="0.7", linewidth=0.5)
        names = list(map(str, range(len(loadings))))
        BandAxis(plot, components.attrs.get("loading_wavelengths"), names).plot(
            shown, style.BLUE, lw=0.8, ms=3
        )
        plot.set(ylim=(-1.15, 1.15), yticks=[0], ylabel="" if column else "Loading")
        plot.tick_params(labelsize=6, pad=1)
        for label in plot.xaxis.label, plot.yaxis.label:
            label.set_fontsize(6.5)
    return figure


def _reduced(components: xr.DataArray, step: int) -> np.ndarray:
    """Return every `step`th row, averaged along the row, so that a large cube is not read whole again."""
    if step == 1:
        return components.values
    height, width, _ = components.shape
    starts = np.arange(0, width, step)
    lines = (read_block(components, slice(row, row + 1))[0] for row in range(0, height, step))
    return np.array([np.add.reduceat(line, starts) for line in lines]) / np.diff([*starts, width])[:, None]
