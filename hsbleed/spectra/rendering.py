"""A cube as a monochrome scan or a colour photograph would show it."""

from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import DIMS
from hsbleed.spectra.mixing import mixed
from hsbleed.spectra.observer import gray_weights, has_true_colour, rgb_weights


def to_gray(image: Any) -> xr.DataArray:
    """What a monochrome scan would show.

    That is the luminance of an RGB image, or of spectra that span the visible, and otherwise the
    mean of the bands. Bad bands are left out.

    Parameters
    ----------
    image
        A cube, or anything that `as_cube` takes.

    Returns
    -------
    xarray.DataArray
        ``(y, x)`` float32 reflectance; NaN only where no band has data.

    Examples
    --------
    >>> to_gray(np.full((1, 2, 3), 255, "u1")).values.round(3)
    array([[1., 1.]], dtype=float32)
    """
    cube = _checked(image)
    return _picture(mixed(cube, gray_weights(cube))[..., 0], cube)


def to_rgb(image: Any) -> xr.DataArray:
    """A picture for the screen.

    Spectra that span the visible give true colour: sRGB by the CIE 1931 observer, balanced so that
    a flat spectrum is neutral. Other spectra give false colour: the three ``default bands`` of an ENVI
    header, or else the longest third of the bands as red and the shortest as blue. Gray and RGB
    images keep their tones. Bad bands are left out.

    Parameters
    ----------
    image
        A cube, or anything that `as_cube` takes.

    Returns
    -------
    xarray.DataArray
        ``(y, x, band)`` float32 red, green and blue, from 0 to 1; black where no band has data.
    """
    cube = _checked(image)
    rgb = mixed(cube, rgb_weights(cube))
    np.minimum(np.fmax(rgb, 0, out=rgb), 1, out=rgb)
    if has_true_colour(cube):
        for line in rgb:
            line[:] = np.where(line <= 0.0031308, 12.92 * line, 1.055 * line ** (1 / 2.4) - 0.055)
    return _picture(rgb, cube)


def _checked(image: Any) -> xr.DataArray:
    from hsbleed.io import as_cube

    return as_cube(image)


def _picture(values: np.ndarray, cube: xr.DataArray) -> xr.DataArray:
    coords = {name: cube[name] for name in DIMS[:2] if name in cube.coords}
    return xr.DataArray(values, coords, DIMS[: values.ndim], attrs={"reflectance_scale": 1.0})
