"""The spectra of a side's inks, and each ink's share of a pixel's density."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import cv2
import numpy as np

from hsbleed.imaging.filters import blur
from hsbleed.inks.mixture import MIN_SAMPLES, Mixture, find_inks
from hsbleed.page.density import mixed_planes
from hsbleed.page.paper import FLARE

MAX_SAMPLES, MAX_COMPONENTS = 3000, 5
# A stroke has at least this share of the density of the page's ink, and this many times the grain.
MIN_DEPTH, MIN_CONTRAST = 0.1, 2.5
# Light that the surface reflects before it meets any ink, as a share of the paper's in its brightest group.
# In no group is it more than the second share of the paper, or the third share of the darkest values.
SURFACE, MAX_SURFACE, SURFACE_OF_DARKEST = 0.04, 0.1, 0.8
# The hue follows its slope up to this many times the density of a typical stroke.
MAX_DEPTH = 1.6
# In squared deviations.
MIXING_COST = 16
# Spectra are smoothed over this many pixels of the working grid.
SMOOTHING = 0.8


@dataclass(frozen=True)
class Endmembers:
    """The inks of a side.

    Attributes
    ----------
    gray
        ``(group,)``: the weights of the mean density.
    surface
        ``(group,)``: the light that the surface reflects. Without it, the densities of inks add up.
    axes
        ``(group, component)``: the principal components of hue.
    unit
        The mean density of the page's typical stroke.
    """

    gray: np.ndarray
    surface: np.ndarray
    axes: np.ndarray
    mean_hue: np.ndarray
    unit: float
    mixture: Mixture

    def __len__(self) -> int:
        return len(self.mixture.shares)

    @property
    def spectra(self) -> np.ndarray:
        """``(ink, group)``: the density of each ink's typical stroke, scaled to a mean of 1."""
        return (
            self.mean_hue
            + (self.mixture.hues + np.outer(self.mixture.depths, self.mixture.slope)) @ self.axes.T
        )

    def amounts(self, spectra: np.ndarray) -> np.ndarray:
        """Return the ``(ink, y, x)`` mean densities of the inks, from ``(group, y, x)`` densities.

        A pixel holds at most two inks. That tells an ink from a mixture of others in as few as three bands.
        """
        weights = np.column_stack([self.gray, self.axes - np.outer(self.gray, self.mean_hue @ self.axes)])
        planes = mixed_planes(_without_surface(spectra, self.surface[:, None, None]), weights)
        total = planes[0].clip(0)
        if len(self) == 1:
            return total[None]
        depth, *colour = (blur(plane, SMOOTHING) for plane in planes)
        depth = depth.clip(0.01 * self.unit)
        whitening = self.mixture.whitening
        hue = mixed_planes(np.array(colour), whitening) / depth
        hue -= np.multiply.outer(self.mixture.slope @ whitening, np.minimum(depth / self.unit, MAX_DEPTH))
        ends = self.mixture.hues @ whitening
        # The squared distance of each pixel's hue from each ink, but for a term that all inks share.
        far = (ends**2).sum(axis=1)[:, None, None] - 2 * mixed_planes(hue, ends.T)
        shares, least = np.zeros((len(self), *depth.shape), "f4"), np.full(depth.shape, np.inf, "f4")
        for first, second in combinations(range(len(self)), 2):
            length = float(((ends[second] - ends[first]) ** 2).sum()) + 1e-6
            reach = (far[first] - far[second] + length) / 2
            share = (reach / length).clip(0, 1)
            # Of two pairs that fit alike, the one that needs less mixing is the more likely.
            misfit = far[first] + share * (share * length - 2 * reach) + MIXING_COST * share * (1 - share)
            misfit = blur(misfit * depth**2, 1.5)
            better = misfit < least
            np.minimum(least, misfit, out=least)
            shares *= ~better
            shares[first] += better * (1 - share)
            shares[second] += better * share
        return shares * total


def stroke_centres(
    spectra: np.ndarray, gray: np.ndarray, usable: np.ndarray, ink: float, grain: float, stroke: float
) -> np.ndarray:
    """Return the pixels along the middle of the strokes in ``(group, y, x)`` densities."""
    # In the root mean square, an ink that absorbs in only a few bands shows better than in gray.
    depth = np.sqrt(
        sum(
            np.float32(weight) * blur(plane, 1).clip(0) ** 2
            for weight, plane in zip(gray, spectra, strict=True)
        )
    )
    smooth, width = depth * usable, 2 * round(stroke / 2) + 1
    across, down = (cv2.dilate(smooth, np.ones(shape, "u1")) for shape in ((1, width), (width, 1)))
    ridge = ((smooth >= across) | (smooth >= down)) & (
        smooth > 0.7 * cv2.dilate(across, np.ones((width, 1), "u1"))
    )
    return ridge & (smooth > max(MIN_DEPTH * ink, MIN_CONTRAST * grain))


def fit_endmembers(
    spectra: Sequence[np.ndarray], centres: Sequence[np.ndarray], gray: np.ndarray, paper: np.ndarray
) -> Endmembers | None:
    """Find the inks at the `centres` of strokes in some ``(group, y, x)`` densities.

    `gray` holds the groups' weights, and `paper` their level. Returns None if there are too few strokes.
    """
    samples = np.concatenate(
        [
            np.array([blur(plane, SMOOTHING)[at] for plane in planes]).T
            for planes, at in zip(spectra, centres, strict=True)
        ]
    )
    if len(samples) < 2 * MIN_SAMPLES:
        return None
    darkest = np.exp(-np.quantile(samples, 0.998, axis=0)) * (1 + FLARE) - FLARE
    surface = (
        (SURFACE_OF_DARKEST * darkest)
        .clip(0, np.minimum(SURFACE * paper.max() / paper, MAX_SURFACE))
        .astype("f4")
    )
    samples = _without_surface(samples[:: -(-len(samples) // MAX_SAMPLES)], surface)
    gray = gray.astype("f4")
    depth = samples @ gray
    unit = max(float(np.quantile(depth, 0.8)), 1e-3)
    depth = depth.clip(MIN_DEPTH / 4 * unit)
    hue, weight = samples / depth[:, None], np.minimum(depth / unit, 0.5) ** 2
    mean_hue = weight @ hue / weight.sum()
    hue -= mean_hue
    axes = np.linalg.eigh((hue.T * weight) @ hue)[1][:, ::-1][:, : np.clip(len(gray) - 1, 1, MAX_COMPONENTS)]
    return Endmembers(gray, surface, axes, mean_hue, unit, find_inks(hue @ axes, depth / unit))


def _without_surface(density: np.ndarray, surface: np.ndarray) -> np.ndarray:
    light = np.exp(-density)
    light *= (1 + FLARE) / (1 - surface)
    light -= (FLARE + surface) / (1 - surface)
    return -np.log(light.clip(0.01, None, out=light))
