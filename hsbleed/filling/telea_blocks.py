"""Telea's fill of any block of a cube."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from hsbleed.core.compiling import compiled
from hsbleed.core.cube import as_stored, missing
from hsbleed.core.tiles import cached_runs, read_block, runs, squares, strips
from hsbleed.filling.distant_paper import DistantPaper
from hsbleed.filling.marching import DEEPEST, STEPS, Plan, depth_of, plan_for

# The area of this square is planned at a time, and so many values filled: that bounds a thread's memory.
SQUARE, MOST_VALUES = 512, 12_000_000
# A value that would come from known ones to less than this share is taken from distant paper.
LEAST_KNOWN = 0.01

# The rows and columns of some pixels, some bands, and the (pixel, band) values for them.
Part = tuple[np.ndarray, np.ndarray, slice, np.ndarray]


class Inpainting:
    """Fills the `bleed` pixels from the `known` ones. The front passes through all others."""

    def __init__(self, cube: xr.DataArray, bleed: np.ndarray, known: np.ndarray, radius: int) -> None:
        self.cube, self.bleed, self.radius = cube, bleed, radius
        self.depth, self.distant = depth_of(known), DistantPaper(cube, known)

    def read(self, rows: slice, columns: slice, bands: slice) -> np.ndarray:
        """A block of the filled cube."""
        block, bleed = read_block(self.cube, rows, columns, bands), self.bleed[rows, columns]
        if not bleed.any():
            return block
        block = block.copy(order="K")
        for square in squares(bleed.shape, max(SQUARE, SQUARE**2 // len(bleed))):
            down, across = np.nonzero(bleed[square])
            places = down + square[0].start + rows.start, across + square[1].start + columns.start
            for y, x, group, values in self._filled(*places, bands):
                part = block[..., group.start - bands.start : group.stop - bands.start]
                self._put(part, (y - rows.start, x - columns.start), values)
        return block

    def _filled(self, y: np.ndarray, x: np.ndarray, bands: slice) -> Iterator[Part]:
        deep = self.depth[y, x] > DEEPEST * STEPS
        if not deep.all():
            shallow = y[~deep], x[~deep]
            plan = plan_for(self.depth, *shallow, self.radius)
            for group in runs(bands, MOST_VALUES // plan.size):
                yield from self._marched(plan, *shallow, group)
        y, x = y[deep], x[deep]
        for run in cached_runs(slice(0, len(y)), bands):
            yield y[run], x[run], bands, self.distant.at(y[run], x[run], bands)

    def _marched(self, plan: Plan, y: np.ndarray, x: np.ndarray, bands: slice) -> Iterator[Part]:
        values = np.empty((plan.size, bands.stop - bands.start), np.result_type(self.cube.dtype, "f4"))
        absent = self._gather(plan.y, plan.x, bands, values)
        plan.carry_out(values)
        if absent is not None:
            # The fill is linear, so filling the mask of the gaps tells what share of each value is lacking.
            lacking = absent.astype(values.dtype)
            plan.carry_out(lacking)
        for run in cached_runs(slice(0, len(plan.targets)), bands):
            targets = plan.targets[run]
            filled = values.take(targets, axis=0)
            if absent is not None:
                share = 1 - lacking[targets]
                filled /= np.maximum(share, LEAST_KNOWN)
                if (starved := share < LEAST_KNOWN).any():
                    np.copyto(filled, self.distant.at(y[run], x[run], bands), where=starved)
            yield y[run], x[run], bands, filled

    def _gather(self, y: np.ndarray, x: np.ndarray, bands: slice, values: np.ndarray) -> np.ndarray | None:
        """Read pixels, listed row by row, into the first `values`. Gives which are missing, and set to 0."""
        top, width, count = int(y[0]), self.cube.shape[1], bands.stop - bands.start
        left, right = int(x.min()), int(x.max()) + 1
        if right - left > width // 2:
            left, right = 0, width  # Whole lines can be had without copying.
        absent = None
        for part in strips((int(y[-1]) + 1 - top, right - left, count)):
            rows = slice(top + part.start, top + part.stop)
            block = read_block(self.cube, rows, slice(left, right), bands)
            for run in cached_runs(slice(*np.searchsorted(y, [rows.start, rows.stop])), bands):
                values[run] = stored = _spectra_at(block, y[run] - rows.start, x[run] - left)
                if (gaps := missing(self.cube, stored)) is not None:
                    absent = np.zeros(values.shape, bool) if absent is None else absent
                    absent[run], values[run][gaps] = gaps, 0
        return absent

    def _put(self, block: np.ndarray, at: tuple[np.ndarray, np.ndarray], values: np.ndarray) -> None:
        if block.dtype.kind != "f" and self.cube.attrs.get("ignore_value") is None:
            block[at] = as_stored(values, block.dtype)
            return
        before, stays = block[at], ~np.isfinite(values)
        if (absent := missing(self.cube, before)) is not None:
            stays |= absent
        values[stays] = 0
        block[at] = np.where(stays, before, as_stored(values, block.dtype))


def _spectra_at(block: np.ndarray, y: np.ndarray, x: np.ndarray) -> np.ndarray:
    """``block[y, x]``, at which NumPy is slow where the bands lie apart."""
    spectra, bits = np.empty((len(y), block.shape[2]), block.dtype), f"u{block.itemsize}"
    _copy_spectra(block.view(bits), y, x, spectra.view(bits))
    return spectra


@compiled()
def _copy_spectra(block: np.ndarray, y: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
    for pixel in range(len(y)):
        source, target = block[y[pixel], x[pixel]], out[pixel]
        for band in range(len(target)):
            target[band] = source[band]
