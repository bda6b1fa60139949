"""The layer to export, of a record, a stored result, a result in memory or a cube."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.errors import InputError
from hsbleed.core.restoration import Restoration
from hsbleed.core.sources import files_behind
from hsbleed.core.tiles import lazy_values
from hsbleed.exporting.crossings import crossings_of
from hsbleed.exporting.pictures import described_as
from hsbleed.io import as_cube, open_cube
from hsbleed.io.arrays.results import holds_result, open_result
from hsbleed.io.common.metadata import assembled
from hsbleed.runs.provenance import read_record
from hsbleed.runs.reopening import reopened

LAYERS = ("restored", "original", "removed", "crossings")
_AS_SAVED: dict[str, Any] = {"white": False, "negative": False, "pages": False}


def layer_of(source: Any, layer: str, opening: dict[str, Any]) -> tuple[xr.DataArray, list[Path]]:
    """Return a layer as a lazy cube, and the files that an export of it must not replace."""
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    files = [path] if path else []
    if path and path.suffix.lower() == ".json":
        record = read_record(path)
        files += [path.with_name(name) for name in record["outputs"]]
        files += [Path(entry["path"]) for entry in record["inputs"].values()]
        if layer == "restored":  # This needs none of the inputs, which may be far away by now.
            cube = open_cube(files[1], **_AS_SAVED | opening)
            cube = cube.assign_attrs(references=record["image"].get("references") or ())
            return cube, files + files_behind(cube)
        source = reopened(path)[0]
    elif path and holds_result(path):
        source = open_result(path)
    if isinstance(source, Restoration):
        files += files_behind(source.original)
        source = _of_result(source, layer)
    elif layer not in LAYERS[:2]:
        raise InputError(
            f"{path or 'The image'} is no result, so it has no layer {layer!r}. "
            "Give the record STEM.json of a restored page."
        )
    cube = open_cube(source, **opening) if opening else as_cube(source)
    return cube, files + files_behind(cube) + files_behind(source)


def _of_result(result: Restoration, layer: str) -> xr.DataArray:
    if layer == "removed":
        removed = result.removed.drop_vars("alpha", errors="ignore")
        return removed.assign_attrs(described_as(result.restored, "the removed optical density"))
    if layer == "crossings":
        mask = crossings_of(result)[..., np.newaxis]
        values = lazy_values(lambda *block: mask[block] * np.uint8(255), mask.shape, "u1")
        return assembled(values, {}, described_as(result.restored, "white where ink and bleed-through cross"))
    return result.restored if layer == "restored" else result.original
