"""A whole result in one NetCDF or Zarr file."""

import json
from pathlib import Path

import xarray as xr

from hsbleed.core.errors import InputError
from hsbleed.core.restoration import Restoration
from hsbleed.core.sources import files_behind
from hsbleed.io.arrays.datasets import open_group, variable_as_cube, write_dataset
from hsbleed.io.common.faults import reading
from hsbleed.io.common.history import with_history
from hsbleed.io.paths import NETCDF_SUFFIXES, PathLike, located, origin_attrs
from hsbleed.io.storage.atomic import staged

VERSO = "verso"


def save_result(result: Restoration, path: PathLike) -> None:
    """Save both sides of a result, each with its original, labels, confidence and record.

    `path` ends in ``.nc`` or ``.zarr``; the extra ``hsbleed[netcdf]`` or ``hsbleed[zarr]`` is needed.
    """
    path = Path(path)
    if path.suffix.lower() not in (*NETCDF_SUFFIXES, ".zarr"):
        raise InputError(f"Cannot save a whole result as {path}. Give a name that ends in .nc or .zarr.")
    sides = {"": result} | ({VERSO: result.verso} if result.verso else {})
    groups = {
        group: {"restored": with_history(side.restored, "the variable labels of this file")}
        | {"original": side.original, "labels": side.labels}
        | ({} if side.confidence is None else {"confidence": side.confidence})
        for group, side in sides.items()
    }
    notes = {group: {"record": json.dumps(side.record)} for group, side in sides.items()}
    if result.verso:
        notes[""]["verso_group"] = VERSO
    with staged(inputs=[file for side in sides.values() for file in files_behind(side.original)]) as staging:
        write_dataset(groups, notes, path, "zarr" if path.suffix.lower() == ".zarr" else "netcdf", staging)


def open_result(path: PathLike) -> Restoration:
    """Open what `save_result` wrote. The cubes are read when they are needed."""
    return _side(Path(path), located(Path(path))[0], "")


def holds_result(path: Path) -> bool:
    """Whether `path` is a file of `save_result`, and not of one cube."""
    return "record" in open_group(path, located(path)[0]).attrs


def _side(path: Path, kind: str, group: str) -> Restoration:
    dataset = open_group(path, kind, group)
    if "record" not in dataset.attrs:
        raise InputError(f"{path} holds no result of `save_result`. Open a single cube with `open_cube`.")
    with reading(path):
        origin = origin_attrs(path, kind, path)
        planes = {
            name: xr.DataArray(dataset[name].values, dims=("y", "x"), name=name)
            for name in ("labels", "confidence")
            if name in dataset
        }
        return Restoration(
            restored=variable_as_cube(dataset, "restored", path).assign_attrs(origin),
            labels=planes["labels"],
            original=variable_as_cube(dataset, "original", path).assign_attrs(origin),
            record=json.loads(dataset.attrs["record"]),
            confidence=planes.get("confidence"),
            verso=_side(path, kind, VERSO) if "verso_group" in dataset.attrs else None,
        )
