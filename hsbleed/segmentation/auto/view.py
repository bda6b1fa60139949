"""One side as the network needs it: density above the paper, with strokes of a familiar width."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from hsbleed.core.tiles import in_parallel, strips
from hsbleed.imaging.interpolation import spread, without_gaps
from hsbleed.imaging.resampling import downsample, downsample_to, upsample
from hsbleed.page import Page
from hsbleed.page.bands import Bands, absorbance, weighed
from hsbleed.page.paper import density, paper_level

# Stroke widths, in pixels, that the network reads as they are. Others are resampled into this range.
FINEST_STROKE, BOLDEST_STROKE = 2.8, 7.5
# A page is enlarged only up to this many pixels: a large one with such fine strokes is noise or halftone.
MOST_ENLARGED = 20_000_000


@dataclass(frozen=True)
class View:
    """`own` and `paper` are on the working grid, whose pixels span `factor` of the page's."""

    page: Page
    own: np.ndarray
    paper: np.ndarray
    factor: float
    stroke: float  # on the working grid
    ink: float

    @property
    def bands(self) -> Bands:
        return self.page.bands

    def _grouped(self, rows: slice) -> np.ndarray:
        grouped = self.bands.grouped(rows)
        off = ~self.page.leaf[rows]
        grouped[off] = self.page.gray[rows][off, None] / 0.8
        return grouped

    @cached_property
    def coarse(self) -> np.ndarray:
        """``(y, x, group)``: the whole page at a low resolution."""
        height, width, bands = self.bands.cube.shape
        cell = max(2, int(np.ceil((height * width * self.bands.count / 20_000_000) ** 0.5)))

        def read(cells: slice) -> np.ndarray:
            grouped = self._grouped(slice(cells.start * cell, cells.stop * cell))
            padding = (0, -len(grouped) % cell, 0, -width % cell)
            small = downsample(cv2.copyMakeBorder(grouped, *padding, cv2.BORDER_REPLICATE), cell)
            return np.nan_to_num(np.atleast_3d(small), nan=1, posinf=1, neginf=1)

        return np.concatenate(list(in_parallel(read, strips((-(-height // cell), cell * width, bands)))))

    def absorbance_planes(self, filters: Sequence[np.ndarray]) -> list[np.ndarray]:
        """In one pass: for each filter, the sum of the groups' absorbances with its weights."""
        planes = [np.empty(self.shape, "f4") for _ in filters]

        def unmix(rows: slice) -> None:
            spectra = absorbance(self._grouped(rows))
            for plane, weights in zip(planes, filters, strict=True):
                plane[rows] = weighed(spectra, weights)

        for _ in in_parallel(unmix, strips(self.bands.cube.shape), "Unmixing"):
            pass
        return [without_gaps(plane) for plane in planes]

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the page."""
        return self.bands.cube.shape[:2]

    def working(self, plane: np.ndarray) -> np.ndarray:
        """A plane of the page on the working grid."""
        return _resampled(plane, self.factor)

    def full(self, plane: np.ndarray) -> np.ndarray:
        """A plane of the working grid on the page's."""
        if self.factor < 1:
            return downsample_to(plane, self.shape)
        return plane if self.factor == 1 else upsample(plane, self.shape)


def view_of(page: Page) -> View:
    """Bring a measured side to the working grid."""
    gray, stroke = page.gray, round(page.stroke, 1)
    factor = stroke / float(np.clip(stroke, FINEST_STROKE, BOLDEST_STROKE))
    # Resampling softens the edges by which ink is known, so a slight change of scale is not worth it.
    if 0.9 < factor < 1.2 or gray.size / factor**2 > max(gray.size, MOST_ENLARGED):
        factor = 1
    gray = _resampled(gray, factor)
    paper = paper_level(gray, stroke / factor)
    return View(page, density(gray, paper), paper, factor, stroke / factor, page.ink)


def _resampled(plane: np.ndarray, factor: float) -> np.ndarray:
    if factor < 1:
        return cv2.resize(plane, None, fx=1 / factor, fy=1 / factor, interpolation=cv2.INTER_CUBIC)
    return plane if factor == 1 else downsample(plane, factor)


def above_paper(plane: np.ndarray, own: np.ndarray, stroke: float) -> np.ndarray:
    """Absorbances, ``(y, x)`` or ``(y, x, group)``, less their level on the bare paper that `own` shows."""
    cell = max(4, round(2 * stroke))
    smooth = cv2.blur(own, (3, 3))
    bare = smooth <= max(np.quantile(smooth[::4, ::4], 0.4), 0.02)
    del smooth  # A large page has no room for it.
    shares = downsample(bare.astype("f4"), cell)

    def lowered(one: np.ndarray) -> np.ndarray:
        level = spread(downsample(one * bare, cell) / np.maximum(shares, 1e-6), shares)
        return one - upsample(level, one.shape)

    return (
        lowered(plane) if plane.ndim == 2 else np.dstack([lowered(one) for one in np.moveaxis(plane, 2, 0)])
    )
