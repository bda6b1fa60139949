"""Building a cube with its metadata, and that metadata as JSON for formats that have no fields for it."""

import base64
import json
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import DIMS
from hsbleed.core.formats import check_format, parsed_json
from hsbleed.io.common.faults import warn
from hsbleed.io.common.grid import GRID_COORDS

METADATA_FORMAT = 1
# The key of the format version, by which the JSON is known to be ours.
SIGNATURE = "hsbleed_format"

BAND_COORDS = ("wavelength", "fwhm", "good", "gain", "offset", "band_name", "band_number", "lighting")
# Attributes that say what the values mean. `STORAGE` says how their file stored them.
MEANING = (
    "reflectance_scale",
    "ignore_value",
    "negative",
    "default_bands",
    "envi_header",
    "envi_reflectance_gain",
    "envi_scale_twice",
    "envi_shape",
    "envi_encoding",
    "bits",
)
# Descriptive metadata, for which image formats have fields of their own.
TAGS = ("exif", "xmp", "iptc", "text_chunks", "history")
STORAGE: tuple[str, ...] = (
    "interleave",
    "byte_order",
    "icc_profile",
    "dpi",
    "premultiplied",
    "cf_attributes",
)
STORAGE += ("tiff_layout", "compression", "extra_samples", *TAGS)


def as_text(content: bytes) -> str:
    """Bytes as an attribute. Scripts save cubes with xarray, which takes neither bytes nor dicts."""
    return base64.b64encode(content).decode()


def bytes_in(cube: xr.DataArray, name: str) -> bytes:
    """The bytes that such an attribute holds; empty if the cube has none."""
    return base64.b64decode(cube.attrs.get(name, ""))


def assembled(values: Any, bands: dict[str, Any], attrs: dict[str, Any]) -> xr.DataArray:
    """A cube from its values, which stay lazy if they are, its band coordinates and its attributes."""
    coords = {name: ("band", np.asarray(items)) for name, items in bands.items()}
    cube = xr.DataArray(xr.Variable(DIMS, values), coords=coords)
    cube.attrs = attrs
    return cube


def with_band_coords(cube: xr.DataArray, **coords: Any) -> xr.DataArray:
    """Return `cube` with these coordinates along its bands. Those that are None are left out."""
    return cube.assign_coords({name: ("band", items) for name, items in coords.items() if items is not None})


def present(**attrs: Any) -> dict[str, Any]:
    """Return the attributes that are not None, empty, zero or false."""
    return {name: value for name, value in attrs.items() if value}


def description_of(cube: xr.DataArray, attrs: tuple[str, ...] = MEANING) -> str:
    """The band coordinates and the named attributes as ASCII JSON; empty if there are none."""
    bands = {
        name: np.broadcast_to(cube[name].values, cube.shape[2:]).tolist()
        for name in BAND_COORDS
        if name in cube.coords
    }
    kept = {name: cube.attrs[name] for name in attrs if cube.attrs.get(name) is not None}
    if "icc_profile" in kept:
        kept["icc_profile"] = as_text(kept["icc_profile"])
    if not bands and not kept:
        return ""
    content = {SIGNATURE: METADATA_FORMAT, "bands": bands, "attrs": kept}
    if "envi_header" in kept and (grid := [name for name in GRID_COORDS if name in cube.coords]):
        content["grid"] = {name: _abridged(cube[name].values) for name in grid}
    return json.dumps(content, default=lambda value: np.asarray(value).tolist())


def _abridged(numbers: np.ndarray) -> Any:
    """Consecutive numbers are stored as their first number."""
    return numbers[0] if numbers.ndim and (np.diff(numbers) == 1).all() else numbers


def is_description(text: str) -> bool:
    """Whether `description_of` wrote this text, and not another program."""
    return text.lstrip("{ \n\r\t").startswith(f'"{SIGNATURE}"')


def described(cube: xr.DataArray, description: str, name: object) -> xr.DataArray:
    """`cube` with what `description_of` wrote. Text from other programs is ignored."""
    if not is_description(description):
        return cube
    content = parsed_json(description, f"The description of {name}", "Correct it, or copy the file again.")
    check_format(content[SIGNATURE], METADATA_FORMAT, name)
    bands = {key: items for key, items in content["bands"].items() if key in BAND_COORDS}
    if any(len(items) != cube.shape[2] for items in bands.values()):
        warn(f"{name} has gained or lost bands since hsbleed wrote it, so its description is not used.")
        return cube
    attrs = {key: value for key, value in content["attrs"].items() if key in MEANING + STORAGE}
    if "icc_profile" in attrs:
        attrs["icc_profile"] = base64.b64decode(attrs["icc_profile"])
    for key, dim in GRID_COORDS.items():
        if (numbers := content.get("grid", {}).get(key)) is not None:
            numbers = numbers if isinstance(numbers, list) else numbers + np.arange(cube.sizes[dim])
            cube = cube.assign_coords({key: (dim, numbers)} if len(numbers) == cube.sizes[dim] else {})
    if "dpi" in attrs:
        attrs["dpi"] = tuple(attrs["dpi"])
    return with_band_coords(cube, **bands).assign_attrs(attrs)
