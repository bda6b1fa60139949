"""What GDAL and GeoTIFF keep in tags of their own: scale, missing data, the names of bands, and position."""

import json
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree

import numpy as np
import xarray as xr

from hsbleed.core.cube import name_of
from hsbleed.io.bands.wavelengths import in_nanometres
from hsbleed.io.common.faults import warn
from hsbleed.io.common.grid import corner_of, crop_of, numbered
from hsbleed.io.common.metadata import with_band_coords
from hsbleed.io.common.text import number

_METADATA, _NODATA = 42112, 42113
_PIXEL_SCALE, _TIE_POINTS, _TRANSFORMATION = 33550, 33922, 34264
# The tags of GeoTIFF, with their data types.
_GEOTIFF = {_PIXEL_SCALE: "d", _TIE_POINTS: "d", _TRANSFORMATION: "d", 34735: "H", 34736: "d", 34737: "s"}
# The coordinate for each of GDAL's roles, and its value where a band has none.
_ROLES: dict[str, tuple[str, Any]] = {
    "scale": ("gain", 1),
    "offset": ("offset", 0),
    "description": ("band_name", ""),
}


def _items(page: Any) -> list[ElementTree.Element]:
    with suppress(ElementTree.ParseError):
        return list(ElementTree.fromstring(str(page.tags.valueof(_METADATA, ""))).iter("Item"))
    return []


def with_gdal_tags(cube: xr.DataArray, pages: list[Any]) -> xr.DataArray:
    """`cube` with what the tags of its pages say. GDAL counts the bands within each page."""
    first, count = pages[0], cube.shape[2]
    by_band: dict[str, dict[int, str]] = {}
    for index, page in enumerate(pages):
        for item in _items(page):
            if item.get("sample", "").isdecimal():
                key = item.get("role") or item.get("name", "").lower()
                by_band.setdefault(key, {})[index + int(item.attrib["sample"])] = item.text or ""
    for role, (name, neutral) in _ROLES.items():
        texts = [by_band.get(role, {}).get(band, "") for band in range(count)]
        values = texts if neutral == "" else [number(text) or neutral for text in texts]
        if any(value != neutral for value in values) and (neutral == "" or np.isfinite(values).all()):
            cube = cube.assign_coords({name: ("band", values)})
    listed = np.array([number(by_band.get("wavelength", {}).get(band, "")) for band in range(count)], float)
    unit = by_band.get("wavelength_units", {}).get(0, "")
    cube = with_band_coords(cube, wavelength=in_nanometres(listed, unit, first.parent.filename))
    attrs: dict[str, Any] = {}
    if (marker := number(str(first.tags.valueof(_NODATA, "")))) is not None:
        attrs |= {"ignore_value": marker} if np.isfinite(marker) else {"gdal_nodata": str(marker)}
    if general := [[item.attrib, item.text] for item in _items(first) if "sample" not in item.attrib]:
        attrs["gdal_items"] = json.dumps(general)
    position = {code: np.asarray(first.tags[code].value).tolist() for code in _GEOTIFF if code in first.tags}
    if position:
        cube, attrs["geotiff"] = numbered(cube), json.dumps(position)
    return cube.assign_attrs(attrs)


def gdal_tags(cube: xr.DataArray, channels: int) -> list[tuple[int, str, int, Any, bool]]:
    """Those tags for tifffile to write, on pages that each hold so many of the cube's bands."""
    root = ElementTree.Element("GDALMetadata")
    for attributes, text in json.loads(cube.attrs.get("gdal_items", "[]")):
        ElementTree.SubElement(root, "Item", attributes).text = text
    for role, (name, _) in _ROLES.items():
        values = np.broadcast_to(cube[name].values, cube.shape[2:]) if name in cube.coords else np.zeros(0)
        # Pages share their tags, which can thus say only what is true of all.
        if len(values) == channels or len(set(values)) == 1:
            for band, value in enumerate(values[:channels]):
                attributes = {"name": role.upper(), "sample": str(band), "role": role}
                ElementTree.SubElement(root, "Item", attributes).text = str(value)
    tags: list[tuple[int, str, int, Any, bool]] = []
    if len(root):
        xml = ElementTree.tostring(root, "unicode").encode(errors="replace")
        tags.append((_METADATA, "s", 0, xml, False))
    if (marker := cube.attrs.get("ignore_value", cube.attrs.get("gdal_nodata"))) is not None:
        tags.append((_NODATA, "s", 0, str(marker).removesuffix(".0"), False))
    for code, value in _position(cube).items():
        value = value.encode() if isinstance(value, str) else tuple(np.ravel(value).tolist())
        tags.append((code, _GEOTIFF[code], len(value), value, False))
    return tags


def _position(cube: xr.DataArray) -> dict[int, Any]:
    """The GeoTIFF tags, updated for a crop."""
    if "geotiff" not in cube.attrs:
        return {}
    tags = {int(code): value for code, value in json.loads(cube.attrs["geotiff"]).items()}
    if not (crop := crop_of(cube)):
        warn(f"The map position of {name_of(cube)} cannot be updated for this selection, and is left out.")
        return {}
    corner, step = corner_of(*crop), crop[1]
    if _PIXEL_SCALE in tags:
        tags[_PIXEL_SCALE] = np.multiply(tags[_PIXEL_SCALE], [*step, 1])
    if _TIE_POINTS in tags:
        points = tags[_TIE_POINTS] = np.array(tags[_TIE_POINTS], float).reshape(-1, 6)
        points[:, :2] = (points[:, :2] - corner) / step
    if _TRANSFORMATION in tags:
        to_file = np.diag([*step, 1.0, 1.0])
        to_file[:2, 3] = corner
        tags[_TRANSFORMATION] = np.reshape(tags[_TRANSFORMATION], (4, 4)) @ to_file
    return tags
