"""The separated inks as a figure, and as a notebook shows them."""

import base64
from typing import TYPE_CHECKING

import numpy as np

from hsbleed.core.cube import wavelengths_of
from hsbleed.imaging.resampling import downsample_to
from hsbleed.inks.separation import Separation
from hsbleed.reporting.rendition import Rendition, step_for
from hsbleed.reporting.result_plots import window_in
from hsbleed.reporting.style import (
    BLUE,
    FEW_BANDS,
    GREEN,
    MOST_HEIGHT,
    ORANGE,
    VERMILION,
    WIDTH,
    add_scale_bar,
    band_axis,
    dpi_of,
    new_figure,
    show_picture,
    styled,
)
from hsbleed.reporting.webpage import fragment

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLOURS = (BLUE, VERMILION, GREEN, ORANGE)
PICTURE_PIXELS = 1_000_000
SPECTRA_HEIGHT = 1.9


def ink_picture(inks: Separation, index: int, shape: tuple[int, ...]) -> tuple[np.ndarray, float]:
    """Return the map of one ink in bytes, reduced to `shape`, and the density that is black in it."""
    amount = downsample_to(np.ascontiguousarray(inks.amounts.values[..., index]), shape)
    black = max(float(np.quantile(amount, 0.998)), 0.02)
    return np.rint(255 * (1 - amount / black).clip(0, 1)).astype("u1"), black


def plot_ink_spectra(axes: "Axes", inks: Separation) -> None:
    """Draw a line for each ink. Bleed-through is dashed."""
    places, order = band_axis(axes, wavelengths_of(inks.original), inks.spectra.shape[1])
    marker = "." if len(places) <= FEW_BANDS else None
    for spectrum, name, colour, is_bleed in zip(
        inks.spectra.values, inks.names, COLOURS, inks.is_bleed_through.values, strict=False
    ):
        axes.plot(
            places[order],
            spectrum[order],
            "--" if is_bleed else "-",
            c=colour,
            lw=1,
            marker=marker,
            label=name,
        )
    axes.set(ylabel="Relative density", ylim=(min(0, float(inks.spectra.min())), None))
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))


@styled()
def plot_inks(inks: Separation) -> "Figure":
    """Return a figure of the side, the map of each ink, and their spectra."""
    cube, count = inks.original, len(inks.names)
    window, rendition = window_in(cube.shape, None, ""), Rendition.of(cube)
    page = rendition.picture(rendition.light(cube, window, step_for(window, PICTURE_PIXELS)))
    columns = 2 if count in (1, 3) or page.shape[1] > 1.6 * len(page) else 3
    rows = -(-(count + 1) // columns)
    height = min(rows * (WIDTH / columns * len(page) / page.shape[1] + 0.25), MOST_HEIGHT - SPECTRA_HEIGHT)
    figure = new_figure(height + SPECTRA_HEIGHT)
    grid = figure.add_gridspec(
        rows + 1, columns, height_ratios=[height / rows] * rows + [SPECTRA_HEIGHT - 0.4]
    )
    first, *others = (figure.add_subplot(grid[divmod(index, columns)]) for index in range(count + 1))
    show_picture(first, page)
    first.set_title("The side")
    dpi = dpi_of(cube)
    add_scale_bar(first, dpi and dpi * page.shape[1] / cube.shape[1])
    for index, (axes, name) in enumerate(zip(others, inks.names, strict=True)):
        picture, black = ink_picture(inks, index, page.shape[:2])
        show_picture(axes, picture)
        axes.set_title(f"{name.capitalize()}; black is {black:.2f}")
    plot_ink_spectra(figure.add_subplot(grid[-1, :]), inks)
    return figure


def ink_card(inks: Separation) -> str:
    """Return HTML with the figure, and the reason for each verdict."""
    with styled():
        png = plot_inks(inks)._repr_png_()  # type: ignore[attr-defined]
    pictures = {"The separated inks": "data:image/png;base64," + base64.b64encode(png).decode()}
    return fragment("result", sides=[(pictures, dict(zip(inks.names, inks.evidence["reason"], strict=True)))])
