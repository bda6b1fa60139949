"""A result that lies in a folder, opened from its record."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import name_of, with_values
from hsbleed.core.errors import InputError
from hsbleed.core.restoration import Restoration
from hsbleed.core.tiles import lazy_values, read_block
from hsbleed.io import open_cube
from hsbleed.io.common.history import as_restored
from hsbleed.io.masks import read_labels
from hsbleed.pipeline.job import Job
from hsbleed.pipeline.restoring import as_plane
from hsbleed.runs.provenance import is_same_run, read_record, recorded_job


def record_in(path: Path) -> Path | None:
    """Return `path` if it is a record, or the record of the only leaf in that folder. Otherwise None."""
    if not path.is_dir():
        return path if path.suffix.lower() == ".json" else None
    rectos = [file for file, record in records_in(path).items() if record["side"] == "recto"]
    if rectos[1:]:
        raise InputError(f"{path} holds {len(rectos)} results. Give the record of one, such as {rectos[0]}.")
    return rectos[0] if rectos else None


def records_in(folder: Path) -> dict[Path, dict[str, Any]]:
    """Return the records of the results in a folder, by their paths."""
    stems = sorted(file.name.removesuffix(".labels.png") for file in folder.glob("*.labels.png"))
    paths = (folder / f"{stem}.json" for stem in stems if not stem.startswith("._"))
    return {path: read_record(path) for path in paths if path.is_file()}


def reopened(path: Path) -> tuple[Restoration, Job]:
    """Return the side whose record is at `path`, with its verso from the same run, and their job."""
    job = recorded_job(path, {}, to_repeat=False)
    originals = job.open_sides()
    result = _side(path, job, originals)
    if result.record["side"] == "recto" and "verso" in job.files:
        verso = path.with_name(f"{job.stems[1]}.json")
        if is_same_run(result.record, read_record(verso)):  # The verso may have been restored alone since.
            result = replace(result, verso=_side(verso, job, originals))
    return result, job


def _side(path: Path, job: Job, originals: list[xr.DataArray]) -> Restoration:
    record = read_record(path)
    place = job.sides.index(record["side"])
    original, stem = originals[place], job.stems[place]
    saved = open_cube(path.with_name(record["outputs"][0]), white=False, negative=False, pages=False)
    if (saved.shape, saved.dtype) != (original.shape, original.dtype):
        raise InputError(f"{name_of(saved)} is not the restored image of {path}. Restore the page again.")
    values = lazy_values(lambda *block: read_block(saved, *block), saved.shape, saved.dtype)
    restored = as_restored(with_values(original, values), record["method"], record["fill"], job.preset)
    labels, confidence = read_labels(path.with_name(f"{stem}.labels.png"), original.shape), None
    if (name := f"{stem}.confidence.png") in record["outputs"]:
        levels = open_cube(path.with_name(name), negative=False).values[..., 0]
        confidence = as_plane(np.divide(levels, 255, dtype="f4"), original, "confidence")
    return Restoration(restored, as_plane(labels, original, "labels"), original, record, confidence)
