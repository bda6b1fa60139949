"""Bit depths and data types. Fewer than 8 bits become 8, and 9 to 15 bits keep their values."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from hsbleed.core.cube import name_of, with_values
from hsbleed.core.errors import InputError
from hsbleed.core.tiles import lazy_values, read_block


def lazily_mapped(cube: xr.DataArray, convert: Callable[[np.ndarray], Any], dtype: DTypeLike) -> xr.DataArray:
    """Return a lazy cube of `dtype`, with `convert` applied to each block that is read."""
    return with_values(cube, lazy_values(lambda *block: convert(read_block(cube, *block)), cube.shape, dtype))


def depth_attrs(bits: Any) -> dict[str, Any]:
    """The attributes of unsigned values of so many bits."""
    return {"bits": bits, "reflectance_scale": 2**bits - 1} if bits in range(9, 16) else {}


def full_range(values: np.ndarray, white: int) -> np.ndarray:
    """Values from 0 to `white`, spread over the range of 8 bits or of 16."""
    dtype = np.dtype("u1" if white < 256 else "u2")
    if white == (top := np.iinfo(dtype).max):
        return values
    levels = np.rint(np.arange(white + 1) * (top / white)).astype(dtype)
    return np.asarray(levels[values.view("u1") if values.dtype == bool else values])


def bits_of(cube: xr.DataArray) -> int | None:
    """The depth to save a cube at, if that is less than its type's."""
    bits = cube.attrs.get("bits")
    is_still_so = bits and cube.dtype == np.uint16 and cube.attrs.get("reflectance_scale") == 2**bits - 1
    return bits if is_still_so else None


def check_depth(values: np.ndarray, cube: xr.DataArray) -> None:
    """Refuse to save values of `cube` that its depth cannot hold."""
    if (bits := bits_of(cube)) and values.max() >> bits:
        raise InputError(
            f"{name_of(cube)} has {bits} bits, but now holds values up to {values.max()}. Clip them to "
            f'{2**bits - 1}, or delete its attribute "bits" to save it with 16.'
        )
