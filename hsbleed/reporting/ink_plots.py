"""The separated inks as a figure, and as a notebook shows them."""

import math

import numpy as np

from hsbleed.core.cube import wavelengths_of
from hsbleed.imaging.resampling import downsample_to
from hsbleed.inks.separation import Separation
from hsbleed.reporting import style
from hsbleed.reporting.rendition import Rendition, band_names, dpi_of, step_for, window_in
from hsbleed.reporting.spectra_plots import BandAxis, plot_ink_spectra
from hsbleed.reporting.webpage import data_url, fragment

PICTURE_PIXELS = 1_000_000
SPECTRA_HEIGHT = 1.9


@style.styled()
def plot_inks(inks: Separation) -> style.NotebookFigure:
    """Return a figure of the side, the map of each ink, and their spectra."""
    cube, count = inks.original, len(inks.names)
    window, rendition = window_in(cube.shape), Rendition.of(cube)
    page = rendition.picture(rendition.light(cube, window, step_for(window, PICTURE_PIXELS)))
    columns = 2 if count in (1, 3) or page.shape[1] > 1.6 * len(page) else 3
    rows, row_height = math.ceil((count + 1) / columns), style.WIDTH / columns * len(page) / page.shape[1]
    height = min(rows * (row_height + 0.4), style.MOST_HEIGHT - SPECTRA_HEIGHT)
    figure, ratios = (
        style.new_figure(height + SPECTRA_HEIGHT),
        [height / rows] * rows + [SPECTRA_HEIGHT - 0.4],
    )
    grid = figure.add_gridspec(rows + 1, columns, height_ratios=ratios)
    style.show_picture(axes := figure.add_subplot(grid[0], title="The side"), page)
    style.add_scale_bar(axes, (dpi := dpi_of(cube)) and dpi * page.shape[1] / cube.shape[1])
    lines = {}
    for index, name in enumerate(inks.names):
        amount = downsample_to(np.ascontiguousarray(inks.amounts.values[..., index]), page.shape)
        black = max(float(np.quantile(amount, 0.998)), 0.02)
        axes = figure.add_subplot(grid[index + 1], title=f"{name.capitalize()}\nblack is {black:.2f}")
        style.show_picture(axes, amount, cmap="gray_r", vmax=black)
        lines[name] = inks.spectra.values[index], inks.is_bleed_through.values[index]
    axes = figure.add_subplot(grid[-1, :])
    plot_ink_spectra(BandAxis(axes, wavelengths_of(cube), band_names(cube)), lines)
    axes.set(ylabel="Relative density", ylim=(min(0, float(inks.spectra.min())), None))
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def ink_card(inks: Separation) -> str:
    """Return HTML with the figure, and the reason for each verdict."""
    pictures = {"The separated inks": data_url(plot_inks(inks)._repr_png_())}
    return fragment("result", sides=[(pictures, dict(zip(inks.names, inks.evidence["reason"], strict=True)))])
