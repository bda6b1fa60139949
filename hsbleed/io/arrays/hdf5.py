"""Plain HDF5 files, such as those of the HYPERDOC database: read, and written back in the same layout."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.tiles import strips
from hsbleed.io.arrays.cf import DESCRIPTION, STATED, cf_attributes
from hsbleed.io.arrays.memory import from_data_array
from hsbleed.io.arrays.plain import UNUSED, WAVELENGTH_NAMES, axes_of, cube_name, plain_cube, wavelengths_in
from hsbleed.io.common.faults import Stamp, require, unsupported
from hsbleed.io.common.metadata import SIGNATURE, present
from hsbleed.io.common.raw import strips_to_save

_AXES = "hsbleed_axes"
# HDF5's limit for an attribute in the file format that every release of MATLAB reads.
MAX_ATTRIBUTE_BYTES = 64_000
GZIP = {"compression": "gzip", "shuffle": True}


def _arrays_in(file: Any) -> dict[str, Any]:
    arrays: dict[str, Any] = {}
    file.visititems(lambda name, item: arrays.update({name: item} if hasattr(item, "shape") else {}))
    return {name: array for name, array in arrays.items() if not name.startswith("#")}


def is_plain(path: Path) -> bool:
    """Whether an HDF5 file is no NetCDF file with an image at its root."""
    import h5py

    with h5py.File(path, "r") as file:
        arrays = {name: array for name, array in _arrays_in(file).items() if array.ndim > 1}
        has_dims = any("/" not in name and "DIMENSION_LIST" in array.attrs for name, array in arrays.items())
        return not has_dims and SIGNATURE not in file.attrs


def read_plain(path: Path) -> xr.DataArray:
    """The one cube of a file."""
    import h5py

    stamp, file = Stamp(path.absolute()), h5py.File(path, "r")
    array = (arrays := _arrays_in(file))[name := cube_name(arrays, path)]
    properties = array.id.get_create_plist()
    for code, *_ in map(properties.get_filter, range(properties.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            raise unsupported(path, f"the HDF5 compression filter {code}")
    own, of_file = _attributes(array), _attributes(file)
    wavelengths = wavelengths_in([own, of_file, arrays], array.shape)
    bands = None if wavelengths is None else len(wavelengths)
    # HYPERDOC's files were written by MATLAB's h5write, which leaves no mark.
    is_matlab = "MATLAB_class" in own or (
        name == "DataCube" and (bands or min(array.shape)) == array.shape[0]
    )
    axes = str(own.pop(_AXES, "")) or axes_of(array.shape, bands, path, is_reversed=is_matlab)
    cube = plain_cube(array, axes, wavelengths, path, stamp)
    meaning = {key: own.pop(key) for key in (DESCRIPTION, *STATED) if key in own}
    meaning |= present(history=str(of_file.pop("history", "")), compression=array.compression and "deflate")
    layout = {"name": name, "axes": axes.replace(UNUSED, ""), "file": of_file, "array": own}
    return from_data_array(cube.assign_attrs(meaning, hdf5_layout=json.dumps(layout, default=_as_json)))


def _attributes(item: Any) -> dict[str, Any]:
    """The attributes that are text or numbers. Others point into the old file."""
    import h5py

    found: dict[str, Any] = {}
    for key in item.attrs:
        stored = item.attrs.get_id(key)
        if stored.shape is None or key.startswith("_N"):  # Empty, or NetCDF's own.
            continue
        if stored.dtype.kind in "buif":
            found[key] = np.asarray(item.attrs[key])
        elif h5py.check_string_dtype(stored.dtype):
            found[key] = np.vectorize(_as_text, otypes=[object])(item.attrs[key]).tolist()
    return found


def _as_text(value: bytes | str) -> str:
    data = value if isinstance(value, bytes) else value.encode(errors="surrogateescape")
    return data.decode(errors="replace")


def _as_json(numbers: np.ndarray) -> dict[str, Any]:
    return {"object": numbers.tolist(), "dtype": numbers.dtype.name}


def write_hdf5(cube: xr.DataArray, path: Path) -> None:
    """Write a cube with the name, the order of axes and the attributes of the file that it came from."""
    require("netcdf", path)
    import h5py

    layout = {"name": "cube", "axes": "yxb", "file": {}, "array": {}}
    layout |= json.loads(cube.attrs.get("hdf5_layout", "{}"))
    axes = str(layout["axes"])
    axes += "b" * ("b" not in axes and cube.shape[2] > 1)
    order = ["yxb".index(letter) for letter in axes]
    shape = [cube.shape[axis] for axis in order]
    chunks = tuple(strips(cube.shape)[0].stop if axis == 0 else cube.shape[axis] for axis in order)
    stated = cf_attributes(cube) | {_AXES: axes}
    is_large = max(len(stated.get(DESCRIPTION, "")), 8 * cube.shape[2]) > MAX_ATTRIBUTE_BYTES
    with h5py.File(path, "w", libver="v108" if is_large else None) as file:
        packing = GZIP if cube.attrs.get("compression") else {}
        array = file.create_dataset(layout["name"], shape, cube.dtype, chunks=chunks, **packing)
        for rows, block in strips_to_save(cube):
            ordered = (block if "b" in axes else block[..., 0]).transpose(order)
            array[tuple(rows if letter == "y" else slice(None) for letter in axes)] = ordered
        _copy_attributes(file, array, layout, cube)
        file.attrs.update(present(history=stated.pop("history", "")))
        array.attrs.update(stated)


def _copy_attributes(file: Any, array: Any, layout: dict[str, Any], cube: xr.DataArray) -> None:
    places = []
    for item, attributes in (file, layout["file"]), (array, layout["array"]):
        for key, value in attributes.items():
            if key.lower() in WAVELENGTH_NAMES:  # The bands may be fewer now.
                places.append((item, key))
            else:
                item.attrs[key] = np.array(**value) if isinstance(value, dict) else value
    for item, key in (places or [(file, "wavelength")]) if "wavelength" in cube.coords else []:
        item.attrs[key] = cube["wavelength"].values
