"""Reduces a cube of any number of bands to the few planes that `auto` looks at."""

from dataclasses import dataclass

import cv2
import numpy as np
import xarray as xr

from hsbleed.cube import (
    PAPER_QUANTILE,
    PAPER_REFLECTANCE,
    good_bands,
    sample_rows,
    scaling_of,
    wavelengths_of,
)
from hsbleed.page import FLARE, shrunk, without_gaps
from hsbleed.spectra.mixing import mixed
from hsbleed.tiles import in_parallel, strips

# Ink spectra are smooth, so averaging neighbours down to this many groups loses only noise.
MOST_GROUPS = 16
# A band whose contrast is a lesser share of the best band's, for its noise, shows nothing.
LEAST_CLARITY = 0.05
# The groups of the whole page are held in cells of 2 x 2 pixels, or larger ones to stay within this.
MOST_COARSE_VALUES = 20_000_000


@dataclass(frozen=True)
class Bands:
    """How a cube's usable bands are averaged into groups, and the groups into gray."""

    cube: xr.DataArray  # scaled so that paper is near 1 in every band, whatever the lamp and sensor
    groups: np.ndarray  # (group, band): weights that sum to 1 in each group; short wavelengths first
    gray: np.ndarray  # (group,): weights that sum to 1

    @property
    def count(self) -> int:
        return len(self.gray)

    def grouped(self, rows: slice, columns: slice = slice(None)) -> np.ndarray:
        """Part of the cube as ``(y, x, group)``."""
        return mixed(self.cube[rows, columns], self.groups)

    def read(self) -> tuple[np.ndarray, np.ndarray]:
        """In one pass: the page in gray, and a coarse ``(y, x, group)`` copy. Neither has gaps."""
        height, width, bands = self.cube.shape
        cell = max(2, int(np.ceil((height * width * self.count / MOST_COARSE_VALUES) ** 0.5)))
        gray = np.empty((height, width), "f4")
        coarse = np.empty((-(-height // cell), -(-width // cell), self.count), "f4")

        def read(cells: slice) -> None:
            rows = slice(cells.start * cell, cells.stop * cell)
            grouped = self.grouped(rows)
            gray[rows] = _weighed(grouped, PAPER_REFLECTANCE * self.gray)
            padding = (0, -len(grouped) % cell, 0, -width % cell)
            if any(padding):
                grouped = cv2.copyMakeBorder(grouped, *padding, cv2.BORDER_REPLICATE)
            coarse[cells] = shrunk(grouped, cell).reshape(coarse[cells].shape)

        for _ in in_parallel(read, strips((len(coarse), cell * width, bands)), "Reading"):
            pass
        return without_gaps(gray), np.nan_to_num(coarse, copy=False, nan=1, posinf=1, neginf=1)

    def absorbance_plane(self, weights: np.ndarray) -> np.ndarray:
        """The sum of the groups' absorbances, each with its weight."""
        plane = np.empty(self.cube.shape[:2], "f4")

        def unmix(rows: slice) -> None:
            plane[rows] = _weighed(absorbance(self.grouped(rows)), weights)

        for _ in in_parallel(unmix, strips(self.cube.shape), "Unmixing"):
            pass
        return without_gaps(plane)


def _weighed(grouped: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return grouped[..., 0] * np.float32(weights[0]) if len(weights) == 1 else grouped @ weights.astype("f4")


def absorbance(grouped: np.ndarray) -> np.ndarray:
    """Optical density against paper of level 1."""
    return -np.log(grouped.clip(0, 4) + np.float32(FLARE))


def bands_of(cube: xr.DataArray) -> Bands:
    """Judge a cube's bands on a sample: bad, dead and saturated ones get no weight, noisy ones little."""
    scaling = scaling_of(cube)
    sample = scaling(sample_rows(cube, min(60_000, 2_000_000 // cube.shape[2] + 1)))
    sample = np.stack([without_gaps(band.ravel()) for band in np.moveaxis(sample, 2, 0)])
    level = np.quantile(sample, PAPER_QUANTILE, axis=1)
    usable = good_bands(cube) & (level > 0) & (np.ptp(sample, axis=1) > 0)
    level = np.where(level > 0, level, 1)
    weight = (usable if usable.any() else good_bands(cube)).astype(float)
    if usable.sum() > 3:
        weight[usable] = _band_weights(sample[usable] / level[usable, None])

    members = np.flatnonzero(weight)
    if (wavelengths := wavelengths_of(cube)) is not None:
        members = members[np.argsort(wavelengths[members], kind="stable")]
    elif cube.shape[2] == 3:
        members = members[::-1]  # red, green, blue
    groups = np.zeros((min(MOST_GROUPS, len(members)), cube.shape[2]))
    for group, bands in zip(groups, np.array_split(members, len(groups)), strict=True):
        group[bands] = weight[bands]
    levelled = cube.assign_coords(
        gain=("band", scaling.gain / level),
        offset=("band", scaling.offset / level),
        good=("band", weight > 0),
    ).assign_attrs(reflectance_scale=1.0, negative=False)
    return Bands(levelled, groups / groups.sum(axis=1, keepdims=True), groups.sum(axis=1) / groups.sum())


def _band_weights(sample: np.ndarray) -> np.ndarray:
    """Contrast over noise variance, the matched filter, for ``(band, pixel)`` values."""
    covariance = np.cov(sample.clip(-1, 4))
    spread = np.sqrt(np.diag(covariance)) + 1e-9
    # What all bands show in common is the page; what a band's fellows cannot predict is its noise.
    correlation = covariance / np.outer(spread, spread)
    contrast = spread * np.abs(np.linalg.eigh(correlation)[1][:, -1])
    noise = spread / np.sqrt(np.diag(np.linalg.inv(correlation + 1e-4 * np.eye(len(spread)))))
    # No band counts as much cleaner than the usual one, or a duplicated band would take all the weight.
    noise = np.maximum(noise, np.median(noise))
    clarity = contrast / noise
    return np.where(clarity >= LEAST_CLARITY * clarity.max(), clarity / noise + 1e-12, 0)
