"""Images of Spectral Python (SPy), whole or in part."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import scale_of, with_values
from hsbleed.io.arrays.memory import checked, from_array
from hsbleed.io.bands.wavelength_lists import from_user
from hsbleed.io.common.faults import reading
from hsbleed.io.envi.files import header_beside
from hsbleed.io.envi.reading import read_envi


def is_spy(image: Any) -> bool:
    """Whether this is one of SPy's images, without importing SPy."""
    return "spectral" in sys.modules and isinstance(image, sys.modules["spectral"].image.Image)


def from_spy(image: Any, open_file: Callable[[Path], xr.DataArray]) -> xr.DataArray:
    """A cube from a SPy image. Its file is read afresh, since SPy misreads some headers and ignores gains."""
    if type(image).__name__ == "SubImage":
        rows = slice(image.row_offset, image.row_offset + image.nrows)
        return from_spy(image.parent, open_file)[rows, image.col_offset : image.col_offset + image.ncols]
    if isinstance(image, np.ndarray):
        return _loaded(image)
    if type(image).__name__ == "TransformedImage":
        return from_array(image.load())  # Its bands are no longer those of the file.
    if header_beside(Path(image.filename)):
        return open_file(Path(image.filename))
    return _loaded(image.load())


def _loaded(image: Any) -> xr.DataArray:
    """Values in memory, with the metadata of their file. A slice finds that through its base array."""
    whole = image
    while whole is not None and not hasattr(whole, "bands"):
        whole = np.ndarray.base.__get__(whole)
    cube = from_array(np.asarray(image))
    if whole is None or (part := _part_of(np.asarray(whole), np.asarray(image))) is None:
        return cube
    path = Path(getattr(whole, "filename", ""))
    if not (path.is_file() and header_beside(path)):
        if len(centres := whole.bands.centers or []) != whole.shape[2]:
            return cube
        return cube.assign_coords(wavelength=("band", from_user(centres, len(centres), path.name)[part[2]]))
    with reading(path):
        stored = read_envi(path)
    if stored.shape != whole.shape:
        return cube
    factor = _divisor(whole, stored)
    cube = with_values(stored[part], cube.values)
    if "offset" in cube.coords:
        cube = cube.assign_coords(offset=cube["offset"] / factor)
    if "reflectance_scale" in cube.attrs:
        cube.attrs["reflectance_scale"] /= factor
    elif stored.dtype.kind == "u" and (scale := scale_of(stored)) == np.iinfo(stored.dtype).max:
        cube.attrs["reflectance_scale"] = scale  # As floats, the values no longer show their range.
    if "ignore_value" in cube.attrs and factor != 1:
        cube.attrs["ignore_value"] = float(cube.dtype.type(cube.attrs["ignore_value"]) / factor)
    return checked(cube)


def _divisor(whole: Any, stored: xr.DataArray) -> float:
    """What SPy divided by as it loaded: the header's scale factor, unless it was told not to."""
    factor, middle = float(whole.metadata.get("reflectance scale factor", 1)) or 1, len(stored) // 2
    loaded, kept = (
        np.nanmedian(np.abs(line, dtype=float)) for line in (np.asarray(whole)[middle], stored[middle].values)
    )
    return 1 if abs(loaded - kept) < abs(loaded - kept / factor) else factor


def _part_of(whole: np.ndarray, view: np.ndarray) -> tuple[np.ndarray, ...] | None:
    """The rows, columns and bands of `whole` that a slice of it shows; None if it is no plain slice."""
    if view.ndim != 3 or not np.may_share_memory(whole, view):
        return None
    rest, starts = view.ctypes.data - whole.ctypes.data, [0, 0, 0]
    for axis in sorted(range(3), key=lambda axis: -whole.strides[axis]):
        if whole.shape[axis] > 1:
            starts[axis], rest = divmod(rest, whole.strides[axis])
    part = []
    for start, size, stride, count, unit in zip(
        starts, view.shape, view.strides, whole.shape, whole.strides, strict=True
    ):
        part.append(start + np.arange(size) * (stride // unit))
        if (size > 1 and stride % unit) or not 0 <= part[-1][-1] < count:
            return None
    return tuple(part)
