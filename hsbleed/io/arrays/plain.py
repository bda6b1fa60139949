"""Cubes in HDF5 files and Zarr stores that name no dimensions: which array is the cube, and how it lies."""

from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.errors import InputError
from hsbleed.core.room import room_for
from hsbleed.core.tiles import STRIP_VALUES, lazy_values, runs
from hsbleed.io.common.faults import Stamp, reading, warn
from hsbleed.io.common.limits import check_size
from hsbleed.io.common.metadata import assembled, with_band_coords
from hsbleed.io.common.picture import deferred

_CUBE_NAMES = ("cube", "datacube", "restored", "reflectance", "hypercube", "data", "image")
WAVELENGTH_NAMES = ("wavelength", "wavelengths", "wl", "wvl", "lambda", "band_centers")
# An axis of at most this length holds the channels of a picture.
MAX_CHANNELS = 4
# The letter of an axis of length 1 that is no part of the cube.
UNUSED = "-"


def cube_name(arrays: Mapping[str, Any], path: Path) -> str:
    """Which of a file's arrays, given by their paths within it, is the image."""
    ranks = {
        name: sum(size > 1 for size in array.shape or ())
        for name, array in arrays.items()
        if np.dtype(array.dtype).kind in "buif"
    }
    names = [name for name in ranks if ranks[name] > 2] or [name for name in ranks if ranks[name] == 2]
    for usual in _CUBE_NAMES:
        names = [name for name in names if PurePosixPath(name).name.lower() == usual] or names
    return only_image(names, path)


def only_image(names: list[str], path: Path) -> str:
    """Return the one name in `names`, or refuse the file."""
    if len(names) != 1:
        held = f"several images ({', '.join(names[:8])})" if names else "no image"
        raise InputError(f'{path} holds {held}. Save the one to restore by itself, or name it "cube".')
    return names[0]


def wavelengths_in(sources: Sequence[Mapping[str, Any]], shape: Sequence[int]) -> np.ndarray | None:
    """The first list of wavelengths among attributes and arrays that is as long as an axis."""
    for source in sources:
        for name, values in source.items():
            if PurePosixPath(name).name.lower() not in WAVELENGTH_NAMES:
                continue
            values = values if hasattr(values, "shape") else np.asarray(values)
            if values.dtype.kind in "uif" and values.size > 1 and values.size in shape:
                return np.ravel(values[...]).astype(float)
    return None


def axes_of(shape: Sequence[int], bands: int | None, path: Path, *, is_reversed: bool = False) -> str:
    """A letter for each axis: y, x, b for the bands, or `UNUSED`. MATLAB stores the axes `is_reversed`."""
    used = [axis for axis, size in enumerate(shape) if size > 1 or len(shape) <= 3]
    used = used[::-1] if is_reversed else used
    if len(used) > 3:
        raise InputError(
            f"{path} holds an array of {len(used)} dimensions, {tuple(shape)}. Save one cube of it by itself."
        )
    letters = {}
    if len(used) == 3:
        sizes = [shape[axis] for axis in used]
        wanted = bands or (sizes[2] if is_reversed else min(sizes))
        fitting = [used[place] for place in (2, 0, 1) if sizes[place] == wanted]
        letters[fitting[0]] = "b"
        if not is_reversed and (fitting[1:] or not (bands or wanted <= MAX_CHANNELS)):
            warn(
                f"{path} does not say which axis of {tuple(shape)} holds the bands, and axis {fitting[0]} "
                "(counted from 0) was taken. If that is wrong, name the dimensions y, x and band."
            )
    letters |= zip([axis for axis in used if axis not in letters], "yx", strict=True)
    return "".join(letters.get(axis, UNUSED) for axis in range(len(shape)))


def plain_cube(
    array: Any, axes: str, wavelengths: np.ndarray | None, path: Path, stamp: Stamp | None = None
) -> xr.DataArray:
    """An array of h5py or zarr as ``(y, x, band)``. With a `stamp`, its file must not change."""
    cube = assembled(_lazy_values(array, axes, path, stamp), {}, {"source": str(path)})
    fits = wavelengths is not None and len(wavelengths) == cube.shape[2]
    return with_band_coords(cube, wavelength=wavelengths) if fits else cube


def _lazy_values(array: Any, axes: str, path: Path, stamp: Stamp | None) -> Any:
    sizes, dtype = dict(zip(axes, array.shape, strict=True)), np.dtype(array.dtype).newbyteorder("=")
    check_size(path, shape := tuple(sizes.get(letter, 1) for letter in "yxb"), dtype)
    stored = axes.replace(UNUSED, "") + "b" * ("b" not in axes)

    def read(*block: slice) -> np.ndarray:
        parts = dict(zip("yxb", block, strict=True))
        with reading(path):
            if stamp:
                stamp.check()
            values = np.atleast_3d(array[tuple(parts.get(letter, 0) for letter in axes)])
        return values.transpose([stored.index(letter) for letter in "yxb"]).astype(dtype, copy=False)

    chunks = dict(zip(axes, array.chunks or (), strict=False))
    rows_at_once = chunks.get("y", 1 if stored.index("y") < stored.index("x") else shape[0])
    if rows_at_once * shape[1] * shape[2] <= STRIP_VALUES:
        return lazy_values(read, shape, dtype)

    # To read one row would decode much of the file, so the file is decoded once, in its own order.
    def decode() -> np.ndarray:
        values = room_for(path, shape, dtype)
        extents = [chunks.get(letter, 1) for letter in "yxb"]
        axis = int(np.argmax(np.divide(shape, extents))) if chunks else "yxb".index(stored[0])
        step = extents[axis] * max(1, STRIP_VALUES * shape[axis] // (values.size * extents[axis]))
        for part in runs(slice(0, shape[axis]), step):
            block = tuple(part if place == axis else slice(None) for place in range(3))
            values[block] = read(*block)
        return values

    return deferred(decode, shape, dtype)
