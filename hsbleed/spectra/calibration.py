"""Counts to reflectance, by a white and a dark reference."""

import warnings
from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr

from hsbleed.core.cube import (
    PAPER_QUANTILE,
    PLAUSIBLE_PAPER,
    good_bands,
    name_of,
    sample_rows,
    unscaled,
    wavelengths_of,
    with_values,
)
from hsbleed.core.errors import InputError, InputWarning
from hsbleed.core.tiles import in_parallel, lazy_values, read_block, strips

# A pixel is dead if its response to the white target is below this share of its band's median.
DEAD_RESPONSE = 0.02
# The lines of a push-broom reference, averaged over the bands, agree to within this share.
LINE_NOISE = 0.01
# A reference belongs to another camera or setting if its bands lie further off than this, in nm.
WAVELENGTH_TOLERANCE = 5

# Counts for some rows and bands at full width: one line that holds for all rows, or the rows themselves.
Reference = Callable[[slice, slice], np.ndarray]


def calibrated(
    cube: xr.DataArray,
    white: xr.DataArray | None,
    dark: xr.DataArray | None,
    *,
    white_dark: xr.DataArray | None = None,
    white_reflectance: float | Sequence[float] = 1,
    exposure_ratio: np.ndarray | float = 1,
) -> xr.DataArray:
    """Return a lazy float32 cube of ``(cube - dark) / (white - dark) * white_reflectance``, not clipped.

    A dead pixel takes the value of the nearest live one on its line, and a dead band is zero and marked
    bad. With no white reference the dark one is subtracted, and the scale is left to the paper.

    Parameters
    ----------
    white_dark
        The dark reference for the white's own exposure, if that has one.
    exposure_ratio
        The white's exposure over the cube's: one number, or one a band.
    """
    for role, reference in ("white", white), ("dark", dark), ("dark", white_dark):
        if reference is not None:
            _check_fit(reference, role, cube)
    target = _target(white_reflectance, cube) * np.asarray(exposure_ratio, "f4")
    by_line = white is not None and _is_push_broom(white, cube)
    counts, darkness = unscaled(cube), _reference(dark, cube, by_line)
    good = good_bands(cube)
    flatten = None
    if white is not None:
        floor = darkness if white_dark is None else _reference(white_dark, cube, by_line)
        flatten = _FlatField(_reference(white, cube, by_line), floor, target, cube, name_of(white))
        good = good & flatten.live_bands

    def read(rows: slice, columns: slice, bands: slice) -> np.ndarray:
        # Whole lines, so that a dead pixel finds the same neighbour in whichever block it lies.
        values = counts(read_block(cube, rows, slice(None), bands), bands)
        if dark is not None:
            values -= darkness(rows, bands)
        if flatten:
            flatten(values, rows, bands)
        return values[:, columns]

    result = with_values(cube, lazy_values(read, cube.shape, "f4"))
    result = result.drop_vars(["gain", "offset"], errors="ignore")
    for name in "ignore_value", "bits":
        result.attrs.pop(name, None)
    if white is not None:
        result.attrs["reflectance_scale"] = 1.0
        _check_brightness(sample_rows(result, 2000)[..., good], white, cube)
    return result if good.all() else result.assign_coords(good=("band", good))


def _target(given: float | Sequence[float], cube: xr.DataArray) -> np.ndarray:
    try:
        target = np.broadcast_to(np.asarray(given, "f4"), cube.shape[2:])
    except (TypeError, ValueError):
        target = np.zeros(1, "f4")
    if not ((target > 0) & (target <= 1)).all():
        raise InputError(
            "The white target's reflectance must be above 0 and at most 1 (0.99 for a 99% tile): one number, "
            f"or one for each of the {cube.shape[2]} bands."
        )
    return target


def _check_fit(reference: xr.DataArray, role: str, cube: xr.DataArray) -> None:
    ours, theirs = wavelengths_of(cube), wavelengths_of(reference)
    if reference.shape[2] != cube.shape[2]:
        fault = f"has {reference.shape[2]} bands, but {name_of(cube)} has {cube.shape[2]}"
    elif reference.shape[1] != cube.shape[1] and reference.shape[:2] != (1, 1):
        fault = f"has a width of {reference.shape[1]} samples, but {name_of(cube)} of {cube.shape[1]}"
    elif ours is not None and theirs is not None and np.abs(ours - theirs).max() > WAVELENGTH_TOLERANCE:
        fault = f"has bands up to {np.abs(ours - theirs).max():.0f} nm off the wavelengths of {name_of(cube)}"
    elif {reference.dtype.name, cube.dtype.name} == {"uint8", "uint16"}:
        fault = f"holds {reference.dtype} counts, but {name_of(cube)} holds {cube.dtype}"
    else:
        return
    name = f" {name_of(reference)}" if "source" in reference.attrs else ""
    raise InputError(f"The {role} reference{name} {fault}. Use one taken with the same camera and settings.")


def _check_brightness(sample: np.ndarray, white: xr.DataArray, cube: xr.DataArray) -> None:
    """Warn if a `sample` of the calibrated page is brighter than paper can be."""
    if not sample.size:
        return
    # The median, since a few bands may show fluorescence or have almost no light.
    paper = np.quantile(np.median(np.nan_to_num(sample), axis=2), PAPER_QUANTILE)
    if paper > PLAUSIBLE_PAPER[1]:
        name = f" {name_of(white)}" if "source" in white.attrs else ""
        warnings.warn(
            f"The white reference{name} is much darker than {name_of(cube)}: the paper gets a reflectance of "
            f"{paper:.1f}, so exported pictures will be too bright. If it is a dark frame, give it as "
            "--dark. If it is a gray panel, give --white-reflectance. Otherwise use a white reference that "
            "was taken with the same light and exposure as the page.",
            InputWarning,
            stacklevel=3,
        )


def _is_push_broom(white: xr.DataArray, cube: xr.DataArray) -> bool:
    """Return whether the lines of a white reference are repeats of one line, and not the rows of a frame."""
    if white.shape[0] != cube.shape[0]:
        return True
    if white.attrs.get("interleave") != "bil":
        return False
    levels = np.nan_to_num(unscaled(white)(sample_rows(white, 20_000))).mean(axis=2)
    return bool(np.abs(levels - levels.mean(axis=0)).max() <= LINE_NOISE * levels.mean())


def _reference(reference: xr.DataArray | None, cube: xr.DataArray, by_line: bool) -> Reference:
    if reference is None:
        return lambda rows, bands: np.zeros((1, 1, 1), "f4")
    counts = unscaled(reference)
    if reference.shape[:2] == cube.shape[:2] and not by_line:
        return lambda rows, bands: counts(read_block(reference, rows, slice(None), bands), bands)

    def sums(rows: slice) -> np.ndarray:
        values = counts(read_block(reference, rows))
        return np.array([np.nansum(values, axis=0, dtype="f8"), np.isfinite(values).sum(axis=0)])

    total, count = sum(in_parallel(sums, strips(reference.shape)), np.zeros((2, *reference.shape[1:])))
    # In the cube's own order in memory, which keeps the arithmetic on its blocks quick.
    line = np.empty_like(read_block(cube, slice(0, 1)), "f4")
    line[0] = total / np.where(count, count, np.nan)
    return lambda rows, bands: line[..., bands]


class _FlatField:
    """Divides by the white reference, and bridges the pixels that do not respond to it."""

    def __init__(
        self, white: Reference, dark: Reference, target: np.ndarray, cube: xr.DataArray, name: str
    ) -> None:
        self.white, self.dark, self.target = white, dark, target
        rows = np.unique(np.linspace(0, cube.shape[0] - 1, 9).astype(int))
        sample = np.concatenate([self._response(slice(row, row + 1), slice(None)) for row in rows])
        self.least = DEAD_RESPONSE * np.median(sample, axis=(0, 1))
        self.live_bands = self.least > 0
        if self.live_bands.mean() < 0.5:
            raise InputError(
                f"The white reference ({name}) is no brighter than the dark one in most bands. "
                "Check that --white and --dark are not swapped, and that the lamp was on."
            )
        self.least[~self.live_bands] = np.inf
        if share := (sample <= self.least).mean():
            warnings.warn(
                f"{name}: {100 * share:.3g}% of the sensor does not respond to the white target. Dead pixels "
                "take the values beside them, and dead bands are marked bad.",
                InputWarning,
                stacklevel=2,
            )

    def _response(self, rows: slice, bands: slice) -> np.ndarray:
        return np.nan_to_num(self.white(rows, bands) - self.dark(rows, bands), copy=False)

    def __call__(self, values: np.ndarray, rows: slice, bands: slice) -> None:
        response = self._response(rows, bands)
        dead = response <= self.least[bands]
        response[dead] = np.inf
        values *= self.target[bands] / response
        lines, affected = np.nonzero(dead.any(axis=1) & ~dead.all(axis=1))
        for line, band in zip(lines, affected, strict=True):
            gaps, live = np.flatnonzero(dead[line, :, band]), np.flatnonzero(~dead[line, :, band])
            nearest = live[np.rint(np.interp(gaps, live, np.arange(len(live)))).astype(int)]
            where = slice(None) if len(response) == 1 else line
            values[where, gaps, band] = values[where, nearest, band]
