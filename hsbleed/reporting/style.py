"""What all figures share: the size of a journal's page, colours, pictures and the scale bar."""

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

# Two columns of most journals, in inches, and the resolution that they ask for.
WIDTH, DPI = 7.2, 300
# The height in inches that a page has above a caption.
MOST_HEIGHT = 9.2
# At this resolution, a figure fills the width of a notebook.
NOTEBOOK_DPI = 130
# Font type 42 keeps the text of a PDF editable. A dollar sign in a file name must not start a formula.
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
# Okabe and Ito's colours, which colour-blind readers can distinguish.
BLUE, VERMILION, GREEN, ORANGE = "#0072b2", "#d55e00", "#009e73", "#e69f00"


class NotebookFigure(Figure):
    """A figure that a notebook displays without pyplot."""

    def _repr_png_(self) -> bytes:
        with styled():
            self.savefig(file := io.BytesIO(), format="png", dpi=NOTEBOOK_DPI)
        return file.getvalue()


def new_figure(height: float, layout: Any = "constrained") -> NotebookFigure:
    return NotebookFigure((WIDTH, height), layout=layout)


@contextmanager
def styled() -> Iterator[None]:
    """Apply the style of all figures. Use it as a context or as a decorator."""
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # A page's name may be in any script.
        yield


@styled()
def encoded(figure: Figure, kinds: Sequence[str] = ("png", "pdf")) -> dict[str, bytes]:
    """Return the file contents of a figure in each format."""
    files = {}
    for kind in kinds:
        undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind, {})
        figure.savefig(file := io.BytesIO(), format=kind, dpi=DPI, metadata=undated)
        files[kind] = file.getvalue()
        figure.set_layout_engine("none")  # The layout is the slow part, so it is computed once.
    return files


def show_picture(
    axes: Axes, picture: np.ndarray, cmap: str = "gray", vmin: float = 0, vmax: float = 255, **options: Any
) -> Any:
    """Draw a picture, by default of bytes, in a thin frame and without axes."""
    axes.set(xticks=[], yticks=[])
    axes.spines[:].set(visible=True, linewidth=0.4)
    return axes.imshow(picture, cmap, vmin=vmin, vmax=vmax, **options)


def add_scale_bar(axes: Axes, dpi: float | None) -> None:
    """Draw a bar of a round length on a picture, if its `dpi` is known."""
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
