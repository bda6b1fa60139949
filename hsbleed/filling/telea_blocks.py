"""Telea's fill of any block of a cube."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from hsbleed.cube import as_stored, missing
from hsbleed.filling.distant_paper import DistantPaper
from hsbleed.filling.marching import DEEPEST, STEPS, Plan, depth_of, plan_for
from hsbleed.tiles import read_block, squares

# Squares of this side are filled so many bands at a time, which bounds the memory that a thread needs.
SQUARE, BANDS = 512, 256
# A value that would come from known ones to less than this share is taken from distant paper.
LEAST_KNOWN = 0.01


class Inpainting:
    """Fills the `bleed` pixels from the `known` ones. The front passes through all others."""

    def __init__(self, cube: xr.DataArray, bleed: np.ndarray, known: np.ndarray, radius: int) -> None:
        self.cube, self.bleed, self.radius = cube, bleed, radius
        self.depth, self.distant = depth_of(known), DistantPaper(cube, known)

    def read(self, rows: slice, columns: slice, bands: slice) -> np.ndarray:
        block, bleed = read_block(self.cube, rows, columns, bands), self.bleed[rows, columns]
        if not bleed.any():
            return block
        block = block.copy(order="K")
        for square in squares(bleed.shape, SQUARE):
            y, x = np.nonzero(bleed[square])
            y, x = y + square[0].start + rows.start, x + square[1].start + columns.start
            for chosen, group, values in self._filled(y, x, bands):
                out = block[..., group.start - bands.start : group.stop - bands.start]
                self._put(out, (y[chosen] - rows.start, x[chosen] - columns.start), values)
        return block

    def _filled(
        self, y: np.ndarray, x: np.ndarray, bands: slice
    ) -> Iterator[tuple[np.ndarray, slice, np.ndarray]]:
        """New values for the pixels `y`, `x`, in parts: which pixels, which bands, and the values."""
        deep = self.depth[y, x] > DEEPEST * STEPS
        groups = [slice(at, min(at + BANDS, bands.stop)) for at in range(bands.start, bands.stop, BANDS)]
        if not deep.all():
            plan = plan_for(self.depth, y[~deep], x[~deep], self.radius)
            yield from ((~deep, group, self._marched(plan, group)) for group in groups)
        if deep.any():
            yield from ((deep, group, self.distant.at(y[deep], x[deep], group)) for group in groups)

    def _marched(self, plan: Plan, bands: slice) -> np.ndarray:
        top, left = int(plan.y[0]), int(plan.x.min())
        rows, columns = slice(top, int(plan.y[-1]) + 1), slice(left, int(plan.x.max()) + 1)
        stored = read_block(self.cube, rows, columns, bands)[plan.y - top, plan.x - left]
        absent = missing(self.cube, stored)
        values = np.ascontiguousarray(stored, np.result_type(stored.dtype, "f4"))
        if absent is None:
            return plan.applied_to(values)
        values[absent] = 0
        # The fill is linear, so filling the mask of the gaps tells what share of each value is lacking.
        share = 1 - plan.applied_to(np.ascontiguousarray(absent, values.dtype))
        values = plan.applied_to(values) / np.maximum(share, LEAST_KNOWN)
        starved = (share < LEAST_KNOWN) & ~absent[plan.targets]
        if (some := starved.any(axis=1)).any():
            distant = self.distant.at(plan.y[plan.targets[some]], plan.x[plan.targets[some]], bands)
            values[some] = np.where(starved[some], distant, values[some])
        return values

    def _put(self, block: np.ndarray, at: tuple[np.ndarray, np.ndarray], values: np.ndarray) -> None:
        if block.dtype.kind != "f" and self.cube.attrs.get("ignore_value") is None:
            block[at] = as_stored(values, block.dtype)
            return
        before, stays = block[at], ~np.isfinite(values)
        if (absent := missing(self.cube, before)) is not None:
            stays |= absent
        values[stays] = 0
        block[at] = np.where(stays, before, as_stored(values, block.dtype))
