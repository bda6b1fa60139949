"""Figures that a notebook shows, although pyplot knows nothing of them."""

import io

from matplotlib.figure import Figure

# A figure of a journal's width then fills a notebook's column.
SCREEN_DPI = 130


class InlineFigure(Figure):
    def _repr_png_(self) -> bytes:
        self.savefig(file := io.BytesIO(), format="png", dpi=SCREEN_DPI)
        return file.getvalue()
