"""Which bands are usable, and how they are averaged into a few groups and into gray."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import cv2
import numpy as np
import xarray as xr

from hsbleed.core.cube import (
    DIMS,
    PAPER_QUANTILE,
    PAPER_REFLECTANCE,
    good_bands,
    outlier_limit,
    sample_rows,
    scaling_of,
    wavelengths_of,
)
from hsbleed.core.room import new_plane
from hsbleed.core.tiles import Window, bounding_box, for_each, lazy_values, read_block, strips, with_margin
from hsbleed.imaging.displacement import Displacement
from hsbleed.page.paper import FLARE, MIN_GRAIN
from hsbleed.spectra.mixing import mixed

# Ink spectra are smooth, so averaging neighbours down to this many groups loses only noise.
MAX_GROUPS = 16
# Up to this many bands are colour channels: they get equal weights, and are kept even if saturated.
CHANNELS = 3
# Bands are judged on this many pixels, or on fewer to stay within this many values.
SAMPLE_PIXELS, SAMPLE_VALUES = 60_000, 2_000_000
# A band with more than this many times the median noise is unusable.
MAX_NOISE_RATIO = 6
# If neighbouring pixels correlate less than this, the band shows no writing and the noise limit is halved.
MIN_CORRELATION = 0.3
# A band is saturated, or has gaps, if this share of it lies at its greatest value, or is missing.
SATURATED_SHARE, MISSING_SHARE = 0.25, 0.2
# Contrast is measured on this darkest share of the pixels, against a window along their row.
WRITTEN_SHARE, CONTRAST_WINDOW_PX = 0.04, 31


@dataclass(frozen=True)
class Bands:
    """The faults of a cube's bands, and how the usable ones are averaged into groups and into gray."""

    cube: xr.DataArray  # scaled so that paper is near 1 in every band, whatever the lamp and sensor
    faults: list[str]  # of each band: "bad", "dead", "gaps", "noisy", "saturated", or "" for none
    groups: np.ndarray  # (group, band): weights that sum to 1 in each group; short wavelengths first
    gray: np.ndarray  # (group,): weights that sum to 1
    outlier_above: float  # a larger value in a group is a sensor fault
    shifts: tuple[Displacement, ...] = ()  # where each band shows the page's pixels; empty if all agree

    @property
    def count(self) -> int:
        """The number of groups."""
        return len(self.gray)

    @property
    def usable(self) -> np.ndarray:
        """The indices of the bands that are in a group."""
        return np.flatnonzero(self.groups.any(axis=0))

    @cached_property
    def aligned(self) -> xr.DataArray:
        """`cube` with every band on the page's grid. Read it through `scaling_of`, like any cube."""
        if not self.shifts:
            return self.cube
        scaling = scaling_of(self.cube)

        def read(rows: slice, columns: slice, bands: slice) -> np.ndarray:
            return self._on_page_grid(
                lambda at: scaling(read_block(self.cube, *at, bands), bands),
                (rows, columns),
                self.shifts[bands],
            )

        values = xr.Variable(DIMS, lazy_values(read, self.cube.shape, "f4"))
        coords = self.cube.drop_vars(["gain", "offset"]).coords
        return xr.DataArray(values, coords, attrs={"reflectance_scale": 1.0})

    def grouped(self, rows: slice, columns: slice = slice(None)) -> np.ndarray:
        """Return aligned float32 ``(y, x, group)`` values: NaN without data, and 1 for an outlier."""
        if self.shifts:
            of_groups = [{self.shifts[band] for band in np.flatnonzero(group)} for group in self.groups]
            # It is quicker to move a group than each of its bands.
            if all(len(shifts) == 1 for shifts in of_groups):
                window = slice(*rows.indices(len(self.cube))), slice(*columns.indices(self.cube.shape[1]))
                shifts = [each.pop() for each in of_groups]
                return self._on_page_grid(lambda at: mixed(self.cube[at], self.groups), window, shifts)
        return self._without_outliers(mixed(self.aligned[rows, columns], self.groups))

    def _on_page_grid(
        self, read: Callable[[Window], np.ndarray], window: Window, shifts: Sequence[Displacement]
    ) -> np.ndarray:
        """Return a `window` of the ``(y, x, plane)`` values that `read` gives, with each plane aligned."""
        wide, _ = with_margin(window, max(shift.margin for shift in shifts), self.cube.shape)
        planes, (top, left) = self._without_outliers(read(wide)), (span.start for span in wide)

        def part(index: int, at: Window) -> np.ndarray:
            return planes[at[0].start - top : at[0].stop - top, at[1].start - left : at[1].stop - left, index]

        return np.dstack([shift.resample(partial(part, index), window) for index, shift in enumerate(shifts)])

    def _without_outliers(self, values: np.ndarray) -> np.ndarray:
        if not -self.outlier_above <= values.min(initial=0) <= values.max(initial=0) <= self.outlier_above:
            values[np.abs(values) > self.outlier_above] = 1
        return values

    def read_gray(self) -> np.ndarray:
        """Return the cube in gray, with the paper near `PAPER_REFLECTANCE` and NaN where it has no data."""
        gray = new_plane(self.cube.shape[:2], "f4")

        def read(rows: slice) -> None:
            gray[rows] = weighted_sum(self.grouped(rows), PAPER_REFLECTANCE * self.gray)

        for_each(read, strips(self.cube.shape), "Reading")
        return gray


def weighted_sum(grouped: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the weighted sum over the last axis."""
    return grouped[..., 0] * np.float32(weights[0]) if len(weights) == 1 else grouped @ weights.astype("f4")


def absorbance(grouped: np.ndarray) -> np.ndarray:
    """Return the optical density relative to a paper level of 1."""
    values = grouped.clip(0, 4)
    values += np.float32(FLARE)
    return np.negative(np.log(values), out=values)


def bands_of(cube: xr.DataArray, among: np.ndarray | None = None, values: int = SAMPLE_VALUES) -> Bands:
    """Check a cube's bands on a sample of `values` values, taken inside the mask `among` if given.

    Faulty bands get no weight unless all are faulty. The others are weighted by their precision.
    """
    scaling = scaling_of(cube)
    sample = scaling(sample_among(cube, among, min(SAMPLE_PIXELS, values // cube.shape[2] + 1))).T
    sample = np.ascontiguousarray(sample)
    known = np.isfinite(sample)
    for band in np.flatnonzero(~known.all(axis=1)):
        sample[band, ~known[band]] = np.median(sample[band, known[band]]) if known[band].any() else 0
    level = np.quantile(sample, PAPER_QUANTILE, axis=-1)
    lit = level > 0
    level = np.where(lit, level, 1)
    sample /= level[:, None]
    noise = np.quantile(np.abs(np.diff(sample.clip(-1, 4), prepend=sample[:, :1])), 0.6, axis=-1)
    faults = _faults(sample, known, noise, good_bands(cube), lit)

    members = _least_faulty(faults)
    weight, visibility = np.zeros((2, len(faults)))
    weight[members] = visibility[members] = 1
    if len(members) > CHANNELS:
        weight[members], visibility[members] = _band_weights(sample[members], noise[members])
    if (wavelengths := wavelengths_of(cube)) is not None:
        members = members[np.argsort(wavelengths[members], kind="stable")]
    elif cube.shape[2] == CHANNELS:
        members = members[::-1]  # red, green, blue
    groups = np.zeros((min(MAX_GROUPS, len(members)), cube.shape[2]))
    for group, bands in zip(groups, np.array_split(members, len(groups)), strict=True):
        group[bands] = weight[bands]
    levelled = cube.assign_coords(
        gain=("band", scaling.gain / level),
        offset=("band", scaling.offset / level),
        good=("band", weight > 0),
    ).assign_attrs(reflectance_scale=1.0, negative=False)
    gray = (groups > 0) @ visibility
    groups /= groups.sum(axis=1, keepdims=True)
    return Bands(levelled, faults, groups, gray / gray.sum(), outlier_limit(sample[members].T))


def sample_among(cube: xr.DataArray, among: np.ndarray | None, pixels: int) -> np.ndarray:
    """Return ``(pixel, band)`` stored values of about `pixels` pixels in the mask, from a few rows."""
    if among is None or not among.any():
        return sample_rows(cube, pixels).reshape(-1, cube.shape[2])
    box = bounding_box(among)
    cube, among = cube[box], among[box]
    pixels = round(pixels / max(np.count_nonzero(among) / among.size, 0.1))
    chosen = sample_rows(xr.DataArray(among[..., None]), pixels).reshape(-1)
    sample = sample_rows(cube, pixels).reshape(-1, cube.shape[2])
    return sample[chosen] if chosen.any() else sample


def _faults(
    sample: np.ndarray, known: np.ndarray, noise: np.ndarray, good: np.ndarray, lit: np.ndarray
) -> list[str]:
    """Return the fault of each band of a normalised ``(band, pixel)`` `sample`."""
    top = sample.max(axis=1, keepdims=True)
    dead = ~lit | (sample.min(axis=1) == top[:, 0])
    # A pixel that lacks every band is a gap in the page, not a fault of a band.
    gaps = (known.any(axis=0) & ~known).mean(axis=1) > MISSING_SHARE
    saturated = ((sample == top) & known).sum(axis=1) > SATURATED_SHARE * known.sum(axis=1)
    healthy = good & ~(dead | gaps | saturated)
    median = max(np.quantile(noise[healthy], 0.5, method="lower"), MIN_GRAIN) if healthy.any() else np.inf
    tones = sample.clip(-1, 4)
    steps = (np.diff(tones, prepend=tones[:, :1]) ** 2).mean(axis=1)
    uncorrelated = steps > 2 * (1 - MIN_CORRELATION) * tones.var(axis=1)
    max_ratio = MAX_NOISE_RATIO if len(sample) > CHANNELS else np.inf
    noisy = noise > median * np.where(uncorrelated, MAX_NOISE_RATIO / 2, max_ratio)
    names = "bad", "dead", "gaps", "noisy", "saturated"
    return [str(fault) for fault in np.select([~good, dead, gaps, noisy, saturated], names, "")]


def _least_faulty(faults: list[str]) -> np.ndarray:
    """Return the indices of the bands without a fault, or else of the least faulty bands."""
    healthy = ("", "saturated") if len(faults) <= CHANNELS else ("",)
    for accepted in healthy, ("saturated",), ("gaps", "noisy"), ("dead",):
        if bands := [band for band, fault in enumerate(faults) if fault in accepted]:
            break
    return np.array(bands)


def _band_weights(sample: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each band's precision in a ``(band, pixel)`` sample, and how well it shows the writing."""
    sample = sample.clip(-1, 4)
    darkness = cv2.blur(sample, (CONTRAST_WINDOW_PX, 1)) - sample
    # Noise counts as at least the median. Otherwise a blurred band would dominate.
    noise = np.maximum(noise, np.median(noise)).astype("f8") + 1e-6
    common = (1 / noise) @ darkness
    contrast = darkness[:, common >= np.quantile(common, 1 - WRITTEN_SHARE)].mean(axis=1).clip(1e-6)
    return 1 / noise**2, contrast**2 / noise
