"""What an ENVI header says of bands and values, to and from a cube's coordinates and attributes."""

import math
import re
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import wavelengths_of
from hsbleed.core.errors import InputError
from hsbleed.io.bands.wavelengths import from_names, in_name, in_nanometres
from hsbleed.io.common.faults import warn
from hsbleed.io.common.metadata import present
from hsbleed.io.common.text import number
from hsbleed.io.envi.header import Field, Header, spelt

_PLAIN_SCALING = {"gain": "data gain values", "offset": "data offset values"}
_REFLECTANCE_SCALING = {"gain": "data reflectance gain values", "offset": "data reflectance offset values"}
_SCALE, _IGNORE, _NEGATIVE = "reflectance scale factor", "data ignore value", "hsbleed negative"
HISTORY = "hsbleed history"
# A gain and a scale factor are one scale if their product is this near to 1.
SAME_SCALE = 0.01


def take_description(header: Header, bands: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """The band coordinates and the attributes of a cube. Their fields are removed from `header`."""
    coords: dict[str, Any] = {"band_number": np.arange(1, bands + 1)}
    attrs: dict[str, Any] = {}
    if len(names := header.words("band names", bands)) == bands:
        coords["band_name"] = names
        # Names that could not be written as they were spelt pass through as well.
        if all(item.isascii() and item == spelt(item) for item in header.items("band names", bands)):
            header.drop("band names")
    coords |= _take_wavelengths(header, bands)
    if "wavelength" not in coords and len(names) == bands and (named := from_names(names)) is not None:
        coords["wavelength"] = named
    if (good := _take_list(header, "bbl", bands)) is not None:
        coords["good"] = good != 0
    if scale := _take_scale(header):
        attrs["reflectance_scale"] = scale
    direct = any(key in header for key in _REFLECTANCE_SCALING.values())
    if scaling := _take_scaling(header, _REFLECTANCE_SCALING if direct else _PLAIN_SCALING, bands):
        coords |= scaling
        if direct:
            attrs |= {"reflectance_scale": 1.0, "envi_reflectance_gain": True}
        elif scale and scale != 1 and np.allclose(scaling.get("gain", 1) * scale, 1, atol=SAME_SCALE):
            # One scale, stated once for the programs that go by gains and once for those that do not.
            attrs |= {"reflectance_scale": 1.0, "envi_scale_twice": scale}
    if (marker := _take_ignore_value(header)) is not None:
        attrs["ignore_value"] = marker
    shown = header.numbers("default bands", 3) or []
    if len(shown) in (1, 3) and all(band in range(1, bands + 1) for band in shown):
        attrs["default_bands"] = [int(band) for band in shown]
        header.drop("default bands")
    attrs |= present(negative=header.word(_NEGATIVE) == "1", history=header.text(HISTORY))
    header.drop(_NEGATIVE, HISTORY)
    return coords, attrs


def _take_list(header: Header, key: str, bands: int) -> np.ndarray | None:
    if key not in header:
        return None
    values = header.numbers(key, bands)
    if values is None or len(values) != bands:
        fault = "holds more than numbers" if values is None else f"has {len(values)} values for {bands} bands"
        warn(f'{header.origin}: the "{key}" list {fault}, so it is not used. Correct it in the header.')
        return None
    header.drop(key)
    return np.array(values)


def _take_wavelengths(header: Header, bands: int) -> dict[str, np.ndarray]:
    key = "wavelengths" if "wavelength" not in header else "wavelength"
    fields, stated = header.fields, header.word("wavelength units") or header.word("wavelength unit")
    with_units = [
        nm for item in header.words(key, bands) if re.search("[a-zA-Z]", item) and (nm := in_name(item))
    ]
    if len(with_units) == bands:
        header.drop(key, "wavelength units")
        return {"wavelength": np.array(with_units)}
    if (values := _take_list(header, key, bands)) is None:
        return {}
    if (centres := in_nanometres(values, stated, header.origin)) is None:
        header.fields = fields
        warn(
            f"{header.origin}: the wavelengths run from {values[0]:g} to {values[-1]:g} in the unit "
            f'"{stated[:40] or "unknown"}", which makes no sense, so they are not used. Give --wavelengths.'
        )
        return {}
    coords = {"wavelength": centres}
    header.drop("wavelength units", "wavelength unit")
    if len(widths := header.numbers("fwhm", bands) or []) == bands:
        header.drop("fwhm")
        with np.errstate(all="ignore"):
            # To first order a band's width is the same share of its centre in any unit.
            per_unit = np.where(values > 0, centres / values, 1)
            coords["fwhm"] = np.array(widths) if (per_unit == 1).all() else (per_unit * widths).round(9)
    return coords


def _take_scale(header: Header) -> float | None:
    word = header.word(_SCALE)
    header.drop(_SCALE)
    scale = None if re.fullmatch(r"[1-9]\d{0,2},\d{3}", word) else number(word or "0")
    if scale is None or not (scale == 0 or 1e-20 < scale < 1e20):
        warn(
            f'{header.origin}: "{_SCALE} = {word[:40]}" is no plain positive number, so the scale is taken '
            "from the paper. Correct it in the header."
        )
        return None
    return scale


def _take_scaling(header: Header, keys: dict[str, str], bands: int) -> dict[str, np.ndarray]:
    coords = {}
    for name, key in keys.items():
        if key not in header:
            continue
        values = header.numbers(key, bands) or []
        if len(values) not in (1, bands) or not all(abs(value) < 1e18 for value in values):
            raise InputError(
                f'{header.origin}: "{key}" should hold a number for each of the {bands} bands, and holds '
                f"{len(values) or 'something else'}. Correct the list, or delete it."
            )
        # Gains that are all zero are a program's way to say that there are none.
        if name == "offset" or any(values):
            coords[name] = np.broadcast_to(values, bands).copy()
        header.drop(key)
    return coords


def _take_ignore_value(header: Header) -> float | None:
    word = header.word(_IGNORE) or header.word("no data value")
    marker = int(word) if re.fullmatch(r"-?[0-9]{1,19}", word) else number(word)
    if word and marker is None:
        warn(f'{header.origin}: "{_IGNORE} = {word[:40]}" is no number, so it is not used. Correct it.')
    if marker is None or not math.isfinite(marker):
        return None
    header.drop(_IGNORE)
    return marker


def description_fields(cube: xr.DataArray, copied: Header) -> list[Field]:
    """The fields that describe a cube's bands and values. Outdated fields are removed from `copied`."""
    values: dict[str, Any] = {}
    if (nm := wavelengths_of(cube)) is not None:
        values |= {"wavelength units": "Nanometers", "wavelength": nm}
    scaling = _REFLECTANCE_SCALING if cube.attrs.get("envi_reflectance_gain") else _PLAIN_SCALING
    for name, key in ({"fwhm": "fwhm", "good": "bbl", "band_name": "band names"} | scaling).items():
        if name in cube.coords:
            values[key] = np.broadcast_to(cube[name].values, cube.shape[2:])
    if "band names" in values and copied.words("band names", cube.shape[2]) == list(values["band names"]):
        del values["band names"]
    if not any(name in cube.coords for name in scaling):
        copied.drop(*_PLAIN_SCALING.values())
    if scale := cube.attrs.get("reflectance_scale"):
        twice = scale == 1 and "gain" in cube.coords and cube.attrs.get("envi_scale_twice")
        values[_SCALE] = twice or scale
    if (marker := cube.attrs.get("ignore_value")) is not None:
        values[_IGNORE] = marker
    if cube.attrs.get("negative"):
        values[_NEGATIVE] = 1
    numbers = list(np.atleast_1d(cube["band_number"].values)) if "band_number" in cube.coords else []
    if (shown := cube.attrs.get("default_bands")) and set(shown) <= set(numbers):
        values["default bands"] = np.array([numbers.index(band) + 1 for band in shown])
    fields = [Field(key, spelt(value)) for key, value in values.items()]
    # A brace in a file's name would end the field.
    history = str(cube.attrs.get("history", "")).replace("{", "%7B").replace("}", "%7D")
    return [*fields, Field(HISTORY, "{" + history + "}")] if history else fields
