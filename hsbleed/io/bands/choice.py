"""A user's choice among the bands of a cube: by index from 0, or by wavelength."""

import re
from numbers import Integral
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import name_of, wavelengths_of, with_values
from hsbleed.core.errors import InputError
from hsbleed.core.tiles import lazy_values, read_block, strips
from hsbleed.page.selection import chosen_bands

_INDICES = re.compile(r"(\d+)(?:-(\d+))?")
_WAVELENGTHS = re.compile(r"(\d+(?:\.\d+)?)(?:(?:nm)?-(\d+(?:\.\d+)?))?nm")


def with_bands(cube: xr.DataArray, choice: Any) -> xr.DataArray:
    """The chosen bands, in the cube's order: indices, or text like ``"0,4-7"`` or ``"450nm,700-900nm"``."""
    items = choice.split(",") if isinstance(choice, str) else np.ravel(choice).tolist()
    bands = np.unique([band for item in items or [""] for band in _named_by(item, cube)])

    def read(rows: slice, columns: slice, part: slice) -> np.ndarray:
        wanted = bands[part]
        span = slice(int(wanted[0]), int(wanted[-1]) + 1)
        shape = rows.stop - rows.start, columns.stop - columns.start
        block = np.empty((*shape, len(wanted)), cube.dtype)
        # The bands between the chosen ones are read too, and must not fill the memory.
        for strip in strips((*shape, span.stop - span.start)):
            lines = slice(rows.start + strip.start, rows.start + strip.stop)
            block[strip] = read_block(cube, lines, columns, span)[..., wanted - span.start]
        return block

    shape = (*cube.shape[:2], len(bands))
    return with_values(cube.isel(band=bands), lazy_values(read, shape, cube.dtype))


def _named_by(item: Any, cube: xr.DataArray) -> list[int]:
    text = "".join(str(item).lower().split()) if isinstance(item, str | Integral) else ""
    if match := _WAVELENGTHS.fullmatch(text):
        if match[2]:
            return chosen_bands(cube, None, (float(match[1]), float(match[2])), None)
        return chosen_bands(cube, float(match[1]), None, None)
    if not (match := _INDICES.fullmatch(text)):
        raise InputError(
            f"{item!r} names no bands of {name_of(cube)}: give indices from 0, as 0,4-7, or wavelengths, "
            "as 450nm,700-900nm."
        )
    first, last = sorted((int(match[1]), int(match[2] or match[1])))
    if last >= cube.shape[2]:
        or_nm = "" if wavelengths_of(cube) is None else f", or write a wavelength as {text}nm"
        raise InputError(
            f"{name_of(cube)} has no band {last}: give indices from 0 to {cube.shape[2] - 1}{or_nm}."
        )
    return list(range(first, last + 1))
