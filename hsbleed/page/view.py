"""One side as optical density, on a working grid on which its strokes are 3 to 7 pixels wide."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from hsbleed.core.cube import PAPER_REFLECTANCE
from hsbleed.core.densities import GAP
from hsbleed.core.room import new_plane
from hsbleed.core.side import Warp
from hsbleed.core.tiles import Window, in_squares, runs
from hsbleed.imaging.interpolation import without_gaps
from hsbleed.imaging.resampling import downsample_to, upsample_part
from hsbleed.page.density import Density, DensityMaps, SpectralDensity, spectral_density
from hsbleed.page.measurement import Page
from hsbleed.page.paper import coarse_paper_level, extend_paper

# Stroke widths, in pixels, that the network accepts without resampling. Others are resampled into this range.
MIN_STROKE_PX, MAX_STROKE_PX = 3.0, 7.0
# Resampling softens the edges that identify ink, so it is skipped for a factor within this range.
IGNORED_FACTORS = (0.9, 1.15)
# A page is enlarged only up to this size. On a larger page, such fine strokes are noise or halftone dots.
MAX_ENLARGED_PIXELS = 20_000_000
# The page's paper is this quantile of the leaf's tones: a third of a page may be marked.
PAPER_QUANTILE = 0.65
# The spectra of a window are read in parts of about this many values.
PART_VALUES = 1_500_000


@dataclass(frozen=True)
class WorkingView:
    """The `box` of a page that holds its leaf, on a working grid whose pixels span `factor` of the page's."""

    page: Page
    box: Window
    factor: float
    density: DensityMaps
    usable: np.ndarray
    verso: DensityMaps | None = None

    @classmethod
    def of(cls, page: Page, resampled: bool = True) -> "WorkingView":
        box, stroke = page.box, round(page.stroke, 1)
        gray = page.gray[box]
        factor = stroke / float(np.clip(stroke, MIN_STROKE_PX, MAX_STROKE_PX))
        too_large = gray.size / factor**2 > max(gray.size, MAX_ENLARGED_PIXELS)
        if IGNORED_FACTORS[0] < factor < IGNORED_FACTORS[1] or too_large or not resampled:
            factor = 1
        shape = tuple(max(1, round(side / factor)) for side in gray.shape)
        usable = page.usable[box]
        if shape != usable.shape:
            usable = _resampled(usable * np.uint8(255), shape) > 250
        density = _density(_resampled(gray, shape), usable, page.stroke / factor)
        return cls(page, box, factor, density, usable)

    def with_verso(self, other: Page, warp: Warp) -> "WorkingView":
        """Return this view with the density of the `other` side, wherever `warp` finds an overlap."""
        gray = np.ascontiguousarray(self.to_working(warp(other.gray, outside=np.nan)))
        seen = np.isfinite(gray)
        if not other.leaf.all():
            seen &= self.to_working(warp(other.leaf.view("u1"), nearest=True)) > 0
        if not seen.any():
            return self
        verso = _density(extend_paper(gray, seen), seen, self.stroke)
        np.copyto(verso.above.steps, GAP, where=~seen)
        return replace(self, verso=verso)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the working grid."""
        return self.usable.shape

    @property
    def stroke(self) -> float:
        """The stroke width in pixels of the working grid."""
        return self.page.stroke / self.factor

    def to_working(self, plane: np.ndarray) -> np.ndarray:
        """Resample a plane of the page to the working grid."""
        return _resampled(plane[self.box], self.shape)

    def to_page(self, plane: np.ndarray) -> np.ndarray:
        """Resample a plane of the working grid to the page, with 0 outside the leaf. May return `plane`."""
        leaf = self.page.leaf
        if plane.shape == leaf[self.box].shape:
            return self.page.uncropped(plane)
        whole = new_plane(leaf.shape, plane.dtype)
        part, mode = whole[self.box], cv2.INTER_AREA if self.factor < 1 else cv2.INTER_LINEAR
        cv2.resize(plane, part.shape[::-1], part, interpolation=mode)
        part *= leaf[self.box]
        return whole

    def densities(self, at: Window) -> tuple[Density, Density | None]:
        """Return the densities of this side and of the verso in a window. The second may be None."""
        return self.density.at(at), self.verso and self.verso.at(at)

    def page_window(self, at: Window) -> Window:
        """Return the page's pixels that a window of the working grid covers."""
        spans = []
        for span, box, size in zip(at, self.box, self.shape, strict=True):
            scale = (box.stop - box.start) / size
            start = min(box.start + round(span.start * scale), box.stop - 1)
            spans.append(slice(start, max(start + 1, box.start + round(min(span.stop, size) * scale))))
        return spans[0], spans[1]

    def spectra(self, at: Window) -> SpectralDensity:
        """Read the density of each group of bands in a window from the cube."""
        above, count = self.density.above[at], self.page.bands.count
        (top, bottom, _), width = at[0].indices(self.shape[0]), above.shape[1]
        step = 2 * max(8, round(PART_VALUES / (2 * width * count * max(self.factor, 1) ** 2)))

        def part(rows: slice) -> np.ndarray:
            pixels = self.page_window((rows, at[1]))
            groups = self.page.bands.grouped(*pixels)
            if (hidden := ~(self.page.leaf[pixels] & np.isfinite(groups[..., 0]))).any():
                paper = self.page.gray[pixels][hidden, None] / np.float32(PAPER_REFLECTANCE)
                groups.reshape(-1, count)[np.flatnonzero(hidden)] = paper
            return _resampled(without_gaps(groups), (rows.stop - rows.start, width))

        return spectral_density(map(part, runs(slice(top, bottom), step)), above, self.stroke, count)


def _density(gray: np.ndarray, usable: np.ndarray, stroke: float) -> DensityMaps:
    tones = gray[::3, ::3][usable[::3, ::3]]
    level = max(float(np.quantile(tones if tones.size else gray.ravel(), PAPER_QUANTILE, axis=-1)), 1e-6)
    paper = coarse_paper_level(gray, stroke)
    maps = DensityMaps.zeros(gray.shape)

    def measure(at: Window, *_: Window) -> None:
        local = upsample_part(paper, gray.shape, at)
        maps.above[at], maps.shade[at] = Density.against(gray[at], local, level)

    in_squares(measure, gray.shape, margin=0)
    return maps


def _resampled(planes: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if planes.shape[:2] == shape:
        return planes
    if planes.shape[0] * planes.shape[1] > shape[0] * shape[1]:
        return downsample_to(planes, shape)
    return cv2.resize(planes, shape[::-1], interpolation=cv2.INTER_CUBIC)
