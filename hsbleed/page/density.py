"""A side's optical density relative to its local paper: in gray, and in each group of bands."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import cv2
import numpy as np

from hsbleed.core.densities import Densities
from hsbleed.core.tiles import Window
from hsbleed.imaging.resampling import downsample_to, upsample
from hsbleed.page.bands import absorbance
from hsbleed.page.paper import density, paper_level

# Paper counts as bare up to about this density.
BARE_DENSITY = 0.05


class Density(NamedTuple):
    """The density in gray: `above` the local paper, and the `shade` of the paper itself."""

    above: np.ndarray
    shade: np.ndarray

    @classmethod
    def of(cls, gray: np.ndarray, stroke: float, page_level: float) -> "Density":
        return cls.against(gray, paper_level(gray, stroke), page_level)

    @classmethod
    def against(cls, gray: np.ndarray, paper: np.ndarray, page_level: float) -> "Density":
        """The shade is relative to `page_level`. It shows stains, shadows, paint and solid ghosts."""
        return cls(density(gray, paper), np.log(np.float32(page_level) / paper))


class DensityMaps(NamedTuple):
    """The `Density` of a whole side, in 16 bits."""

    above: Densities
    shade: Densities

    @classmethod
    def zeros(cls, shape: tuple[int, ...]) -> "DensityMaps":
        return cls(Densities.zeros(shape), Densities.zeros(shape))

    def at(self, window: Window) -> Density:
        return Density(self.above[window], self.shade[window])

    def mapped(self, change: Callable[[np.ndarray], np.ndarray]) -> "DensityMaps":
        """Return both planes on another grid."""
        return DensityMaps(*(Densities(change(plane.steps)) for plane in self))


class SpectralDensity(NamedTuple):
    """The ``(group, y, x)`` density `above` the local paper, and how much that paper has a `tint`."""

    above: np.ndarray
    tint: np.ndarray


def spectral_density(
    parts: Iterable[np.ndarray], above: np.ndarray, stroke: float, count: int
) -> SpectralDensity:
    """Return the density of `count` groups of bands relative to the local paper.

    `parts` are runs of an even number of rows, of ``(y, x, group)`` values whose paper is near 1. `above` is
    the density in gray, and shows where the paper is bare.
    """
    bare = 1 / (1 + (cv2.blur(above, (3, 3))[::2, ::2].clip(0) / BARE_DENSITY) ** 2) ** 2
    planes, top = np.empty((count, *above.shape), "f4"), 0
    for part in map(absorbance, parts):
        planes[:, top : top + len(part)] = np.moveaxis(part, 2, 0)
        top += len(part)
    cells = tuple(max(1, round(side / max(4, 1.5 * stroke))) for side in above.shape)

    def local_mean(plane: np.ndarray) -> np.ndarray:
        small = downsample_to(plane, cells)
        near, far = (
            cv2.GaussianBlur(small, (0, 0), sigma, borderType=cv2.BORDER_REFLECT) for sigma in (1.2, 4)
        )
        return near + 0.1 * far

    level = np.array([local_mean(plane[::2, ::2] * bare) for plane in planes]) / local_mean(bare)
    for plane, paper in zip(planes, level, strict=True):
        plane -= upsample(paper, above.shape)
    return SpectralDensity(planes, upsample(level.std(axis=0), above.shape))


def mixed_planes(planes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return ``(n, y, x)`` sums of ``(group, y, x)`` `planes` with ``(group, n)`` `weights`."""
    return (weights.T.astype("f4") @ planes.reshape(len(planes), -1)).reshape(-1, *planes.shape[1:])
