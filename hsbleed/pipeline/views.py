"""A cube in gray, in colour, as one band or as components, from anything that can be opened."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import DIMS, scaling_of
from hsbleed.core.errors import InputError
from hsbleed.page.selection import chosen_bands, mean_of
from hsbleed.pipeline.inputs import opened
from hsbleed.spectra import rendering
from hsbleed.spectra.components import fit_components


def to_gray(image: Any, **opening: Any) -> xr.DataArray:
    """Return what a monochrome scan would show.

    That is the luminance of an RGB image, or of spectra that span the visible, and otherwise the
    mean of the bands. Bad bands are left out.

    Parameters
    ----------
    image
        A cube, or anything that `as_cube` takes.
    **opening
        The options of `open_cube`.

    Returns
    -------
    xarray.DataArray
        ``(y, x)`` float32 reflectance; NaN only where no band has data.

    Examples
    --------
    >>> to_gray(np.full((1, 2, 3), 255, "u1")).values.round(3)
    array([[1., 1.]], dtype=float32)
    """
    return rendering.to_gray(opened(image, opening))


def to_rgb(image: Any, **opening: Any) -> xr.DataArray:
    """Return a colour picture for the screen.

    Spectra that span the visible give true colour: sRGB by the CIE 1931 observer, balanced so that
    a flat spectrum is neutral. Other spectra give false colour: the three ``default bands`` of an ENVI
    header, or else the longest third of the bands as red and the shortest as blue. Gray and RGB
    images keep their tones. Bad bands are left out.

    Parameters
    ----------
    image
        A cube, or anything that `as_cube` takes.
    **opening
        The options of `open_cube`.

    Returns
    -------
    xarray.DataArray
        ``(y, x, band)`` float32 red, green and blue, from 0 to 1; black where no band has data.
    """
    return rendering.to_rgb(opened(image, opening))


def select_band(
    image: Any,
    wavelength: float | tuple[float, float] | None = None,
    *,
    band: int | None = None,
    index: int | None = None,
    **opening: Any,
) -> xr.DataArray:
    """Return one band of a cube: by default, the one that best separates ink, bleed-through and paper.

    The automatic choice skips bad, dead, saturated and noisy bands.

    Parameters
    ----------
    image
        A cube, or anything that `as_cube` takes.
    wavelength
        In nm. One number gives the nearest good band; two give the mean of the good bands between.
    band
        The band's place in the cube, counted from 0.
    index
        The earlier name of `band`.
    **opening
        The options of `open_cube`.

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
    if None not in (band, index) and band != index:
        raise InputError(f"band is {band!r} and index is {index!r}, but they mean the same: give band alone.")
    cube, index = opened(image, opening), index if band is None else band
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
    plane = cube.isel(band=bands[0])
    if "band" not in plane.coords:
        plane = plane.assign_coords(band=bands[0])
    if not cube.attrs.get("reflectance_scale"):
        # A scale that is implied by the whole cube could not be found again from one band.
        stated_gain = np.abs(cube["gain"].values).max() if "gain" in cube.coords else 1
        plane = plane.assign_attrs(reflectance_scale=float(stated_gain / np.abs(scaling_of(cube).gain).max()))
    return plane


def components(
    cube: Any,
    method: str = "pca",
    count: int | None = None,
    *,
    fit_region: Sequence[int] | str | None = None,
    **opening: Any,
) -> xr.DataArray:
    """Mix the bands into a few components, in which an undertext, an ink or a ghost may appear alone.

    They are fitted on the reflectance: of every pixel, or of evenly spread rows of a large cube. Bad,
    constant and largely missing bands get no weight, and hot pixels do not enter the fit. A pixel that
    lacks one of the other bands is NaN. The sign of a component is arbitrary.

    Parameters
    ----------
    cube
        A cube, or anything that `as_cube` takes.
    method
        "pca" orders the components by variance, "mnf" (minimum noise fraction) by signal to noise, and
        "ica" makes them as independent as it can.
    count
        How many. By default 8, or as many as the bands allow.
    fit_region
        The x, y, width and height of the part to fit on. The whole cube is transformed all the same.
    **opening
        The options of `open_cube`.

    Returns
    -------
    xarray.DataArray
        A lazy float32 cube with a band for each component: ``(reflectance - mean) @ loadings.T``, from
        its attributes ``mean`` and ``loadings``, which is ``(component, band)``. Along ``band`` it has
        the coordinates ``variance`` and ``variance_share``, or ``signal_to_noise``, or ``kurtosis``.

    Examples
    --------
    >>> from hsbleed.simulation import simulate_cube
    >>> found = components(simulate_cube((100, 100)).cube, "pca", count=3)
    >>> found.shape, found.attrs["loadings"].shape, bool(found["variance_share"][0] > 0.8)
    ((100, 100, 3), (3, 31), True)
    """
    return fit_components(opened(cube, opening), method, count, fit_region)
