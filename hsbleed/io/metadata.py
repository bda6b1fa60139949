"""A cube's description as JSON, for formats that have no fields of their own for it."""

import base64
import json
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import DIMS
from hsbleed.core.formats import check_format
from hsbleed.io.faults import warn

METADATA_FORMAT = 1
# The key of the format version, by which the JSON is known to be ours.
SIGNATURE = "hsbleed_format"

BAND_COORDS = ("wavelength", "fwhm", "good", "gain", "offset", "band_name", "band_number")
# What the values mean, as against how the file that they came from held them.
MEANING = (
    "reflectance_scale",
    "ignore_value",
    "negative",
    "default_bands",
    "envi_header",
    "envi_reflectance_gain",
)
STORAGE = ("interleave", "byte_order", "icc_profile", "dpi", "premultiplied", "tiff_layout")


def assembled(values: Any, bands: dict[str, Any], attrs: dict[str, Any]) -> xr.DataArray:
    """A cube from its values, which stay lazy if they are, its band coordinates and its attributes."""
    coords = {name: ("band", np.asarray(items)) for name, items in bands.items()}
    cube = xr.DataArray(xr.Variable(DIMS, values), coords=coords)
    cube.attrs = attrs
    return cube


def description_of(cube: xr.DataArray, attrs: tuple[str, ...] = MEANING) -> str:
    """The band coordinates and the named attributes as ASCII JSON; empty if there are none."""
    bands = {
        name: np.broadcast_to(cube[name].values, cube.shape[2:]).tolist()
        for name in BAND_COORDS
        if name in cube.coords
    }
    kept = {name: cube.attrs[name] for name in attrs if cube.attrs.get(name) is not None}
    if "icc_profile" in kept:
        kept["icc_profile"] = base64.b64encode(kept["icc_profile"]).decode()
    if not bands and not kept:
        return ""
    content = {SIGNATURE: METADATA_FORMAT, "bands": bands, "attrs": kept}
    return json.dumps(content, default=lambda value: np.asarray(value).tolist())


def described(cube: xr.DataArray, description: str, name: object) -> xr.DataArray:
    """`cube` with what `description_of` wrote. Text from other programs is passed over."""
    if not description.lstrip("{ \n\r\t").startswith(f'"{SIGNATURE}"'):
        return cube
    content = json.loads(description)
    check_format(content[SIGNATURE], METADATA_FORMAT, name)
    bands = {key: items for key, items in content["bands"].items() if key in BAND_COORDS}
    if any(len(items) != cube.shape[2] for items in bands.values()):
        warn(f"{name} has gained or lost bands since hsbleed wrote it, so its description is not used.")
        return cube
    attrs = {key: value for key, value in content["attrs"].items() if key in MEANING + STORAGE}
    if "icc_profile" in attrs:
        attrs["icc_profile"] = base64.b64decode(attrs["icc_profile"])
    if "dpi" in attrs:
        attrs["dpi"] = tuple(attrs["dpi"])
    return cube.assign_coords({key: ("band", items) for key, items in bands.items()}).assign_attrs(attrs)
