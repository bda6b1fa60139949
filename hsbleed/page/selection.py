"""Selects one plane of a cube: by wavelength, by range, by index, or the best band."""

import warnings
from numbers import Integral

import numpy as np
import xarray as xr

from hsbleed.core.cube import good_bands, name_of, wavelengths_of
from hsbleed.core.errors import InputError, InputWarning
from hsbleed.page.measurement import Page, measure
from hsbleed.page.ranking import rank_bands
from hsbleed.spectra.mixing import mixed

# A wavelength may lie beyond the outermost band by the bands' usual spacing, or by this many nm.
MIN_TOLERANCE_NM = 10.0


def chosen_bands(
    cube: xr.DataArray,
    wavelength: float | None,
    between: tuple[float, float] | None,
    index: int | None,
    page: Page | None = None,
) -> list[int]:
    """Return the indices of the requested bands, or of the best band. Give `page` if already measured."""
    if between is not None:
        if wavelength is not None or index is not None:
            raise InputError("Both a range of wavelengths and a single band were given: give one of them.")
        return _within(cube, *sorted(between))
    if index is not None:
        _check_index(cube, index)
    if wavelength is None:
        if index is not None or cube.shape[2] == 1:
            return [int(index or 0)]
        return rank_bands(page or measure(cube)).order[:1]
    distance = np.abs(_wavelengths(cube) - wavelength)
    if index is None:
        return [_nearest(cube, wavelength)]
    if distance[index] > distance[_nearest(cube, wavelength)]:
        raise InputError(
            f"Band {index} of {name_of(cube)} is not that at {wavelength:g} nm: give one of them."
        )
    return [int(index)]


def mean_of(cube: xr.DataArray, bands: list[int]) -> np.ndarray:
    """Return the mean reflectance of `bands`, as a ``(y, x)`` float32 plane."""
    weights = np.zeros((1, cube.shape[2]))
    weights[0, bands] = 1 / len(bands)
    return mixed(cube, weights)[..., 0]


def _check_index(cube: xr.DataArray, index: int) -> None:
    count = cube.shape[2]
    if isinstance(index, bool) or not isinstance(index, Integral) or not 0 <= index < count:
        raise InputError(f"{name_of(cube)} has no band {index!r}: give an index from 0 to {count - 1}.")
    if not good_bands(cube)[index]:
        warnings.warn(f"{name_of(cube)} lists band {index} as bad.", InputWarning, stacklevel=4)


def _wavelengths(cube: xr.DataArray) -> np.ndarray:
    if (wavelengths := wavelengths_of(cube)) is None:
        raise InputError(
            f"The wavelengths of {name_of(cube)} are not known: give them with --wavelengths, "
            "or choose the band by its index."
        )
    return wavelengths


def _nearest(cube: xr.DataArray, wavelength: float) -> int:
    wavelengths = _wavelengths(cube)
    first, last = wavelengths.min(), wavelengths.max()
    tolerance = max((last - first) / max(len(wavelengths) - 1, 1), MIN_TOLERANCE_NM)
    if not first - tolerance <= wavelength <= last + tolerance:
        raise InputError(
            f"{name_of(cube)} has no band near {wavelength:g} nm: give a wavelength from {first:g} to "
            f"{last:g} nm."
        )
    distance = np.abs(wavelengths - wavelength)
    band = int(np.where(good_bands(cube), distance, np.inf).argmin())
    if distance[band] > distance.min():
        warnings.warn(
            f"{name_of(cube)} lists the band at {wavelength:g} nm as bad, so that at "
            f"{wavelengths[band]:g} nm is taken.",
            InputWarning,
            stacklevel=4,
        )
    return band


def _within(cube: xr.DataArray, low: float, high: float) -> list[int]:
    wavelengths = _wavelengths(cube)
    bands = np.flatnonzero(good_bands(cube) & (wavelengths >= low) & (wavelengths <= high))
    if not bands.size:
        raise InputError(
            f"{name_of(cube)} has no good band from {low:g} to {high:g} nm. Its bands lie from "
            f"{wavelengths.min():g} to {wavelengths.max():g} nm: give a range that holds some."
        )
    return [int(band) for band in bands]
