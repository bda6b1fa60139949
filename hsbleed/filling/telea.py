"""Telea's inpainting, on every band at once."""

from functools import cached_property
from typing import Literal

import numpy as np
import xarray as xr

from hsbleed.core.cube import missing, with_values
from hsbleed.core.labels import Label
from hsbleed.core.ranges import check_range
from hsbleed.core.tiles import cached_runs, lazy_values, read_block, runs, squares, strips
from hsbleed.filling.marching import MAX_DEPTH_PX, STEPS, Plan, depth_of, neighbour_offsets
from hsbleed.filling.paper_cells import PaperCells, put, row_of_cells, with_nan
from hsbleed.imaging.morphology import dilate, disc
from hsbleed.page import Page
from hsbleed.page.displaced import keep_displaced_text

# The soft rim of a stroke, in pixels, that is labelled paper but would darken the fill.
INK_RIM = 2
# A thread holds at most about this many weights, and this many values.
MAX_VALUES = 12_000_000
# If less than this share of a value would come from known data, it is taken from distant paper.
MIN_KNOWN_SHARE = 0.01
# Distant paper is averaged in cells of at least this side. They grow to stay within this many values.
MIN_CELL_PX, MAX_CELL_VALUES = 16, 4_000_000


def telea(
    page: Page, labels: np.ndarray, *, radius: int = 3, feed: Literal["paper", "all"] = "paper"
) -> xr.DataArray:
    """Fill the bleed-through from its border inwards, each pixel a weighted mean of those before it.

    The fill is smooth, so on grainy paper it can be seen. Missing values are neither used nor
    filled. If there is no pixel to fill from, nothing changes.

    Parameters
    ----------
    radius
        How far, in pixels, the neighbours lie from which a pixel is filled. 1 is a 3 x 3 window.
    feed
        What the fill is made from: bare "paper" only, or "all" that the published method uses.

    References
    ----------
    A. Telea, An image inpainting technique based on the fast marching method, J. Graphics Tools 9(1), 2004.
    """
    check_range("radius", radius, 1, 10)
    cube, bleed = page.cube, labels == Label.BLEED.value
    known = (~bleed if feed == "all" else _bare_paper(labels)) & page.usable
    if not bleed.any() or not known.any():
        return cube.copy(deep=False)
    values = lazy_values(_Inpainting(cube, bleed, known, radius).read, cube.shape, cube.dtype)
    return keep_displaced_text(page, labels, with_values(cube, values))


def _bare_paper(labels: np.ndarray) -> np.ndarray:
    paper = labels == Label.PAPER.value
    bare = paper & ~dilate(labels == Label.TEXT.value, disc(INK_RIM))
    return bare if bare.any() else paper


class _Inpainting:
    """Fills the `bleed` pixels from the `known` ones. The front passes through all others."""

    def __init__(self, cube: xr.DataArray, bleed: np.ndarray, known: np.ndarray, radius: int) -> None:
        self.cube, self.bleed, self.radius, self.depth = cube, bleed, radius, depth_of(known)

    def read(self, rows: slice, columns: slice, bands: slice) -> np.ndarray:
        """Return a block of the filled cube."""
        block, bleed = read_block(self.cube, rows, columns, bands), self.bleed[rows, columns]
        if not bleed.any():
            return block
        block, area = block.copy(order="K"), MAX_VALUES // len(neighbour_offsets(self.radius))

        def write(y: np.ndarray, x: np.ndarray, group: slice, filled: np.ndarray | None) -> None:
            part = block[..., group.start - bands.start : group.stop - bands.start]
            for run in cached_runs(slice(0, len(y)), group):
                spectra = self._distant_paper.at(y[run], x[run], group) if filled is None else filled[run]
                put(self.cube, part, y[run] - rows.start, x[run] - columns.start, spectra)

        for square in squares(bleed.shape, max(round(area**0.5), area // len(bleed))):
            y, x = np.nonzero(bleed[square])
            y, x = y + square[0].start + rows.start, x + square[1].start + columns.start
            deep = self.depth[y, x] > MAX_DEPTH_PX * STEPS
            write(y[deep], x[deep], bands, None)
            if not deep.all():
                y, x = y[~deep], x[~deep]
                plan = Plan(self.depth, y, x, self.radius, np.result_type(self.cube.dtype, "f4"))
                for group in runs(bands, MAX_VALUES // plan.size):
                    write(y, x, group, self._filled(plan, y, x, group))
        return block

    def _filled(self, plan: Plan, y: np.ndarray, x: np.ndarray, bands: slice) -> np.ndarray:
        known = self._spectra(*plan.known, bands)
        if (absent := missing(self.cube, known)) is None:
            return plan.fill(known)
        # The fill is linear, so filling the mask of the gaps gives the share of each value that is missing.
        share = 1 - plan.fill(absent)
        filled = plan.fill(np.where(absent, 0, known)) / np.maximum(share, MIN_KNOWN_SHARE)
        if (unknown := share < MIN_KNOWN_SHARE).any():
            np.copyto(filled, self._distant_paper.at(y, x, bands), where=unknown)
        return filled

    def _spectra(self, y: np.ndarray, x: np.ndarray, bands: slice) -> np.ndarray:
        """Read the stored values of pixels that are listed row by row."""
        left, right, parts = int(x.min()), int(x.max()) + 1, []
        if right - left > self.cube.shape[1] // 2:
            left, right = 0, self.cube.shape[1]  # Whole lines can be read without copying.
        for part in strips((y[-1] + 1 - y[0], right - left, bands.stop - bands.start)):
            rows = slice(y[0] + part.start, y[0] + part.stop)
            block = read_block(self.cube, rows, slice(left, right), bands)
            run = slice(*np.searchsorted(y, [rows.start, rows.stop]))
            parts.append(block[y[run] - rows.start, x[run] - left])
        return np.concatenate(parts)

    @cached_property
    def _distant_paper(self) -> PaperCells:
        """A smooth estimate for the pixels that no paper nearby can fill. Few pages need it."""
        cell, rows = max(MIN_CELL_PX, int((self.cube.size / MAX_CELL_VALUES) ** 0.5)), []
        for span in runs(slice(0, len(self.cube)), cell):
            # The line with the most paper is enough for a row of cells, so the whole cube is not read.
            known = self.depth[span] <= 0
            best = int(known.sum(axis=1).argmax())
            line = read_block(self.cube, slice(span.start + best, span.start + best + 1))
            rows.append(row_of_cells(with_nan(self.cube, line), known[best, None], cell))
        return PaperCells.of(rows, cell)
