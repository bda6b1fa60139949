"""NetCDF and Zarr, which hold the same groups of variables and differ in the library that writes them."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import DIMS
from hsbleed.core.errors import InputError
from hsbleed.core.formats import check_format
from hsbleed.core.tiles import lazy_values, read_block, strips
from hsbleed.io.arrays.cf import cf_attributes
from hsbleed.io.arrays.hdf5 import GZIP
from hsbleed.io.arrays.memory import from_data_array
from hsbleed.io.arrays.plain import only_image
from hsbleed.io.common.faults import Stamp, reading, require, unsupported
from hsbleed.io.common.metadata import METADATA_FORMAT, SIGNATURE, present
from hsbleed.io.common.raw import strips_to_save
from hsbleed.io.paths import is_zarr
from hsbleed.io.storage.atomic import Staging

_STAMP = "hsbleed_stamp"


def open_group(path: Path, kind: str, group: str = "") -> xr.Dataset:
    """Open a group lazily, with its values as stored. It is empty if the file was not written for xarray."""
    with reading(path):
        if kind not in ("netcdf", "zarr") or _is_plain(path, kind):
            return xr.Dataset()
        source: Any = path.absolute()
        stamp = Stamp(source / "zarr.json" if kind == "zarr" else source)
        options = present(group=group)
        if kind == "zarr":
            source = _backend(kind).checked_store(source)
            options |= {"engine": "zarr", "consolidated": False}
        else:
            options["engine"] = "scipy" if _is_classic(path) else "h5netcdf"
        dataset = xr.open_dataset(source, mask_and_scale=False, decode_times=False, cache=False, **options)
    check_format(dataset.attrs.get(SIGNATURE, METADATA_FORMAT), METADATA_FORMAT, path)
    dataset.encoding[_STAMP] = stamp
    return dataset


def _is_classic(path: Path) -> bool:
    """Whether a file is NetCDF 3, and not HDF5."""
    with path.open("rb") as file:
        if (version := file.read(4)) == b"CDF\5":
            raise unsupported(path, "the 64-bit data format of NetCDF")
    return version.startswith(b"CDF")


def _backend(kind: str) -> ModuleType:
    return import_module(f"hsbleed.io.arrays.{'zarr_stores' if kind == 'zarr' else 'hdf5'}")


def _is_plain(path: Path, kind: str) -> bool:
    """Whether this is an HDF5 file or a Zarr store that was not written for xarray."""
    require(kind, path)
    return (kind == "zarr" or not _is_classic(path)) and _backend(kind).is_plain(path)


def variable_as_cube(dataset: xr.Dataset, name: str, path: Path) -> xr.DataArray:
    """A variable as a lazy cube, whether hsbleed wrote it or another program."""
    variable = dataset[name].assign_attrs(source=str(path))
    lists = {key: value for key, value in variable.attrs.items() if isinstance(value, np.ndarray)}
    variable.attrs.update({key: value.tolist() for key, value in lists.items()})
    if "history" in dataset.attrs:
        variable.attrs.setdefault("history", str(dataset.attrs["history"]))
    if "alpha" in dataset:
        variable = variable.assign_coords(alpha=dataset["alpha"].variable)
    stored = from_data_array(variable)

    def read(*block: slice) -> np.ndarray:
        with reading(path):
            dataset.encoding[_STAMP].check()
            return read_block(stored, *block)

    coords = {key: coord.variable.compute() for key, coord in stored.coords.items()}
    cube = xr.DataArray(xr.Variable(DIMS, lazy_values(read, stored.shape, stored.dtype)), coords)
    is_packed = variable.encoding.get("zlib") or variable.encoding.get("compression")
    return cube.assign_attrs(stored.attrs | present(compression=is_packed and "deflate"))


def read_dataset(path: Path, kind: str) -> tuple[xr.DataArray, str]:
    """The one cube of a file, and the format to keep. Of a whole result, it is the restored cube."""
    if _is_plain(path, kind):
        return _backend(kind).read_plain(path), "zarr" if kind == "zarr" else "hdf5"
    dataset = open_group(path, kind)
    names = [name for name in ("cube", "restored") if name in dataset]
    for rank in 3, 2:
        names = names or [str(name) for name, variable in dataset.data_vars.items() if variable.ndim == rank]
    return variable_as_cube(dataset, only_image(names, path), path), kind


def write_dataset(
    groups: dict[str, dict[str, xr.DataArray]],
    notes: dict[str, dict[str, str]],
    path: Path,
    kind: str,
    staging: Staging,
) -> None:
    """Write variables by group, the root being ``""``, with `notes` as the attributes of each group."""
    require(kind, path)
    if kind == "zarr" and path.is_dir() and not is_zarr(path) and any(path.iterdir()):
        raise InputError(
            f"{path} is a folder that holds no Zarr store, and would be lost. Choose a new name."
        )
    draft = staging.path(path, folder=kind == "zarr")
    for group, variables in groups.items():
        cubes = {name: variable for name, variable in variables.items() if variable.ndim == 3}
        first = next(iter(cubes.values()))
        planes = {name: plane for name, plane in variables.items() if name not in cubes}
        if "alpha" in first.coords:
            planes["alpha"] = first["alpha"]
        small = xr.Dataset(
            {name: (plane.dims, plane.values) for name, plane in planes.items()},
            attrs={SIGNATURE: METADATA_FORMAT, **notes.get(group, {})},
        )
        if "wavelength" in first.coords:
            small.coords["wavelength"] = ("band", first["wavelength"].values, {"units": "nm"})
        small.coords.update({dim: first[dim].variable for dim in DIMS[:2] if dim in first.coords})
        # xarray would load a cube whole to write it, so the cubes are added beneath it, in strips.
        with _group_with(small, draft, kind, group) as handle:
            for name, cube in cubes.items():
                target = _new_variable(handle, name, cube, kind)
                for rows, block in strips_to_save(cube):
                    target[rows] = block


@contextmanager
def _group_with(small: xr.Dataset, path: Path, kind: str, group: str) -> Iterator[Any]:
    if kind == "zarr":
        import zarr

        small.to_zarr(path, group=group or None, mode="a", consolidated=False)
        yield zarr.open_group(path, path=group, mode="r+")
    else:
        import h5netcdf

        try:
            small.to_netcdf(path, "a" if group else "w", group=group or None, engine="h5netcdf")
            with h5netcdf.File(path, "r+") as file:
                yield file[group] if group else file
        except RuntimeError as error:
            # On a full disk HDF5 fails again as it closes the file, and that error hides the first.
            if not (code := re.search(r"errno = (\d+)", str(error))):
                raise
            raise OSError(int(code[1]), os.strerror(int(code[1]))) from error


def _new_variable(group: Any, name: str, cube: xr.DataArray, kind: str) -> Any:
    chunks = (strips(cube.shape)[0].stop, *cube.shape[1:])
    if kind == "zarr":
        variable = group.create_array(
            name, shape=cube.shape, dtype=cube.dtype, chunks=chunks, dimension_names=cube.dims
        )
    else:
        for dim, size in cube.sizes.items():
            if dim not in group.dimensions:
                group.dimensions[dim] = size
        packing = {**GZIP, "chunks": chunks} if cube.attrs.get("compression") else {}
        variable = group.create_variable(name, cube.dims, cube.dtype, **packing)
    variable.attrs.update(cf_attributes(cube))
    if "wavelength" in cube.coords:
        variable.attrs["coordinates"] = "wavelength"
    return variable
