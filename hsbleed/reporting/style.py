"""What all figures share: the size of a journal's page, colours, the scale bar and the axis of the bands."""

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Two columns of most journals, in inches, and the resolution that they ask for.
WIDTH, DPI = 7.2, 300
# What a page has room for above a caption.
MOST_HEIGHT = 9.2
# Type 42 keeps the lettering of a PDF as text. A dollar in a file's name starts no formula.
STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "pdf.fonttype": 42,
    "svg.hashsalt": "hsbleed",
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}
# Okabe and Ito's colours, which the colour-blind tell apart too.
BLUE, VERMILION, GREEN, ORANGE = "#0072b2", "#d55e00", "#009e73", "#e69f00"
# Programs write these for a screen, whatever the resolution of the capture.
SCREEN_DPI = (72, 96)
# Up to this many bands are each marked with a dot.
FEW_BANDS = 24


def new_figure(height: float, layout: Any = "constrained") -> "Figure":
    from hsbleed.reporting.inline import InlineFigure

    return InlineFigure((WIDTH, height), layout=layout)


@contextmanager
def styled() -> Iterator[None]:
    """Draw and encode figures within this."""
    import matplotlib

    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # A page's name may be in any script.
        yield


def encoded(figure: "Figure", kinds: Sequence[str] = ("png", "pdf")) -> dict[str, bytes]:
    """A figure as a file of each kind."""
    files = {}
    for kind in kinds:
        undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind, {})
        figure.savefig(file := io.BytesIO(), format=kind, dpi=DPI, metadata=undated)
        files[kind] = file.getvalue()
        figure.set_layout_engine("none")  # The layout is the slow part, and holds for all.
    return files


def dpi_of(cube: xr.DataArray) -> float | None:
    """The resolution across the page, if the file states one that can be believed."""
    across = float(cube.attrs.get("dpi", (0,))[0])
    return across if across > 1 and round(across) not in SCREEN_DPI else None


def show_picture(
    axes: "Axes", picture: np.ndarray, cmap: str = "gray", vmin: float = 0, vmax: float = 255, **options: Any
) -> Any:
    """Draw a picture, by default of bytes, in a thin frame and without axes."""
    axes.set(xticks=[], yticks=[])
    axes.spines[:].set(visible=True, linewidth=0.4)
    return axes.imshow(picture, cmap, vmin=vmin, vmax=vmax, **options)


def add_scale_bar(axes: "Axes", dpi: float | None) -> None:
    """A bar of a round length on a picture that has this `dpi`, if that is known."""
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

    if dpi is None:
        return
    room = float(np.ptp(axes.get_xlim())) / dpi * 25.4 / 4
    decade = 10 ** math.floor(math.log10(room))
    length = max(step * decade for step in (1, 2, 5) if step * decade <= room)
    bar = AnchoredSizeBar(
        axes.transData,
        length / 25.4 * dpi,
        f"{length:g} mm",
        "lower right",
        pad=0.25,
        sep=1.5,
        size_vertical=room / 25.4 * dpi / 30,
        fontproperties={"size": 6},
    )
    bar.patch.set(linewidth=0, alpha=0.85)
    axes.add_artist(bar)


def band_axis(axes: "Axes", wavelengths: np.ndarray | None, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Label the x axis. Returns each band's place on it, and the bands from left to right."""
    from matplotlib.ticker import MaxNLocator

    places = np.arange(count) if wavelengths is None else wavelengths
    axes.set_xlabel("Band" if wavelengths is None else "Wavelength (nm)")
    if wavelengths is None:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return places, np.argsort(places, kind="stable")
