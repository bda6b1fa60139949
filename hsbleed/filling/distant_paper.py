"""A smooth ground for the pixels that no paper nearby can fill."""

import threading

import numpy as np
import xarray as xr

from hsbleed.core.cube import missing
from hsbleed.core.tiles import read_block
from hsbleed.imaging.interpolation import spread

# The least side of a cell in pixels. Cells grow to keep their spectra within MOST_VALUES.
CELL, MOST_VALUES = 16, 4_000_000


class DistantPaper:
    """The mean of the `known` pixels in coarse cells, spread over the cells that have none.

    Few pages need it, so it is worked out when first asked for.
    """

    def __init__(self, cube: xr.DataArray, known: np.ndarray) -> None:
        self._cube, self._known = cube, known
        self._cell = max(CELL, int((cube.size / MOST_VALUES) ** 0.5))
        self._lock = threading.Lock()
        self._cells: np.ndarray | None = None

    def at(self, y: np.ndarray, x: np.ndarray, bands: slice) -> np.ndarray:
        """``(pixel, band)`` values in stored units; NaN in a band that has no paper at all."""
        with self._lock:
            if self._cells is None:
                self._cells = self._survey()
        cells = self._cells[..., bands]
        above, below, down = self._between(y, cells.shape[0])
        left, right, across = self._between(x, cells.shape[1])
        upper, lower = (
            (1 - across) * cells[row, left] + across * cells[row, right] for row in (above, below)
        )
        return (1 - down) * upper + down * lower

    def _between(self, places: np.ndarray, cells: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        position = ((places + 0.5) / self._cell - 0.5).clip(0, cells - 1)
        before = position.astype(int)
        return before, np.minimum(before + 1, cells - 1), (position - before).astype("f4")[:, None]

    def _survey(self) -> np.ndarray:
        cube, cell = self._cube, self._cell
        lefts = np.arange(0, cube.shape[1], cell)
        means, shares = np.zeros((2, -(-len(cube) // cell), len(lefts), cube.shape[2]), "f4")
        for index, top in enumerate(range(0, len(cube), cell)):
            # The freest row of each row of cells tells enough, and spares reading the whole cube.
            row = top + int(self._known[top : top + cell].sum(axis=1).argmax())
            line = np.ascontiguousarray(read_block(cube, slice(row, row + 1))[0])
            absent = missing(cube, line)
            usable = self._known[row, :, None] & (True if absent is None else ~absent)
            count = np.add.reduceat(usable, lefts, dtype=int)
            means[index] = np.add.reduceat(np.where(usable, line, 0), lefts, dtype="f8") / np.maximum(
                count, 1
            )
            shares[index] = count / cell
        return np.dstack([spread(means[..., band], shares[..., band]) for band in range(cube.shape[2])])
