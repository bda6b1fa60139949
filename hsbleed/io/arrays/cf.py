"""The attributes by which NetCDF, Zarr and xarray say what values mean: the CF conventions, and our own."""

from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import name_of, sample_rows, scale_of
from hsbleed.core.errors import InputError
from hsbleed.io.common.depth import lazily_mapped
from hsbleed.io.common.metadata import MEANING, STORAGE, described, description_of, present

# The attribute of a variable that holds the cube's description.
DESCRIPTION = "hsbleed_description"

_PACKING = {"gain": ("scale_factor", 1), "offset": ("add_offset", 0)}
_MISSING = ("_FillValue", "missing_value")
STATED = ("_Unsigned", "scale_factor", "add_offset", *_MISSING)


def interpreted(cube: xr.DataArray) -> xr.DataArray:
    """`cube` with what such attributes say as coordinates and attributes of its own. Values stay packed."""
    given = dict(cube.attrs)
    # xarray moves them to the encoding once it has applied them.
    is_unpacked = cube.dtype.kind == "f" and any(key in cube.encoding for key in STATED)
    was_integer = np.dtype(cube.encoding.get("dtype", cube.dtype)).kind in "ui"
    if not any(key in given for key in (*STATED, DESCRIPTION)) and not (is_unpacked and was_integer):
        return cube
    stored, encoding = cube.dtype, cube.encoding
    cube = _with_sign(cube, str(given.get("_Unsigned", "")).lower()).copy(deep=False)
    cube.attrs = {key: value for key, value in given.items() if key not in (*STATED, DESCRIPTION)}
    cube.encoding = {key: value for key, value in encoding.items() if key not in (*STATED, "dtype")}
    for ours, (theirs, neutral) in _PACKING.items():
        if ((values := _numbers(cube, given, theirs, neutral)) != neutral).any():
            cube = cube.assign_coords({ours: ("band", values)}).assign_attrs(cf_attributes=1)
    markers = [np.ravel(given[key])[0] for key in _MISSING if np.size(given.get(key, []))]
    if markers and np.isreal(markers[0]) and np.isfinite(marker := markers[0]):
        if stored != cube.dtype:
            marker = np.asarray(marker).astype(stored).view(cube.dtype)
        cube = cube.assign_attrs(ignore_value=np.asarray(marker).item(), cf_attributes=1)
    cube = described(cube, given.get(DESCRIPTION, ""), cube.attrs.get("source", "The array"))
    return _after_unpacking(cube, encoding) if is_unpacked else cube


def _numbers(cube: xr.DataArray, given: dict[Any, Any], key: str, neutral: int) -> np.ndarray:
    try:
        values = np.broadcast_to(np.asarray(given.get(key, neutral), float), cube.shape[2:])
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if not np.isfinite(values).all():
        raise InputError(
            f"The {key} of {name_of(cube)} is {given[key]!r:.40}. Make it a number, or delete it."
        )
    return values.copy()


def _with_sign(cube: xr.DataArray, unsigned: str) -> xr.DataArray:
    """NetCDF 3 has only signed integers, and says so where they stand for unsigned ones."""
    kind = {("true", "i"): "u", ("false", "u"): "i"}.get((unsigned, cube.dtype.kind))
    if kind is None:
        return cube
    dtype = np.dtype(f"{kind}{cube.dtype.itemsize}")
    return lazily_mapped(cube, lambda block: block.astype(dtype), dtype)


def _after_unpacking(cube: xr.DataArray, encoding: dict[Any, Any]) -> xr.DataArray:
    """Correct the metadata of values that xarray has already scaled or masked."""
    applied = [
        ours for ours, (theirs, neutral) in _PACKING.items() if encoding.get(theirs, neutral) != neutral
    ]
    cube = cube.drop_vars(applied, errors="ignore")
    if any(key in encoding for key in _MISSING):
        cube.attrs.pop("ignore_value", None)
    stored = np.dtype(encoding.get("dtype", cube.dtype))
    if applied or stored.kind == "f" or "reflectance_scale" in cube.attrs or "gain" in cube.coords:
        return cube
    if str(encoding.get("_Unsigned")).lower() == "true":
        stored = np.dtype(f"u{stored.itemsize}")
    sample = sample_rows(cube, 10_000)
    if not (known := sample[np.isfinite(sample).all(axis=2)]).size:
        return cube
    counts = xr.DataArray(known[np.newaxis].astype(stored), dims=cube.dims)
    is_full_range = (scale := scale_of(counts)) == np.iinfo(stored).max
    return cube.assign_attrs(reflectance_scale=scale) if is_full_range else cube


def cf_attributes(cube: xr.DataArray) -> dict[str, Any]:
    """The attributes to save: our description, the history, and the packing of a cube that came with one."""
    attrs = {key: cube.attrs[key] for key in ("history", "units", "long_name") if key in cube.attrs}
    attrs |= present(**{DESCRIPTION: description_of(cube, MEANING + STORAGE)})
    if not cube.attrs.get("cf_attributes"):
        return attrs
    for ours, (theirs, _) in _PACKING.items():
        if ours in cube.coords and len(values := np.unique(cube[ours].values)) == 1:
            attrs[theirs] = float(values[0])
    if (marker := cube.attrs.get("ignore_value")) is not None:
        attrs["missing_value"] = marker
    return attrs
