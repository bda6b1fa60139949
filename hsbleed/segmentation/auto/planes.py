"""Reduces a cube of any number of bands to the few planes that `auto` looks at."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
import xarray as xr

from hsbleed.core.cube import (
    PAPER_QUANTILE,
    PAPER_REFLECTANCE,
    good_bands,
    outlier_limit,
    sample_rows,
    scaling_of,
    wavelengths_of,
)
from hsbleed.core.tiles import in_parallel, strips
from hsbleed.imaging.interpolation import without_gaps
from hsbleed.imaging.resampling import downsample
from hsbleed.page.paper import FLARE
from hsbleed.spectra.mixing import mixed

# Ink spectra are smooth, so averaging neighbours down to this many groups loses only noise.
MOST_GROUPS = 16
# A band with more than this many times the usual noise shows nothing else.
NOISIEST = 6
# A band's contrast is that of this darkest share of the pixels, against this many along their row.
WRITTEN_SHARE, SURROUNDINGS = 0.04, 31
# The groups of the whole page are held in cells of 2 x 2 pixels, or larger ones to stay within this.
MOST_COARSE_VALUES = 20_000_000


@dataclass(frozen=True)
class Bands:
    """How a cube's usable bands are averaged into groups, and the groups into gray."""

    cube: xr.DataArray  # scaled so that paper is near 1 in every band, whatever the lamp and sensor
    groups: np.ndarray  # (group, band): weights that sum to 1 in each group; short wavelengths first
    gray: np.ndarray  # (group,): weights that sum to 1
    outlier_above: float  # a group's value beyond this is a fault of the rig

    @property
    def count(self) -> int:
        return len(self.gray)

    def grouped(self, rows: slice, columns: slice = slice(None)) -> np.ndarray:
        """Part of the cube as ``(y, x, group)``, with outliers as paper."""
        grouped = mixed(self.cube[rows, columns], self.groups)
        grouped[np.abs(grouped) > self.outlier_above] = 1
        return grouped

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
            coarse[cells] = downsample(grouped, cell).reshape(coarse[cells].shape)

        for _ in in_parallel(read, strips((len(coarse), cell * width, bands)), "Reading"):
            pass
        return without_gaps(gray), np.nan_to_num(coarse, copy=False, nan=1, posinf=1, neginf=1)

    def absorbance_planes(self, filters: Sequence[np.ndarray]) -> list[np.ndarray]:
        """In one pass: for each filter, the sum of the groups' absorbances with its weights."""
        planes = [np.empty(self.cube.shape[:2], "f4") for _ in filters]

        def unmix(rows: slice) -> None:
            spectra = absorbance(self.grouped(rows))
            for plane, weights in zip(planes, filters, strict=True):
                plane[rows] = _weighed(spectra, weights)

        for _ in in_parallel(unmix, strips(self.cube.shape), "Unmixing"):
            pass
        return [without_gaps(plane) for plane in planes]


def _weighed(grouped: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return grouped[..., 0] * np.float32(weights[0]) if len(weights) == 1 else grouped @ weights.astype("f4")


def absorbance(grouped: np.ndarray) -> np.ndarray:
    """Optical density against paper of level 1."""
    return -np.log(grouped.clip(0, 4) + np.float32(FLARE))


def bands_of(cube: xr.DataArray) -> Bands:
    """Judge a cube's bands on a sample: bad, dead and saturated ones get no weight, noisy ones little."""
    scaling = scaling_of(cube)
    sample = scaling(sample_rows(cube, min(60_000, 2_000_000 // cube.shape[2] + 1)))
    rows = len(sample)
    sample = np.stack([without_gaps(band.ravel()) for band in np.moveaxis(sample, 2, 0)])
    level = np.quantile(sample, PAPER_QUANTILE, axis=1)
    usable = good_bands(cube) & (level > 0) & (np.ptp(sample, axis=1) > 0)
    level = np.where(level > 0, level, 1)
    weight = (usable if usable.any() else good_bands(cube)).astype(float)
    showing = weight.copy()
    if usable.sum() > 3:
        weight[usable], showing[usable] = _band_weights(
            (sample / level[:, None])[usable].reshape(usable.sum(), rows, -1)
        )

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
    gray = (groups > 0) @ showing
    outlier_above = outlier_limit((sample / level[:, None])[members].T)
    return Bands(levelled, groups / groups.sum(axis=1, keepdims=True), gray / gray.sum(), outlier_above)


def _band_weights(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For ``(band, row, x)`` values: each band's precision, and how well it shows the writing."""
    bands, _, width = rows.shape
    rows = rows.clip(-1, 4).astype("f4")
    darkness = (cv2.blur(rows.reshape(-1, width), (SURROUNDINGS, 1)) - rows.reshape(-1, width)).reshape(
        bands, -1
    )
    noise = np.abs(np.diff(rows, axis=2)).reshape(bands, -1) if width > 1 else np.ones((bands, 1))
    # No band counts as much cleaner than the usual one, or a blurred or saturated band would take over.
    noise = np.quantile(noise, 0.6, axis=1)
    noise = np.maximum(noise, np.median(noise)) + 1e-6
    common = (1 / noise) @ darkness
    contrast = darkness[:, common >= np.quantile(common, 1 - WRITTEN_SHARE)].mean(axis=1).clip(1e-6)
    usable = noise <= NOISIEST * np.median(noise)
    return usable / noise**2, usable * contrast**2 / noise
