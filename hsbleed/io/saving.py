"""Cubes to files."""

import os
from pathlib import Path
from typing import Any, Literal

import xarray as xr

from hsbleed.core.errors import InputError
from hsbleed.core.sources import files_behind, noting_sources
from hsbleed.io.arrays.datasets import write_dataset
from hsbleed.io.arrays.hdf5 import write_hdf5
from hsbleed.io.common.faults import warn
from hsbleed.io.common.history import with_history
from hsbleed.io.common.raw import INTERLEAVES
from hsbleed.io.envi.files import DATA_SUFFIXES
from hsbleed.io.envi.reading import BYTE_ORDERS
from hsbleed.io.envi.writing import embedded_header_of, write_envi
from hsbleed.io.images.png import as_png, write_png
from hsbleed.io.images.reading import SUFFIXES
from hsbleed.io.opening import as_cube
from hsbleed.io.paths import HDF5_SUFFIXES, NETCDF_SUFFIXES, PathLike, output_files
from hsbleed.io.rigs.band_folder import write_band_folder
from hsbleed.io.rigs.hyspex import binary_header
from hsbleed.io.storage.atomic import Staging, staged

_FORMATS = {
    **SUFFIXES,
    **dict.fromkeys((".hdr", *DATA_SUFFIXES), "envi"),
    **dict.fromkeys(NETCDF_SUFFIXES, "netcdf"),
    **dict.fromkeys(HDF5_SUFFIXES, "hdf5"),
    ".zarr": "zarr",
    "": "folder",
}


def save_cube(
    cube: Any,
    path: PathLike,
    *,
    interleave: Literal["bsq", "bil", "bip"] | None = None,
    byte_order: Literal["little", "big"] | None = None,
) -> None:
    """Save a cube, strip by strip, with its values exact. An earlier file is replaced only at the end.

    Parameters
    ----------
    cube
        Whatever `as_cube` takes.
    path
        Its suffix names the format: ``.hdr`` for ENVI (the data go to ``.img``), ``.tif``, ``.png``,
        ``.nc``, ``.h5`` or ``.zarr``. With no suffix, or a slash at the end, it is a folder of one image a
        band. The floats of `to_rgb` and `to_gray` become 8 bits in a PNG.
    interleave, byte_order
        For ENVI. By default those of the file that the cube came from.

    Raises
    ------
    InputError
        If the format cannot hold the cube, the cube was read from `path`, or the disk is full.
    """
    cube = noting_sources(as_cube(cube), cube)
    if (named := output_files(path)[0].suffix[1:].lower()) in INTERLEAVES:
        cube = cube.assign_attrs(interleave=named)
    for name, value in {"interleave": interleave, "byte_order": byte_order}.items():
        if value is None:
            continue
        allowed = INTERLEAVES if name == "interleave" else BYTE_ORDERS
        if str(value).lower() not in allowed or _format_for(cube, path) != "envi":
            raise InputError(f"{name}={value!r} cannot be used. For ENVI it may be {', '.join(allowed)}.")
        cube = cube.assign_attrs({name: value.lower()})
    with staged() as staging:
        write_cube(cube, path, staging)


def write_cube(cube: xr.DataArray, path: PathLike, staging: Staging) -> None:
    """`save_cube` as one of the several outputs of a staging."""
    kind, path = _format_for(cube, path), Path(path)
    staging.protect(files_behind(cube))
    staging.check(*output_files(path))
    if "alpha" in cube.coords and kind in ("envi", "folder"):
        warn(f"{path} cannot hold the image's transparency, which is left out. TIFF and PNG keep it.")
    if binary_header(cube) and cube.dtype.kind != "f" and not (kind == "envi" and embedded_header_of(cube)):
        warn(
            f"{path} cannot hold HySpex's own header, with the dark frame and the gains, which is left out. "
            "Only the whole cube, saved as ENVI in its own layout, keeps it."
        )
    cube = with_history(cube)
    if kind == "envi":
        write_envi(cube, path, staging)
    elif kind == "folder":
        write_band_folder(cube, path, staging)
    elif kind == "tiff":
        from hsbleed.io.tiff.writing import write_tiff

        write_tiff(cube, staging.path(path))
    elif kind == "png":
        write_png(as_png(cube, path), staging.path(path))
    elif kind == "hdf5":
        write_hdf5(cube, staging.path(path))
    else:
        write_dataset({"": {"cube": cube}}, {}, path, kind, staging)


def _format_for(cube: xr.DataArray, path: PathLike) -> str:
    suffix = Path(path).suffix.lower()
    kind = _FORMATS.get(suffix)
    # The name of a folder may well hold a dot.
    is_folder = (
        str(path).endswith(("/", os.sep)) or Path(path).is_dir() or cube.attrs.get("format") == "folder"
    )
    if kind is None and is_folder:
        return "folder"
    if kind not in ("envi", "tiff", "png", "netcdf", "hdf5", "zarr", "folder"):
        raise InputError(
            f"Cannot save {path}: hsbleed does not write {suffix} files. Use .hdr (ENVI), .tif, .png, .nc, "
            ".h5 or .zarr, or no suffix for a folder of bands. For JPEG and JPEG 2000, use hsbleed export."
        )
    return str(kind)
