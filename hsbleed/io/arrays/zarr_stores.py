"""Zarr stores that notice when they change, and those not written for xarray: OME-Zarr and plain arrays."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr
from zarr.storage import LocalStore, WrapperStore

from hsbleed.core.errors import InputError
from hsbleed.io.arrays.memory import from_data_array
from hsbleed.io.arrays.plain import UNUSED, axes_of, cube_name, plain_cube, wavelengths_in
from hsbleed.io.bands.wavelengths import from_names
from hsbleed.io.common.faults import Stamp, changed
from hsbleed.io.common.grid import UNITS_PER_INCH, valid_dpi
from hsbleed.io.common.metadata import SIGNATURE, present, with_band_coords
from hsbleed.io.storage.atomic import files_under


def checked_store(path: Path) -> Any:
    """A store that raises for a file that has changed or gone. Zarr reads a missing chunk as zeros."""
    folder = path.absolute()
    stamps = {name[1:]: Stamp(file) for name, file in files_under(folder).items()}

    class CheckedStore(WrapperStore[LocalStore]):
        async def get(self, key: str, *arguments: Any, **options: Any) -> Any:
            content = await super().get(key, *arguments, **options)
            if key in stamps:
                stamps[key].check()
            elif content is not None:
                raise changed(path)
            return content

    return CheckedStore(LocalStore(folder, read_only=True))


def _ome(node: Any) -> dict[str, Any]:
    """OME's attributes, which have a key of their own since its version 0.5."""
    return dict(node.attrs.get("ome", node.attrs))


def _dimension_names(array: Any) -> list[str]:
    names = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS", ())
    return [name.lower() for name in names if name]


def is_plain(path: Path) -> bool:
    """Whether a store is anything but a group of arrays with named dimensions."""
    root = zarr.open(LocalStore(path, read_only=True), mode="r")
    if isinstance(root, zarr.Array) or "multiscales" in _ome(root):
        return True
    arrays = [array for _, array in root.arrays() if array.ndim]
    return SIGNATURE not in root.attrs and not (arrays and all(map(_dimension_names, arrays)))


def read_plain(path: Path) -> xr.DataArray:
    """The one cube of a store; of a pyramid, the largest level."""
    root = zarr.open(checked_store(path), mode="r")
    members = {"": root} | ({} if isinstance(root, zarr.Array) else dict(root.members(max_depth=None)))
    images = [name for name, node in members.items() if "multiscales" in _ome(node)]
    if len(images := [name for name in images if "labels" not in name.split("/")]) > 1:
        raise InputError(f"{path} holds {len(images)} images. Give one of them, such as {path / images[0]}.")
    if images:
        return from_data_array(_ome_cube(members[images[0]], path))
    arrays = {name: node for name, node in members.items() if isinstance(node, zarr.Array)}
    array = arrays[cube_name(arrays, path)]
    wavelengths = wavelengths_in([array.attrs, root.attrs, arrays], array.shape)
    if {"y", "x"} <= set(names := _dimension_names(array)):
        axes = _named_axes(names, array.shape, path)
    else:
        axes = axes_of(array.shape, None if wavelengths is None else len(wavelengths), path)
    return from_data_array(plain_cube(array, axes, wavelengths, path))


def _named_axes(names: list[str], shape: tuple[int, ...], path: Path) -> str:
    others = {name: size for name, size in zip(names, shape, strict=True) if name not in "yx" and size > 1}
    if len(others) > 1 or others.keys() & {"t", "z"}:
        sizes = " and ".join(f"{size} along {name}" for name, size in others.items())
        raise InputError(f"{path} holds a stack of images ({sizes}). Save one page of it by itself.")
    return "".join(name if name in ("y", "x") else "b" if name in others else UNUSED for name in names)


def _ome_cube(group: Any, path: Path) -> xr.DataArray:
    pyramid = (ome := _ome(group))["multiscales"][0]
    array = group[(level := pyramid["datasets"][0])["path"]]
    # Before version 0.4 an axis is a bare name, and before 0.3 there are always five.
    axes = [axis if isinstance(axis, dict) else {"name": axis} for axis in pyramid.get("axes", "tczyx")]
    names = [axis["name"].lower() for axis in axes]
    cube = plain_cube(array, _named_axes(names, array.shape, path), None, path)
    labels = [str(channel.get("label", "")) for channel in ome.get("omero", {}).get("channels", [])]
    if len(labels) == cube.shape[2] > 1 and all(labels):
        cube = with_band_coords(cube, band_name=labels, wavelength=from_names(labels))
    steps = [step for part in (level, pyramid) for step in part.get("coordinateTransformations", [])]
    sizes = np.prod([np.ones(len(axes))] + [step["scale"] for step in steps if "scale" in step], axis=0)
    dpi = (
        UNITS_PER_INCH.get(axes[i].get("unit", ""), 0) / (sizes[i] or np.inf) for i in map(names.index, "xy")
    )
    return cube.assign_attrs(present(dpi=valid_dpi(dpi, 2)))
