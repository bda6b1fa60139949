"""Cubes from the arrays that scripts hold."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import (
    DARKEST_FULL_RANGE_PAPER,
    DIMS,
    PAPER_QUANTILE,
    PLAUSIBLE_PAPER,
    good_bands,
    missing,
    name_of,
    sample_rows,
)
from hsbleed.core.errors import InputError
from hsbleed.io.arrays.cf import interpreted
from hsbleed.io.bands.wavelengths import SHORTEST_BAND, in_nanometres
from hsbleed.io.common.depth import lazily_mapped
from hsbleed.io.common.faults import warn
from hsbleed.io.common.limits import check_size
from hsbleed.io.common.metadata import BAND_COORDS, with_band_coords

# With a scale factor of this or more, paper stored as about 1 would be blacker than any ink.
LARGE_SCALE = 100
# Paper whose stated reflectance lies outside this range was rescaled after its scale was stated.
POSSIBLE_PAPER = (0.01, 2.5)
# An array whose last two axes are this many times its first, and could be a page, has its bands first.
BANDS_FIRST_RATIO, SMALLEST_PAGE = 4, 64

_DIM_NAMES = {
    "y": ("y", "row", "line", "height", "lat", "latitude"),
    "x": ("x", "col", "column", "sample", "width", "lon", "longitude"),
    "band": ("band", "wavelength", "wl", "wvl", "lambda", "channel", "c", "spectral", "rgb"),
}


def from_array(image: Any) -> xr.DataArray:
    """A cube from anything that NumPy takes for ``(y, x)`` or ``(y, x, band)``."""
    if np.ma.is_masked(image):
        image = image.astype(np.result_type(image.dtype, "f4")).filled(np.nan)
    try:
        values = np.asarray(image)
    except (TypeError, ValueError):
        values = np.array(None)
    if values.ndim not in (2, 3):
        given = f"An array of shape {values.shape}" if values.ndim else f"A {type(image).__name__}"
        raise InputError(f"{given} is not an image. Give a path, or an array of (y, x) or (y, x, band).")
    cube = checked(xr.DataArray(np.atleast_3d(values), dims=DIMS))
    if cube.dtype == np.uint8 and cube.shape[2] == 4 and (cube.values[..., 3] == 255).all():
        # RGBA as image libraries load it: the opaque fourth channel says nothing of the page.
        return cube.assign_coords(good=("band", [True, True, True, False]))
    return cube


def warn_if_bands_first(image: Any) -> None:
    """Warn of a plain array that seems to be ``(band, y, x)``, as GDAL and tifffile return them."""
    if type(image) not in (np.ndarray, np.memmap) or image.ndim != 3:
        return
    if min(image.shape[1:]) >= max(SMALLEST_PAGE, BANDS_FIRST_RATIO * len(image)):
        warn(
            f"The array of shape {image.shape} is read as {len(image)} lines of {image.shape[2]} bands. "
            "If its bands come first, give numpy.moveaxis(array, 0, -1)."
        )


def from_data_array(image: xr.DataArray) -> xr.DataArray:
    """A cube from a DataArray whose dimensions come in any order and under any common names."""
    if image.dims != DIMS or ("band" in image.coords and "wavelength" not in image.coords):
        image = with_standard_dims(image)
    image = interpreted(image)
    if "wavelength" in image.coords:
        image = _with_nanometres(image)
    return checked(image, may_be_derived=True)


def with_standard_dims(image: xr.DataArray) -> xr.DataArray:
    """The same values as ``("y", "x", "band")``."""
    names: dict[Hashable, str] = {}
    for dim in image.dims:
        word = str(dim).lower().removesuffix("s")
        if standard := next((name for name, words in _DIM_NAMES.items() if word in words), None):
            names[dim] = standard
        elif "wavelength" in image.coords and image["wavelength"].dims == (dim,):
            names[dim] = "band"
    if image.ndim > 3:
        image = image.squeeze([dim for dim in image.dims if dim not in names and image.sizes[dim] == 1])
    unnamed = [dim for dim in image.dims if dim not in names]
    free = [name for name in DIMS[: image.ndim] if name not in names.values()]
    if len(unnamed) == 1 or all(str(dim).startswith("dim_") for dim in unnamed):
        names |= dict(zip(unnamed, free, strict=False))
    if image.ndim not in (2, 3) or len(names) != image.ndim or set(names.values()) != set(DIMS[: image.ndim]):
        raise InputError(
            f"The array has the dimensions {image.dims}, and it is not clear which are rows, columns and "
            'bands. Name them "y", "x" and "band".'
        )
    spectral = next((dim for dim, name in names.items() if name == "band"), None)
    if "wavelength" not in image.coords and spectral in image.coords:
        labels = image[spectral]
        # Labels along the bands are wavelengths if they are named so, or too large to be indices.
        named = str(spectral).lower().startswith(("w", "l"))
        if labels.dtype.kind in "uif" and (named or labels.values.min() > 2 * SHORTEST_BAND[0]):
            image = image.assign_coords(wavelength=labels.variable.to_base_variable())
    coords = {
        key: xr.Variable([names[dim] for dim in coord.dims], coord.values, coord.attrs)
        for key, coord in image.coords.items()
        if key not in DIMS or (coord.ndim == 1 and names[coord.dims[0]] == key)
    }
    variable = image.variable.copy(deep=False)
    variable.dims = tuple(names[dim] for dim in image.dims)
    if image.ndim == 2:
        variable = variable.set_dims([*variable.dims, "band"])
        coords |= {
            key: coords[key].set_dims("band") for key in BAND_COORDS if key in coords and not coords[key].ndim
        }
    cube = xr.DataArray(variable.transpose(*DIMS), coords, name=image.name, attrs=image.attrs)
    cube.encoding = dict(image.encoding)
    return cube


def _with_nanometres(cube: xr.DataArray) -> xr.DataArray:
    given = cube["wavelength"]
    if given.dims != ("band",) or given.dtype.kind not in "uif" or not np.isfinite(given.values).all():
        raise InputError(f"The wavelengths of {name_of(cube)} are not one number a band. Give them in nm.")
    stated, values = str(given.attrs.get("units", "")), given.values.astype(float)
    if not values.size or (stated in ("", "nm") and values.max() >= SHORTEST_BAND[0]):
        return cube
    if (nm := in_nanometres(values, stated, name_of(cube))) is None:
        raise InputError(
            f"The wavelengths of {name_of(cube)} run from {values[0]:g} to {values[-1]:g}, which makes no "
            "sense for light. Give them in nm, or drop that coordinate."
        )
    return with_band_coords(cube, wavelength=nm)


def _without_stale_scale(cube: xr.DataArray, may_be_derived: bool) -> xr.DataArray:
    """SPy's `load` and xarray's arithmetic both rescale the values and leave the scale in the metadata."""
    gain = float(np.median(np.abs(cube["gain"].values))) if "gain" in cube.coords else 1
    factor = (cube.attrs.get("reflectance_scale") or 1) / (gain or 1)
    is_float = cube.dtype.kind == "f"
    # Integers that are still in their file cannot have been rescaled, so they are not read.
    if factor < LARGE_SCALE or not (is_float or (may_be_derived and cube.variable._in_memory)):
        return cube
    sample = sample_rows(cube, 2000)[..., good_bands(cube)]
    known = sample if (absent := missing(cube, sample)) is None else sample[~absent]
    if not known.size or (paper := float(np.quantile(known.astype(float), PAPER_QUANTILE))) <= 0:
        return cube
    is_reflectance = is_float and PLAUSIBLE_PAPER[0] <= paper <= PLAUSIBLE_PAPER[1]
    # Gains alone may lead to radiance, in any unit. A dark reference is expected to be dark.
    is_judged = may_be_derived and "reflectance_scale" in cube.attrs and "offset" not in cube.coords
    is_out_of_range = is_judged and (
        paper / factor > POSSIBLE_PAPER[1]
        or (is_float and cube.variable._in_memory and paper / factor < POSSIBLE_PAPER[0])
        or (not is_float and np.iinfo(cube.dtype).max / factor < DARKEST_FULL_RANGE_PAPER)
    )
    if not (is_reflectance or is_out_of_range):
        return cube
    warn(
        f"The values of {name_of(cube)} look {'like reflectance' if is_reflectance else 'rescaled'} "
        f"already, so its scale factor of {factor:g} is not applied again. Delete that factor to confirm it."
    )
    cube = cube.drop_vars(["gain", "offset"], errors="ignore")
    cube.attrs = {key: value for key, value in cube.attrs.items() if key not in ("reflectance_scale", "bits")}
    return cube.assign_attrs(reflectance_scale=1.0) if is_reflectance else cube


def checked(cube: xr.DataArray, *, may_be_derived: bool = False) -> xr.DataArray:
    """A cube within the limits, in a type that every stage can work on."""
    check_size(name_of(cube), cube.shape, cube.dtype)
    widened = {"b1": "u1", "f2": "f4", "f16": "f8"}.get(cube.dtype.str[1:])
    dtype = np.dtype(widened or cube.dtype.newbyteorder("="))
    cube = _without_stale_scale(cube, may_be_derived)
    if cube.dtype == bool:
        return lazily_mapped(cube, lambda block: block * np.uint8(255), dtype)
    return cube if dtype == cube.dtype else lazily_mapped(cube, lambda block: block.astype(dtype), dtype)
