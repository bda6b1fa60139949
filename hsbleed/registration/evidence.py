"""What two sides have in common: the ink of each is the ghost of the other."""

from dataclasses import dataclass
from math import ceil

import cv2
import numpy as np

from hsbleed.core.cube import PAPER_REFLECTANCE
from hsbleed.core.tiles import Window, in_squares
from hsbleed.imaging.morphology import dilate, square
from hsbleed.imaging.resampling import downsample, upsample_part
from hsbleed.page import Page
from hsbleed.page.paper import coarse_paper_level, density

# Larger sides are averaged down, by less than they exceed this: matches are good to a fraction of a pixel.
WORKING_PIXELS = 5e6
# Pixels denser than this share of the typical stroke are taken for the side's own ink.
OWN_INK = 0.45
# A square of so many strokes is painted if less than this share of it is brighter than this share of paper.
PAINT_STROKES, MIN_PAPER, PAINT = 16, 0.4, 0.7
# The band that is matched, in pixels of the level. Coarser detail is the line grid, which all leaves share.
FINE_BLUR, COARSE_BLUR = 0.8, 2.0
# Contrast is normalised over this many pixels, so that a blot or an edge counts no more than a word.
CONTRAST_WINDOW = 25
# In a picture, tones are darkened by this power of the density.
GHOST_BOOST = 0.65


@dataclass(frozen=True)
class Evidence:
    """One side's writing, and the faint marks between its strokes.

    `pyramid` holds ``(y, x, 2)`` planes of ink and ghost, each half the size of the one before.
    `shape` and `stroke` are in pixels of the side as captured, and `ink` is the density of a stroke.
    `painted` is a coarse mask of pictures, which may hide the bleed-through.
    """

    pyramid: list[np.ndarray]
    shape: tuple[int, int]
    stroke: float
    ink: float
    painted: np.ndarray

    @property
    def finest(self) -> float:
        """Captured pixels to one pixel of the largest plane."""
        return max(self.shape) / max(self.pyramid[0].shape[:2])

    @property
    def tones(self) -> np.ndarray:
        """The largest plane as a uint8 picture in which a ghost shows about as well as its ink."""
        depth = cv2.convertScaleAbs(self.pyramid[0][..., 0].clip(0), alpha=255 / self.ink)
        return cv2.LUT(depth, (255 * (1 - np.linspace(0, 1, 256) ** GHOST_BOOST)).round().astype("u1"))

    def view(self, positions: np.ndarray, shape: tuple[int, int], spacing: float) -> np.ndarray:
        """Band-passed ink and ghost on a grid of `shape` whose pixels lie `spacing` captured ones apart.

        `positions` says where they lie: a 2 x 3 affine map, or ``(y, x, 2)`` coordinates.
        """
        level = int(np.clip(np.log2(1.1 * spacing / self.finest), 0, len(self.pyramid) - 1))
        planes = self.pyramid[level]
        gain = np.array(planes.shape[1::-1]) / self.shape[::-1]
        if spacing * gain[0] > 1.3:
            planes = cv2.GaussianBlur(planes, (3, 3), 0.4 * spacing * gain[0])
        to_level = np.c_[np.diag(gain), gain / 2 - 0.5]
        if positions.ndim == 2:
            flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
            seen = cv2.warpAffine(planes, to_level @ np.r_[positions, [[0, 0, 1]]], shape[::-1], flags=flags)
        else:
            seen = cv2.remap(planes, cv2.transform(positions, to_level), None, cv2.INTER_LINEAR)
        return _band_passed(seen)

    def is_painted(self, points: np.ndarray) -> np.ndarray:
        """For each of ``(n, 2)`` captured x and y."""
        cells = np.array(self.painted.shape)
        y, x = (points[:, ::-1] * cells / self.shape).astype(int).clip(0, cells - 1).T
        return self.painted[y, x]

    def level(self, spacing: float) -> np.ndarray:
        """The whole side with one pixel for every `spacing` captured ones."""
        height, width = (max(1, round(side / spacing)) for side in self.shape)
        return self.view(level_to_captured(spacing)[:2], (height, width), spacing)


def level_to_captured(spacing: float) -> np.ndarray:
    """The 3 x 3 map from the pixels of a level to those of the captured side."""
    return np.array([[spacing, 0, (spacing - 1) / 2], [0, spacing, (spacing - 1) / 2], [0, 0, 1]])


def gather_evidence(page: Page) -> Evidence:
    """Split the leaf of a side into ink and ghost."""
    gray = page.gray
    # OpenCV resamples sides of up to 32766 pixels.
    factor = max(ceil((gray.size / WORKING_PIXELS) ** 0.4), ceil(max(gray.shape) / 16000))
    small, stroke = downsample(gray, factor), page.stroke / factor
    paper = coarse_paper_level(small, max(stroke, 3))
    backing = downsample(page.leaf * np.uint8(255), factor) < 255
    bright = (small > PAINT * PAPER_REFLECTANCE) * np.uint8(255)
    painted = downsample(bright, PAINT_STROKES * max(stroke, 2)) < 255 * MIN_PAPER
    rim, window = 2 * round(0.5 + stroke / 5) + 1, (2 * round(3 * max(stroke, 2)) + 1,) * 2
    pyramid = [np.empty((*small.shape, 2), "f4")]

    def split(part: Window, wide: Window, inner: Window) -> None:
        ink = density(small[wide], upsample_part(paper, small.shape, wide))
        ink[backing[wide]] = 0
        own = (cv2.blur(ink, (3, 3)) > OWN_INK * page.ink) | backing[wide]
        bare = (~dilate(own, square(rim))).astype("f4")
        # Taking off the mean of the bare pixels alone keeps the holes left by own ink from showing as marks.
        ghost = ink * bare
        ghost -= bare * cv2.blur(ghost, window) / (cv2.blur(bare, window) + 1e-3)
        pyramid[0][part] = cv2.merge([ink.clip(-0.2 * page.ink, 1.3 * page.ink), ghost])[inner]

    in_squares(split, small.shape, margin=rim + window[0] // 2)
    while min(pyramid[-1].shape[:2]) >= 64:
        pyramid.append(downsample(pyramid[-1], 2))
    return Evidence(pyramid, (gray.shape[0], gray.shape[1]), page.stroke, page.ink, painted)


def _band_passed(planes: np.ndarray) -> np.ndarray:
    band = cv2.GaussianBlur(planes, (5, 5), FINE_BLUR)
    band -= cv2.GaussianBlur(planes, (11, 11), COARSE_BLUR)
    energy = cv2.blur(downsample(band * band, 4), (CONTRAST_WINDOW // 4 | 1,) * 2).clip(0)
    energy += 0.5 * energy.mean(axis=(0, 1)) + 1e-9
    band *= cv2.resize(energy**-0.5, band.shape[1::-1], interpolation=cv2.INTER_LINEAR)
    return band


def counterpart(planes: np.ndarray, weights: tuple[float, float, float]) -> np.ndarray:
    """What the other side's ink and ghost should look like, predicted from this side's.

    The `weights` are those of their ink in our ghost, of our ink in their ghost, and of ink in ink:
    severe bleed-through looks like ink.
    """
    theirs, ours, severe = weights
    return cv2.transform(planes, np.array([[severe, theirs], [ours, 0]], "f4"))
