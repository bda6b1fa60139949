"""A result that lies in a folder, opened from its record."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import DIMS, with_values
from hsbleed.core.errors import InputError
from hsbleed.core.restoration import Restoration
from hsbleed.core.tiles import lazy_values, read_block
from hsbleed.io import open_cube
from hsbleed.io.common.history import as_restored
from hsbleed.io.masks import read_labels
from hsbleed.pipeline.job import Job
from hsbleed.runs.provenance import read_record, recorded_job


def record_in(path: Path) -> Path | None:
    """The record that `path` is, or that of the one leaf in a folder of results. None for anything else."""
    if not path.is_dir():
        return path if path.suffix.lower() == ".json" else None
    rectos = [file for file, record in records_in(path).items() if record["side"] == "recto"]
    if rectos[1:]:
        raise InputError(f"{path} holds {len(rectos)} results. Give the record of one, such as {rectos[0]}.")
    return rectos[0] if rectos else None


def records_in(folder: Path) -> dict[Path, dict[str, Any]]:
    """The records of the results in a folder, by their paths."""
    stems = sorted(file.name.removesuffix(".labels.png") for file in folder.glob("*.labels.png"))
    paths = (folder / f"{stem}.json" for stem in stems if not stem.startswith("._"))
    return {path: read_record(path) for path in paths if path.is_file()}


def reopened(path: Path) -> tuple[Restoration, Job]:
    """The side whose record is at `path`, with its verso if it is a recto, and the job that made it."""
    record = read_record(path)
    moved = {}
    for role, entry in record["inputs"].items():
        if not (place := Path(entry["path"])).exists():
            moved[role] = path.with_name(place.name or path.name)
            if not moved[role].exists():
                raise InputError(
                    f"{place}, an input of {path}, is missing. Put it back, or put it beside the record."
                )
    job = recorded_job(path, moved, to_repeat=False)
    originals = dict(zip(job.sides, job.open_sides(), strict=True))
    result = _side(path, job, originals)
    if record["side"] == "recto" and "verso" in job.files:
        result = replace(result, verso=_side(path.with_name(f"{job.stems[1]}.json"), job, originals))
    return result, job


def _side(path: Path, job: Job, originals: dict[str, xr.DataArray]) -> Restoration:
    record = read_record(path)
    original, stem = originals[record["side"]], job.stems[job.sides.index(record["side"])]
    saved = open_cube(path.with_name(record["outputs"][0]), white=False, negative=False, pages=False)
    if (saved.shape, saved.dtype) != (original.shape, original.dtype):
        raise InputError(
            f"{saved.attrs['source']} is not the restored image that {path} records. Restore the page again."
        )
    values = lazy_values(lambda *block: read_block(saved, *block), saved.shape, saved.dtype)
    restored = as_restored(with_values(original, values), record["method"], record["fill"], job.preset)
    labels = read_labels(path.with_name(f"{stem}.labels.png"), original.shape)
    confidence = None
    if (name := f"{stem}.confidence.png") in record["outputs"]:
        levels = open_cube(path.with_name(name), negative=False).values[..., 0]
        confidence = xr.DataArray(np.divide(levels, 255, dtype="f4"), dims=DIMS[:2], name="confidence")
    return Restoration(
        restored, xr.DataArray(labels, dims=DIMS[:2], name="labels"), original, record, confidence
    )
