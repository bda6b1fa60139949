"""Applies labels, which lie on the page's grid, to bands that are displaced from this grid."""

from collections.abc import Callable, Iterator

import cv2
import numpy as np
import xarray as xr

from hsbleed.core.cube import with_values
from hsbleed.core.densities import Densities
from hsbleed.core.labels import Label
from hsbleed.core.tiles import Window, for_each, lazy_values, read_block, squares
from hsbleed.imaging.displacement import SQUARE, Displacement
from hsbleed.page.measurement import Page


def on_band_grids(
    page: Page, read: Callable[[Window], np.ndarray], window: Window, bands: slice
) -> Iterator[tuple[slice, Displacement, np.ndarray]]:
    """Yield a `window` of a plane of the page as the `bands` show it. `read` gives any window of the plane.

    Each item holds a run of bands, counted from the first of `bands`, the displacement from their grid to
    the page's, and the plane on their grid.
    """
    shifts, first = page.bands.shifts[bands], 0
    for stop in range(1, len(shifts) + 1):
        if stop == len(shifts) or shifts[stop] != shifts[first]:
            back = shifts[first].reversed()
            yield slice(first, stop), back, back.resample(read, window, cv2.INTER_LINEAR)
            first = stop


def cover_displaced_bands(page: Page, labels: np.ndarray, amount: Densities, threshold: float) -> None:
    """Label as bleed-through, in place, the paper where a displaced band shows bleed-through.

    Text keeps its label. So does paper with an `amount` above `threshold`, which the method chose to keep.
    """
    if not page.bands.shifts:
        return
    bleed = labels == Label.BLEED.value

    def cover(at: Window) -> None:
        reached = np.zeros(bleed[at].shape, bool)
        for *_, moved in on_band_grids(page, lambda wide: amount[wide] * bleed[wide], at, slice(None)):
            reached |= moved > threshold
        free = (labels[at] == Label.PAPER.value) & page.leaf[at] & (amount[at] <= threshold)
        labels[at][reached & free] = Label.BLEED

    for_each(cover, squares(labels.shape, SQUARE))


def keep_displaced_text(page: Page, labels: np.ndarray, filled: xr.DataArray) -> xr.DataArray:
    """Return `filled`, with the page's own value wherever a displaced band shows text."""
    if not page.bands.shifts:
        return filled

    def read(rows: slice, columns: slice, bands: slice) -> np.ndarray:
        block, original = (read_block(cube, rows, columns, bands) for cube in (filled, page.cube))
        block = block.copy()
        for run, _, text in on_band_grids(
            page, lambda at: labels[at] == Label.TEXT.value, (rows, columns), bands
        ):
            np.copyto(block[..., run], original[..., run], where=text[..., None] > 0.25)
        return block

    return with_values(filled, lazy_values(read, filled.shape, filled.dtype))
