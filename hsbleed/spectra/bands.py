"""One plane out of a cube: by wavelength, by range, by index, or the one that serves best."""

import warnings
from numbers import Integral
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import DIMS, good_bands, name_of, scaling_of, wavelengths_of
from hsbleed.core.errors import InputError, InputWarning
from hsbleed.io import as_cube
from hsbleed.page.ranking import rank_bands
from hsbleed.spectra.mixing import mixed

# A wavelength may lie beyond the outermost band by the bands' usual spacing, or by this many nm.
LEAST_TOLERANCE = 10.0


def select_band(
    image: Any, wavelength: float | tuple[float, float] | None = None, *, index: int | None = None
) -> xr.DataArray:
    """One band of a cube. Unless told which, the one that best parts ink, bleed-through and paper.

    The automatic choice passes over bad, dead, saturated and noisy bands.

    Parameters
    ----------
    image
        A cube, or anything that `as_cube` takes.
    wavelength
        In nm. One number gives the nearest good band; two give the mean of the good bands between.
    index
        The band's place in the cube, counted from 0.

    Returns
    -------
    xarray.DataArray
        ``(y, x)``. A single band is lazy and holds the stored values, which `reflectance` scales
        as it does the cube's; its coordinates ``band`` and ``wavelength`` say which it is. The
        mean of a range is float32 reflectance.

    Examples
    --------
    >>> cube = xr.DataArray(np.zeros((2, 2, 3)), {"wavelength": ("band", [500, 700, 900])}, DIMS)
    >>> int(select_band(cube, 727.6).band)
    1
    """
    cube = as_cube(image)
    try:
        nm = [] if wavelength is None else np.atleast_1d(wavelength).astype(float).reshape(-1).tolist()
    except (TypeError, ValueError):
        nm = [np.nan]
    if wavelength is not None and (len(nm) not in (1, 2) or not np.isfinite(nm).all()):
        raise InputError(f"wavelength is {wavelength!r}: give a number of nm, or the two ends of a range.")
    bands = chosen_bands(cube, nm[0] if len(nm) == 1 else None, (nm[0], nm[1]) if nm[1:] else None, index)
    if len(nm) == 2:
        centre = {"wavelength": float(cube["wavelength"].values[bands].mean())}
        return xr.DataArray(mean_of(cube, bands), centre, DIMS[:2], attrs={"reflectance_scale": 1.0})
    band = cube.isel(band=bands[0])
    if "band" not in band.coords:
        band = band.assign_coords(band=bands[0])
    if not cube.attrs.get("reflectance_scale"):
        # A scale that is implied by the whole cube could not be found again from one band.
        stated_gain = np.abs(cube["gain"].values).max() if "gain" in cube.coords else 1
        band = band.assign_attrs(reflectance_scale=float(stated_gain / np.abs(scaling_of(cube).gain).max()))
    return band


def chosen_bands(
    cube: xr.DataArray, wavelength: float | None, between: tuple[float, float] | None, index: int | None
) -> list[int]:
    """The indices of the bands that are asked for, or that of the best."""
    if between is not None:
        if wavelength is not None or index is not None:
            raise InputError("Both a range of wavelengths and a single band were given: give one of them.")
        return _within(cube, *sorted(between))
    if index is not None:
        _check_index(cube, index)
    if wavelength is None:
        return [int(index) if index is not None else 0 if cube.shape[2] == 1 else rank_bands(cube).order[0]]
    distance = np.abs(_wavelengths(cube) - wavelength)
    if index is None:
        return [_nearest(cube, wavelength)]
    if distance[index] > distance[_nearest(cube, wavelength)]:
        raise InputError(
            f"Band {index} of {name_of(cube)} is not that at {wavelength:g} nm: give one of them."
        )
    return [int(index)]


def mean_of(cube: xr.DataArray, bands: list[int]) -> np.ndarray:
    """The mean reflectance of `bands`, as a ``(y, x)`` float32 plane."""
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
    tolerance = max((last - first) / max(len(wavelengths) - 1, 1), LEAST_TOLERANCE)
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
