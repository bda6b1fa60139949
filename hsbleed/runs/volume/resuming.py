"""One leaf of a batch: restored unless its results are there already, and never raising."""

import glob
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from hsbleed.core.errors import InputError, as_written
from hsbleed.core.formats import LaterFormatError
from hsbleed.core.version import VERSION
from hsbleed.io.storage.replacement import Overwrite
from hsbleed.pipeline.job import GUIDES, Job
from hsbleed.runs.leaf import run_job
from hsbleed.runs.outputs import PICTURES
from hsbleed.runs.provenance import (
    altered_outputs,
    changed_roles,
    checksums_by_key,
    described_inputs,
    input_files,
    job_in,
    read_record,
)
from hsbleed.runs.volume.corrections import (
    guides_in,
    has_users_guides,
    is_corrected,
    is_retouched,
    with_saved_guides,
)
from hsbleed.runs.volume.state import options_id, read_state

_REMEDY = "Choose another folder, or give --overwrite."


@dataclass(frozen=True)
class Outcome:
    """The records of a leaf's sides, or else why it failed."""

    records: list[dict[str, Any]] = field(default_factory=list)
    error: str | None = None
    reused: bool = False
    replaced_release: str | None = None  # of the results that were there, if not this one
    note: str = ""  # why the batch's options were not applied

    @property
    def messages(self) -> list[str]:
        """What the user must be told of this leaf."""
        if self.error:
            return [f"not restored. {self.error}"]
        return [*self.records[0]["warnings"], *filter(None, [self.note])]


def outcome_of(job: Job, folder: Path, overwrite: bool) -> Outcome:
    """Bring a leaf's results up to date. With `overwrite`, make them anew whatever is there."""
    try:
        return _updated(job, folder, overwrite)
    except (InputError, OSError) as error:
        return Outcome(error=as_written(error))
    except MemoryError:
        return Outcome(error="The memory ran out. Run again with fewer --workers.")
    except Exception as error:
        return Outcome(
            error=f"{type(error).__name__}: {error}. For details, run hsbleed restore on this leaf."
        )


def _updated(job: Job, folder: Path, overwrite: bool) -> Outcome:
    records, state = _earlier_records(job, folder, overwrite), read_state(folder)
    if records:  # The inputs are compared several times below, but read only once.
        job = replace(job, checksums=checksums_by_key({it: it for it in input_files(job)}, job.checksums))
    if source := other_input(job, records):
        if saved := guides_in([folder, folder], job):
            mask = next(iter(saved.values()))
            raise InputError(f"{mask} was saved for another input, {source}. Choose another folder.")
        if not overwrite:
            path = folder / f"{next(iter(records))}.json"
            raise InputError(f"{path} belongs to the result of another input, {source}. {_REMEDY}")
        records = {}
    first = records.get(job.stems[0])
    job = with_saved_guides(job, folder, first, state)
    if overwrite or not records:
        return Outcome(run_job(job, folder, overwrite=overwrite or _own_files(job, folder, records)))

    earlier, present = list(records.values()), described_inputs(job)
    changed = {role for record in earlier for role in changed_roles(record["inputs"], present)}
    altered = [folder / name for record in earlier for name in altered_outputs(record, folder)]
    is_whole = len(earlier) == len(job.stems) and all(path.exists() for path in altered)
    if retouched := next(filter(is_retouched, altered), None):
        return _kept(earlier, is_whole and not changed, f"{retouched.name} was edited by hand")
    corrected = any(is_corrected(job, record, state) for record in earlier)
    if corrected or (changed & set(job.sides) and any(has_users_guides(each, state) for each in earlier)):
        reason = f"{job.stems[0]} was corrected with its own options or masks"
        if first and changed and changed <= set(GUIDES) & set(job.files) and _has_same_leaf(first, job):
            own = replace(job_in(first, job.inputs), checksums=job.checksums)  # Only its masks are new.
            return Outcome(
                run_job(own, folder, overwrite=_own_files(job, folder, records)), note=_note(reason)
            )
        return _kept(earlier, is_whole and not altered and not changed & set(job.sides), reason)

    release = next((record["version"] for record in earlier if record["version"] != VERSION), None)
    has_same_options = all(
        options_id(job, each["requested"]) == options_id(job)
        and each["requested"]["parameters"].get("teach") == job.parameters.get("teach")
        for each in earlier
    )
    if is_whole and has_same_options and not (changed or altered or release):
        return Outcome(earlier, reused=True)
    return Outcome(run_job(job, folder, overwrite=_own_files(job, folder, records)), replaced_release=release)


def _has_same_leaf(record: dict[str, Any], job: Job) -> bool:
    return tuple(record["requested"]["names"]) == job.stems


def _note(reason: str) -> str:
    return f"{reason}, and keeps that. To restore it like the other leaves, give --overwrite."


def _kept(records: list[dict[str, Any]], is_usable: bool, reason: str) -> Outcome:
    if not is_usable:
        raise InputError(f"{reason}, but its inputs have changed or its result is incomplete. {_REMEDY}")
    return Outcome(records, reused=True, note=_note(reason))


def other_input(job: Job, records: dict[str, dict[str, Any]]) -> str | None:
    """The input of earlier `records`, if it has both another path and another content than the job's."""
    for record in records.values():
        present, source = described_inputs(job), record["inputs"][record["side"]]
        is_same = (not changed_roles({side: source}, {side: present[side]}) for side in job.sides)
        if Path(source["path"]) not in job.files.values() and not any(is_same):
            return str(source["path"])
    return None


def _earlier_records(job: Job, folder: Path, overwrite: bool) -> dict[str, dict[str, Any]]:
    """The leaf's sound records, by stem. Raises if a file of such a name is something else."""
    records = {}
    for stem in job.stems:
        try:
            records[stem] = read_record(path := folder / f"{stem}.json")
        except InputError as error:
            if overwrite or not path.exists():
                continue
            if isinstance(error, LaterFormatError):
                raise
            if not _has_pictures(folder, stem):  # With them it is ours, and was damaged.
                raise InputError(
                    f"{path} is in the way: it is not a record that this hsbleed can read. {_REMEDY}"
                ) from None
    return records


def _has_pictures(folder: Path, stem: str) -> bool:
    return all((folder / f"{stem}.{kind}.png").exists() for kind in PICTURES)


def _own_files(job: Job, folder: Path, records: dict[str, dict[str, Any]]) -> Overwrite:
    """The files under this leaf's names that hsbleed wrote. If a record was lost, any of them may be."""
    for stem in set(job.stems) - set(records):
        # A kill while the files were being renamed leaves the record's draft.
        if _has_pictures(folder, stem) or any(folder.glob(f".{glob.escape(stem)}.json.*.partial")):
            return True
    return {
        folder / name for stem, record in records.items() for name in (f"{stem}.json", *record["outputs"])
    }
