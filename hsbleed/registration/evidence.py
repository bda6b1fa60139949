"""What two sides have in common: the ink of each is the ghost of the other."""

from dataclasses import dataclass
from math import ceil

import cv2
import numpy as np

from hsbleed.imaging.interpolation import without_gaps
from hsbleed.imaging.resampling import downsample
from hsbleed.page.paper import density, paper_level
from hsbleed.page.writing import measure_writing

# Larger sides are averaged down, by less than they exceed this: matches are good to a fraction of a pixel.
WORKING_PIXELS = 5e6
# Pixels denser than this share of the typical stroke are taken for the side's own ink.
OWN_INK = 0.45
# Paper darker than this share of the leaf's is backing, whose density is mostly noise.
BACKING = 0.3
# The band that is matched, in pixels of the level. Coarser detail is the line grid, which all leaves share.
FINE_BLUR, COARSE_BLUR = 0.8, 2.0
# Contrast is evened out over this many pixels, so that a blot or the book's edge counts no more than a word.
EVENING = 25


@dataclass(frozen=True)
class Evidence:
    """One side's writing, and the faint marks between its strokes.

    `pyramid` holds ``(y, x, 2)`` planes of ink and ghost, each half the size of the one before.
    `shape` and `stroke` are in pixels of the side as captured, and `ink` is the density of a stroke.
    """

    pyramid: list[np.ndarray]
    shape: tuple[int, int]
    stroke: float
    ink: float

    @property
    def finest(self) -> float:
        """Captured pixels to one pixel of the largest plane."""
        return max(self.shape) / max(self.pyramid[0].shape[:2])

    def view(self, positions: np.ndarray, shape: tuple[int, int], spacing: float) -> np.ndarray:
        """Band-passed ink and ghost on a grid of `shape` whose pixels lie `spacing` captured ones apart.

        `positions` says where they lie: a 2 x 3 affine map, or ``(y, x, 2)`` coordinates, which are used up.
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

    def level(self, spacing: float) -> np.ndarray:
        """The whole side with one pixel for every `spacing` captured ones."""
        height, width = (max(1, round(side / spacing)) for side in self.shape)
        return self.view(level_to_captured(spacing)[:2], (height, width), spacing)


def level_to_captured(spacing: float) -> np.ndarray:
    """The 3 x 3 map from the pixels of a level to those of the captured side."""
    return np.array([[spacing, 0, (spacing - 1) / 2], [0, spacing, (spacing - 1) / 2], [0, 0, 1]])


def backing_of(paper: np.ndarray) -> np.ndarray:
    """Where the level of the `paper` is that of a dark ground around the leaf."""
    return paper < max(BACKING * float(np.quantile(paper[::8, ::8], 0.9)), 1e-9)


def gather_evidence(gray: np.ndarray) -> Evidence:
    """Split a gray plane into ink and ghost."""
    # OpenCV resamples sides of up to 32766 pixels.
    factor = max(ceil((gray.size / WORKING_PIXELS) ** 0.4), ceil(max(gray.shape) / 16000))
    small = without_gaps(downsample(gray, factor) if factor > 1 else gray)
    writing = measure_writing(small)
    paper = paper_level(small, max(writing.stroke, 3))
    ink = density(small, paper)
    backing = backing_of(paper)
    ink[backing] = 0

    own = (cv2.blur(ink, (3, 3)) > OWN_INK * writing.ink) | backing
    rim = 2 * round(0.5 + writing.stroke / 5) + 1
    bare = 1 - cv2.dilate(own.view("u1"), np.ones((rim, rim), "u1")).astype("f4")
    # Taking off the mean of the bare pixels alone keeps the holes left by own ink from showing as marks.
    ghost, window = ink * bare, (2 * round(3 * max(writing.stroke, 2)) + 1,) * 2
    ghost -= bare * cv2.blur(ghost, window) / (cv2.blur(bare, window) + 1e-3)

    pyramid = [cv2.merge([np.clip(ink, -0.2 * writing.ink, 1.3 * writing.ink, out=ink), ghost])]
    while min(pyramid[-1].shape[:2]) >= 64:
        pyramid.append(downsample(pyramid[-1], 2))
    return Evidence(pyramid, (gray.shape[0], gray.shape[1]), writing.stroke * factor, writing.ink)


def _band_passed(planes: np.ndarray) -> np.ndarray:
    band = cv2.GaussianBlur(planes, (5, 5), FINE_BLUR)
    band -= cv2.GaussianBlur(planes, (11, 11), COARSE_BLUR)
    energy = cv2.blur(downsample(band * band, 4), (EVENING // 4 | 1,) * 2).clip(0)
    energy += 0.5 * energy.mean(axis=(0, 1)) + 1e-9
    band *= cv2.resize(energy**-0.5, band.shape[1::-1], interpolation=cv2.INTER_LINEAR)
    return band


def counterpart(planes: np.ndarray, weights: tuple[float, float, float]) -> np.ndarray:
    """What the other side's ink and ghost should look like, going by this side's.

    The `weights` are those of their ink in our ghost, of our ink in their ghost, and of ink in ink:
    severe bleed-through passes for ink.
    """
    theirs, ours, severe = weights
    return cv2.transform(planes, np.array([[severe, theirs], [ours, 0]], "f4"))
