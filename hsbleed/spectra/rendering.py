"""A cube as a monochrome scan or a colour photograph would show it."""

import numpy as np
import xarray as xr

from hsbleed.core.cube import DIMS
from hsbleed.spectra.mixing import mixed
from hsbleed.spectra.observer import gray_weights, has_true_colour, rgb_weights


def to_gray(cube: xr.DataArray) -> xr.DataArray:
    """Return ``(y, x)`` float32 reflectance: the luminance of the visible bands, or else the mean of all."""
    return _picture(mixed(cube, gray_weights(cube))[..., 0], cube)


def to_rgb(cube: xr.DataArray) -> xr.DataArray:
    """Return ``(y, x, 3)`` float32 from 0 to 1: sRGB where the bands allow, or else false colour."""
    rgb = mixed(cube, rgb_weights(cube))
    np.minimum(np.fmax(rgb, 0, out=rgb), 1, out=rgb)
    if has_true_colour(cube):
        for line in rgb:
            line[:] = with_gamma(line)
    return _picture(rgb, cube)


def with_gamma(linear: np.ndarray) -> np.ndarray:
    """Return linear light from 0 to 1 as sRGB encodes it."""
    return np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)


def without_gamma(encoded: np.ndarray) -> np.ndarray:
    """Return the linear light of sRGB values from 0 to 1."""
    return np.where(encoded <= 0.04045, encoded / 12.92, ((encoded + 0.055) / 1.055) ** 2.4)


def _picture(values: np.ndarray, cube: xr.DataArray) -> xr.DataArray:
    coords = {name: cube[name] for name in DIMS[:2] if name in cube.coords}
    return xr.DataArray(values, coords, DIMS[: values.ndim], attrs={"reflectance_scale": 1.0, "rendered": 1})
