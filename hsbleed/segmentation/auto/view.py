"""One side as the network needs it: optical density, with strokes of a familiar width."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from hsbleed.core.cube import PAPER_REFLECTANCE
from hsbleed.core.side import Warp
from hsbleed.imaging.interpolation import without_gaps
from hsbleed.imaging.resampling import downsample, downsample_to, upsample
from hsbleed.page import Page
from hsbleed.page.paper import continue_paper
from hsbleed.segmentation.auto.channels import Density
from hsbleed.segmentation.auto.unmixing import spectral_density

# Stroke widths, in pixels, that the network reads as they are. Others are resampled into this range.
FINEST_STROKE, BOLDEST_STROKE = 3.0, 7.0
# Resampling softens the edges by which ink is known, so a change of scale within these is not worth it.
SLIGHT_CHANGE = (0.9, 1.15)
# A page is enlarged only up to this many pixels: a large one with such fine strokes is noise or halftone.
MOST_ENLARGED = 20_000_000
# The page's paper is this quantile of the leaf's tones: a third of a page may be marked.
PAPER_QUANTILE = 0.65
# The darkest words are at this quantile of their peaks. A plain page's typical stroke has this share of it.
DARKEST_QUANTILE, USUAL_SHARE = 0.97, 0.7

Window = tuple[slice, slice]


@dataclass(frozen=True)
class View:
    """The `box` of a page that holds its leaf, on a working grid whose pixels span `factor` of the page's."""

    page: Page
    box: Window
    factor: float
    density: Density
    usable: np.ndarray
    ink: float
    verso: Density | None = None

    @classmethod
    def of(cls, page: Page) -> "View":
        box, stroke = page.box, round(page.stroke, 1)
        gray = page.gray[box]
        factor = stroke / float(np.clip(stroke, FINEST_STROKE, BOLDEST_STROKE))
        too_large = gray.size / factor**2 > max(gray.size, MOST_ENLARGED)
        if SLIGHT_CHANGE[0] < factor < SLIGHT_CHANGE[1] or too_large:
            factor = 1
        shape = tuple(max(1, round(side / factor)) for side in gray.shape)
        usable = _resampled(page.usable[box] * np.uint8(255), shape) > 250
        density = _density(_resampled(gray, shape), usable, page.stroke / factor)
        ink = darkest_writing(density.above, usable, page.stroke / factor, page.ink)
        return cls(page, box, factor, density, usable, ink)

    def facing(self, other: Page, warp: Warp) -> "View":
        """This view with the `other` side behind it, as far as `warp` can bring that here."""
        gray = self.working(warp(other.gray, outside=np.nan))
        seen = np.isfinite(gray) & (self.working(warp(other.leaf.view("u1"), nearest=True)) > 0)
        if not seen.any():
            return self
        verso = _density(continue_paper(gray.copy(), seen), seen, self.stroke)
        verso.above[~seen] = np.nan
        return replace(self, verso=verso)

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the working grid."""
        return self.usable.shape

    @property
    def stroke(self) -> float:
        """On the working grid."""
        return self.page.stroke / self.factor

    def working(self, plane: np.ndarray) -> np.ndarray:
        """A plane of the page on the working grid."""
        return _resampled(plane[self.box], self.shape)

    def full(self, plane: np.ndarray) -> np.ndarray:
        """A new plane on the page's grid from one on the working grid, with 0 off the leaf."""
        resample = downsample_to if self.factor < 1 else upsample
        return self.page.placed(resample(plane, self.page.leaf[self.box].shape))

    def on_page(self, at: Window) -> Window:
        """The page's pixels that a window of the working grid covers."""
        spans = []
        for span, box, size in zip(at, self.box, self.shape, strict=True):
            scale = (box.stop - box.start) / size
            start = min(box.start + round(span.start * scale), box.stop - 1)
            spans.append(slice(start, max(start + 1, box.start + round(min(span.stop, size) * scale))))
        return spans[0], spans[1]

    def spectra(self, at: Window) -> tuple[np.ndarray, np.ndarray]:
        """The `spectral_density` of a window, read from the cube."""
        above, pixels = self.density.above[at].astype("f4"), self.on_page(at)
        groups = self.page.bands.grouped(*pixels)
        if not (shown := self.page.leaf[pixels] & np.isfinite(groups[..., 0])).all():
            groups[~shown] = self.page.gray[pixels][~shown, None] / np.float32(PAPER_REFLECTANCE)
        return spectral_density(_resampled(without_gaps(groups), above.shape), above, self.stroke)


def darkest_writing(above: np.ndarray, usable: np.ndarray, stroke: float, typical: float) -> float:
    """Rule 1. The density of the ink. Where most strokes are ghosts, the `typical` one is too pale."""
    cell = max(1, min(round(4 * stroke), *(side // 2 for side in above.shape)))
    small = downsample(above.astype("f4") * usable, 2)
    rows, columns = (side // cell for side in small.shape)
    peaks = small[: rows * cell, : columns * cell].reshape(rows, cell, columns, cell).max(axis=(1, 3))
    peaks = peaks[peaks > typical / 2]
    return max(typical, USUAL_SHARE * float(np.quantile(peaks, DARKEST_QUANTILE))) if peaks.size else typical


def _density(gray: np.ndarray, usable: np.ndarray, stroke: float) -> Density:
    tones = gray[::3, ::3][usable[::3, ::3]]
    level = float(np.quantile(tones if tones.size else gray, PAPER_QUANTILE))
    # In half precision, so that those of a large leaf fit in memory.
    return Density(*(plane.astype("f2") for plane in Density.of(gray, stroke, max(level, 1e-6))))


def _resampled(planes: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if planes.shape[:2] == shape:
        return planes
    if planes.shape[0] * planes.shape[1] > shape[0] * shape[1]:
        return downsample_to(planes, shape)
    return cv2.resize(planes, shape[::-1], interpolation=cv2.INTER_CUBIC)
