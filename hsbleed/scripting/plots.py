"""The figures of a result, of a registration and of a comparison."""

from numbers import Integral
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from hsbleed.core.cube import name_of
from hsbleed.core.errors import InputError
from hsbleed.core.region import window_of
from hsbleed.core.restoration import Restoration
from hsbleed.evaluation.ranking import ranking_tables
from hsbleed.page.selection import chosen_bands
from hsbleed.reporting.answer import Answer
from hsbleed.reporting.figures import chart, error_plot, rank_plot
from hsbleed.reporting.gain_figure import gain_figure
from hsbleed.reporting.rendition import window_in
from hsbleed.reporting.result_plots import draw_spectra, result_figure, show_part
from hsbleed.reporting.style import MOST_HEIGHT, WIDTH, new_figure, styled

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_result(result: Restoration, region: Any, wavelength: float | None, band: int | None) -> "Figure":
    """``Restoration.plot``."""
    if wavelength is not None or band is not None:
        band = chosen_bands(result.original, wavelength, None, band)[0]
    return result_figure(result, region, band)


def plot_spectra(result: Restoration, x: int | None, y: int | None, region: Any) -> "Figure":
    """``Restoration.plot_spectra``."""
    is_pixel = isinstance(x, Integral) and isinstance(y, Integral) and region is None
    if not is_pixel and (region is None or x is not None or y is not None):
        raise InputError("A spectrum needs one place: give x and y, or region=(x, y, width, height).")
    window = window_of((x, y, 1, 1) if is_pixel else region, result.original.shape, name_of(result.original))
    with styled():
        figure = new_figure(2.8)
        draw_spectra(figure.subplots(), result.original, result.restored, window)
    return figure


def plot_registration(registration: Any, region: Any = None) -> "Figure":
    """Plot the recto's ink in blue and the verso's in orange. If they are aligned, no stroke is doubled.

    Parameters
    ----------
    registration
        What `register` gave, or a result of two sides.
    region
        The x, y, width and height of the part to show, in pixels of the recto.
    """
    registration = getattr(registration, "registration", registration)
    if not hasattr(registration, "overlay"):
        raise InputError("There is no registration to plot. Give the result of hsbleed.register.")
    overlay = registration.overlay()
    part = overlay[window := window_in(overlay.shape, region, "the recto")]
    with styled():
        figure = new_figure(min(WIDTH * len(part) / part.shape[1] + 0.4, MOST_HEIGHT))
        show_part(axes := figure.subplots(), part, window)
        axes.set_title("Recto in blue, verso in orange" + ": not registered" * (not registration.matched))
    return figure


def plot_comparison(
    table: pd.DataFrame, kind: Literal["scores", "gain", "errors", "ranks"] = "scores"
) -> "Figure":
    """Plot what `compare` returned.

    Parameters
    ----------
    kind
        "scores" of each method and modality; the "gain" over gray, with its intervals; and with truth, the
        "errors" of each page, or how often each method took each of the "ranks".
    """
    if kind not in ("scores", "gain", "errors", "ranks"):
        raise InputError(f"There is no figure called {kind!r}. Choose from: scores, gain, errors, ranks.")
    if kind == "gain" and not table.attrs.get("gain"):
        raise InputError("The table holds no gain. Compare gray with a richer modality of the same page.")
    if kind in ("errors", "ranks") and not ("tot_error" in table and table["tot_error"].notna().any()):
        raise InputError(f"The table holds no errors, which {kind!r} shows. Give compare the truth.")
    if kind == "gain":
        return gain_figure(Answer(pd.DataFrame(table.attrs["gain"]), None, pd.DataFrame(), []), None)[0]
    if kind == "ranks":
        return rank_plot(ranking_tables(table)[2])
    return chart(table) if kind == "scores" else error_plot(table)
