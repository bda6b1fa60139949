"""Run a job into a folder, and write all of its outputs or none."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hsbleed.core.checksums import in_background
from hsbleed.core.errors import InputError, collecting_warnings, ignoring_warnings
from hsbleed.core.restoration import Restoration
from hsbleed.core.sources import files_behind
from hsbleed.io import output_name, write_cube
from hsbleed.io.common.faults import warn
from hsbleed.io.masks import write_markup, write_protect
from hsbleed.io.storage.atomic import Staging, staged
from hsbleed.io.storage.replacement import Overwrite, check_output_folder
from hsbleed.pipeline.job import SIDES, Job
from hsbleed.pipeline.restoring import restored_leaf
from hsbleed.runs import provenance
from hsbleed.runs.outputs import output_names, write_side


def run_job(
    job: Job,
    folder: Path,
    *,
    overwrite: Overwrite = False,
    save_training: Path | None = None,
    also_read: Sequence[Path] = (),
    done: tuple[Restoration, frozenset[str]] | None = None,
) -> list[dict[str, Any]]:
    """Restore a leaf into `folder`, and return each side's record as it was saved.

    The files in `also_read` are protected as inputs, though the job does not name them. If the job was
    `done` already, give its result and the warnings that came with it.
    """
    job = job.anchored()
    job.check()
    if save_training and "training" not in job.recipe.with_defaults:
        raise InputError(f"The method {job.method!r} learns nothing that could be saved: choose 'dual-mrf'.")
    check_output_folder(folder, job.files.values())
    with collecting_warnings() as warned, staged(inputs=also_read, overwrite=overwrite) as staging:
        job, places = _with_inputs_saved(job, folder, staging)
        staging.protect(provenance.input_files(job))
        cubes = job.open_sides()
        staging.protect(file for cube in cubes for file in files_behind(cube))
        for cube, stem in zip(cubes, job.stems, strict=True):
            staging.check(*(folder / name for name in [*output_names(cube, stem), f"{stem}.json"]))
        training = staging.path(save_training) if save_training else None
        described = in_background(partial(provenance.described_inputs, job))

        result, earlier_warnings = done or (restored_leaf(job, cubes), frozenset())
        if training and not result.record["findings"].get("training"):
            raise InputError(
                "Nothing was learned from this leaf, so there is no training to save. "
                "Choose a leaf with writing and bleed-through, whose sides can be registered."
            )
        if training:
            training.write_bytes(_as_json(result.record["findings"]["training"]))
        inputs = {role: entry | places.get(role, {}) for role, entry in described.result().items()}
        on_disk: dict[str, Any] = {"requested": job.settings, "inputs": inputs}
        records = [side.record | on_disk for side in result.sides]
        for side, record, stem in zip(result.sides, records, job.stems, strict=True):
            record["outputs"] = names = write_side(side, folder, stem, job.save_removed, staging)
            files = dict(item for name in names for item in staging.drafts_of(folder / name).items())
            record["output_sha256"] = provenance.checksums_by_key(files, staging.checksums)
        # The records come last: where one exists, the rest is complete.
        for record, stem in zip(records, job.stems, strict=True):
            record["warnings"] = sorted(warned | earlier_warnings)
            _remove_stale_outputs(folder / f"{stem}.json", record["outputs"], staging)
            staging.path(folder / f"{stem}.json").write_bytes(_as_json(record))
    return records


def _with_inputs_saved(job: Job, folder: Path, staging: Staging) -> tuple[Job, dict[str, dict[str, str]]]:
    """Write the inputs that exist only in memory, so that the record can name them.

    Returns the job that reads their drafts, and by role the path that each file will have.
    """
    # Making this folder also finds out early whether the output can be written.
    scratch = staging.scratch_folder(folder / f"{job.stems[0]}.inputs")
    unsaved = {role: value for role, value in job.held.items() if not _is_in_file(job, role)}
    if unsaved:
        staging.check(*(folder / f"{stem}.json" for stem in job.stems))
        staging.protect(path for role, path in job.inputs.items() if role not in unsaved)
    names = {}
    for role, value in unsaved.items():
        stem, kind = job.stems[role.startswith("verso")], role.removeprefix("verso_")
        if role in SIDES:
            names[role] = output_name(value, f"{stem}.input")
            write_cube(value, folder / names[role], staging)
        else:
            names[role] = f"{stem}.{kind}.png"
            (write_markup if kind == "markup" else write_protect)(staging.path(folder / names[role]), value)
    staging.link_drafts(scratch)
    files = job.files | {role: scratch / name for role, name in names.items()}
    places = {role: {"path": str(folder.resolve() / name)} for role, name in names.items()}
    return replace(job, files=files, held={}, names=job.stems).anchored(), places


def _is_in_file(job: Job, role: str) -> bool:
    """Whether the job names a file that holds the same markup or protection as it has in memory."""
    with suppress(InputError), ignoring_warnings():  # The run gives the warnings.
        if role in job.files:
            return np.array_equal(replace(job, held={}).guides(job.open_sides())[role], job.held[role])
    return False


def _remove_stale_outputs(record_path: Path, outputs: list[str], staging: Staging) -> None:
    """Remove the files of an earlier result that the new one lacks, so that they are not taken for new."""
    with suppress(InputError):  # There is no earlier record.
        earlier, folder = provenance.read_record(record_path), record_path.parent
        own = (name for name in earlier["outputs"] if name.startswith(f"{record_path.stem}."))
        stale = [name for name in own if name not in outputs and (folder / name).exists()]
        if altered := provenance.altered_outputs(earlier | {"outputs": stale}, folder):
            warn(f"{folder / altered[0]} belongs to the earlier result. It was kept, since it was edited.")
        for name in () if altered else stale:
            with suppress(InputError):  # It is an input now.
                staging.remove(folder / name)


def _as_json(content: Any) -> bytes:
    return (json.dumps(content, indent=2, allow_nan=False) + "\n").encode()
