"""One leaf of a batch: restored unless its results are there already, and never raising."""

import glob
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hsbleed.core.errors import InputError, as_written
from hsbleed.core.formats import LaterFormatError
from hsbleed.core.version import VERSION
from hsbleed.runs.job import Job
from hsbleed.runs.leaf import PICTURES, run_job
from hsbleed.runs.provenance import changed_roles, described_inputs, outputs_are_intact, read_record


@dataclass(frozen=True)
class Outcome:
    """The records of a leaf's sides, or else why it failed."""

    records: list[dict[str, Any]] = field(default_factory=list)
    error: str | None = None
    reused: bool = False
    replaced_release: str | None = None  # of the results that were there, if not this one


def outcome_of(job: Job, folder: Path, overwrite: bool) -> Outcome:
    """Bring a leaf's results up to date. With `overwrite`, make them anew whatever is there."""
    try:
        earlier, current = ([], False) if overwrite else _earlier_records(job, folder)
        if current:
            return Outcome(earlier, reused=True)
        release = next((record["version"] for record in earlier if record["version"] != VERSION), None)
        records = run_job(job, folder, overwrite=overwrite or _was_begun(job, folder))
        return Outcome(records, replaced_release=release)
    except (InputError, OSError) as error:
        return Outcome(error=as_written(error))
    except MemoryError:
        return Outcome(error="The memory ran out. Run again with fewer --workers.")
    except Exception as error:
        return Outcome(
            error=f"{type(error).__name__}: {error}. For details, run hsbleed restore on this leaf."
        )


def _was_begun(job: Job, folder: Path) -> bool:
    """Whether files under this leaf's names are hsbleed's own, and not somebody's work under a like name."""
    return any(
        (folder / f"{stem}.json").exists()
        or all((folder / f"{stem}.{kind}.png").exists() for kind in PICTURES)
        # A kill while the files were being renamed leaves the record's draft.
        or any(folder.glob(f".{glob.escape(stem)}.json.*.partial"))
        for stem in job.stems
    )


def _earlier_records(job: Job, folder: Path) -> tuple[list[dict[str, Any]], bool]:
    """The leaf's records, and whether they are up to date. Raises if they belong to something else."""
    paths = [path for stem in job.stems if (path := folder / f"{stem}.json").exists()]
    if not paths:
        return [], False
    present, records, changed = described_inputs(job), [], False
    for path in paths:
        try:
            record = read_record(path)
        except LaterFormatError:
            raise
        except InputError:
            if all(path.with_suffix(f".{kind}.png").exists() for kind in PICTURES):
                changed = True  # It is ours, and was emptied or altered.
                continue
            raise InputError(
                f"{path} is in the way: it is not a record that this hsbleed can read. "
                "Choose another folder, or give --overwrite."
            ) from None
        roles = changed_roles(record["inputs"], present)
        source = Path(record["inputs"][record["side"]]["path"])
        if record["side"] in roles and source.exists() and source not in job.files.values():
            raise InputError(
                f"{path} belongs to the result of another input, {source}. "
                "Choose another folder, or give --overwrite."
            )
        records.append(record)
        changed |= bool(roles)
    complete = (
        not changed
        and len(paths) == len(job.stems)
        and all(
            record["version"] == VERSION
            and _without_files(record["requested"], job) == _without_files(job.settings, job)
            and outputs_are_intact(record, folder)
            for record in records
        )
    )
    return records, complete


def _without_files(settings: dict[str, Any], job: Job) -> dict[str, Any]:
    """Files are compared by their content, not by where they lie."""
    parameters = {name: value for name, value in settings["parameters"].items() if name not in job.inputs}
    return settings | {"parameters": parameters}
