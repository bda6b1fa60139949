"""One side as the network needs it: density above the paper, with strokes of a familiar width."""

from dataclasses import dataclass

import cv2
import numpy as np
import xarray as xr

from hsbleed.imaging.interpolation import spread
from hsbleed.imaging.resampling import downsample, downsample_to, upsample
from hsbleed.page.paper import density, paper_level
from hsbleed.page.writing import measure_writing
from hsbleed.segmentation.auto.planes import Bands, bands_of

# Stroke widths, in pixels, that the network reads as they are. Others are resampled into this range.
FINEST_STROKE, BOLDEST_STROKE = 2.8, 7.5
# A page is enlarged only up to this many pixels: a large one with such fine strokes is noise or halftone.
MOST_ENLARGED = 20_000_000


@dataclass(frozen=True)
class View:
    """`own` and `paper` are on the working grid, whose pixels span `factor` of the page's."""

    bands: Bands
    coarse: np.ndarray  # (y, x, group): the whole page at a low resolution
    own: np.ndarray
    paper: np.ndarray
    factor: float
    stroke: float  # on the working grid
    ink: float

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


def view_of(cube: xr.DataArray) -> View:
    """Read and measure a side."""
    bands = bands_of(cube)
    gray, coarse = bands.read()
    writing = measure_writing(gray)
    stroke = round(writing.stroke, 1)
    factor = stroke / float(np.clip(stroke, FINEST_STROKE, BOLDEST_STROKE))
    # Resampling softens the edges by which ink is known, so a slight change of scale is not worth it.
    if 0.9 < factor < 1.2 or gray.size / factor**2 > max(gray.size, MOST_ENLARGED):
        factor = 1
    gray = _resampled(gray, factor)
    paper = paper_level(gray, stroke / factor)
    return View(bands, coarse, density(gray, paper), paper, factor, stroke / factor, writing.ink)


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
