"""The fill of `auto`: the paper that would be there, with its grain."""

import cv2
import numpy as np
import xarray as xr

from hsbleed.cube import as_stored, missing, with_values
from hsbleed.filling.paper_model import PaperModel, for_kernels, model_paper
from hsbleed.labels import Label
from hsbleed.tiles import lazy_values, read_block, widened

# The share of a ghost's depth that shows as detail at the scale of fine grain, and of mottle.
GHOST_IN_GRAIN, GHOST_IN_MOTTLE = 0.05, 0.35


def paper(cube: xr.DataArray, labels: np.ndarray) -> xr.DataArray:
    """Replace bleed-through with the local paper's spectrum, and with grain like that around it.

    Under a faint ghost the grain is the pixel's own. The deeper the ghost, the more of it is
    borrowed from bare paper nearby. Missing values neither feed the fill nor get filled, and with no
    pixel labelled paper nothing changes.
    """
    bleed = labels == Label.BLEED.value
    if not bleed.any() or not (labels == Label.PAPER.value).any():
        return cube.copy(deep=False)
    from hsbleed.filling.paper_kernels import paint

    model = model_paper(cube, labels)
    grain = _Grain(model, labels)
    black = -model.scaling.offset / np.where(model.scaling.gain == 0, 1, model.scaling.gain)

    def read(rows: slice, columns: slice, bands: slice) -> np.ndarray:
        if not bleed[rows, columns].any():
            return read_block(cube, rows, columns, bands)
        wide, inner = widened(rows, grain.step, cube.shape[0])
        block = read_block(cube, wide, slice(None), bands)
        y, x = np.nonzero(bleed[rows, columns])
        x += columns.start
        places = np.column_stack([y + inner.start, x])
        colour, samples = model.colour[..., bands], model.grain[..., bands]
        values = for_kernels(cube, block)
        shares = grain.shares(rows, y, x)
        painted = paint(
            values, wide.start, places, shares, grain.step, colour, black[bands], samples, model.donor
        )
        filled = block[inner].copy(order="K")
        unknown = ~np.isfinite(painted)
        if values is block and not unknown.any():
            filled[y, x] = as_stored(painted, cube.dtype)
        else:
            before = filled[y, x]
            after = as_stored(np.where(unknown, 0, painted), cube.dtype)
            for absent in missing(cube, before), missing(cube, after):
                unknown |= False if absent is None else absent
            filled[y, x] = np.where(unknown, before, after)
        return filled[:, columns]

    return with_values(cube, lazy_values(read, cube.shape, cube.dtype))


class _Grain:
    """Decides how much of a pixel's own detail is paper and can stay, as a Wiener filter does."""

    def __init__(self, model: PaperModel, labels: np.ndarray) -> None:
        self.tone, self.labels = model.tone, labels
        self.step = max(1, round(model.stroke / 8))
        self.sigma = max(2.0, 0.5 * model.stroke)
        rows = [slice(row, row + 8) for row in np.linspace(0, len(labels), 12, endpoint=False, dtype=int)]
        details = [[part[model.bare[each] > 32] for part in self._detail(each)[:2]] for each in rows]
        fine, mottle = (np.abs(np.concatenate(parts)) for parts in zip(*details, strict=True))
        self.fine_power, self.mottle_power = (
            max(float(1.25 * part.mean()) if part.size else 0, 1e-4) ** 2 for part in (fine, mottle)
        )

    def _detail(self, rows: slice) -> list[np.ndarray]:
        """The fine grain, mottle and depth of some rows, and the local power of the fine grain."""
        wide, inner = widened(rows, int(4 * self.sigma) + 3 * self.step + 4, len(self.tone))
        tone = np.ascontiguousarray(self.tone[wide])
        cross = np.zeros((2 * self.step + 1,) * 2, "f4")
        cross[self.step, :: self.step] = cross[:: self.step, self.step] = 0.2
        smooth = cv2.filter2D(tone, -1, cross, borderType=cv2.BORDER_REPLICATE)
        text = (self.labels[wide] == Label.TEXT.value).view("u1")
        free = 1 - cv2.dilate(text, np.ones((2 * self.step + 3,) * 2, "u1")).astype("f4")
        depth = cv2.GaussianBlur(tone * free, (0, 0), self.sigma)
        depth /= cv2.GaussianBlur(free, (0, 0), self.sigma) + 1e-3
        fine = tone - smooth
        power = cv2.GaussianBlur(fine * fine, (5, 5), 0)
        return [part[inner] for part in (fine, (smooth - depth) * free, depth, power)]

    def shares(self, rows: slice, y: np.ndarray, x: np.ndarray) -> np.ndarray:
        """For some pixels of `rows`: the mottle that stays, and the shares of own and borrowed grain."""
        mottle, depth, power = (part[y, x] for part in self._detail(rows)[1:])
        ghost = np.maximum((GHOST_IN_GRAIN * depth) ** 2, power - 2 * self.fine_power)
        own = self.fine_power / (self.fine_power + ghost)
        own[own < 0.15] = 0
        ghost = np.maximum((GHOST_IN_MOTTLE * depth) ** 2, mottle**2 - 4 * self.mottle_power)
        mottle *= self.mottle_power / (self.mottle_power + ghost)
        return np.column_stack([mottle, own, np.sqrt(1 - own**2)]).astype("f4")
