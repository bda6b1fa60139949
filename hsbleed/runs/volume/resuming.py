"""Decides whether a leaf of a batch is restored, left alone or refused."""

import glob
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from hsbleed.core.errors import InputError, as_written
from hsbleed.core.formats import LaterFormatError
from hsbleed.core.version import VERSION
from hsbleed.io.storage.replacement import Overwrite
from hsbleed.pipeline.job import GUIDES, SIDES, Job
from hsbleed.runs import provenance
from hsbleed.runs.leaf import run_job
from hsbleed.runs.outputs import PICTURES
from hsbleed.runs.volume import corrections
from hsbleed.runs.volume.state import options_id, read_state

_REMEDY = "Choose another folder, or give --overwrite."
_KEPT = "and stays so. To restore it like the other leaves, give --overwrite."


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
        warnings = dict.fromkeys(warning for record in self.records for warning in record["warnings"])
        return [*warnings, *filter(None, [self.note])]


Results = list[tuple[Job, Outcome]]


def outcome_of(job: Job, folder: Path, overwrite: bool) -> Outcome:
    """Bring a leaf's results up to date. With `overwrite`, always remake them. Never raises."""
    try:
        return _updated(job, folder, overwrite)
    except (InputError, OSError) as error:
        return Outcome(error=as_written(error))
    except MemoryError:
        return Outcome(error="The memory ran out. Run again with fewer --workers.")
    except Exception as error:
        return Outcome(error=f"{type(error).__name__}: {error}. For details, run hsbleed restore on it.")


def _updated(job: Job, folder: Path, overwrite: bool) -> Outcome:
    records, state = _earlier_records(job, folder, overwrite), read_state(folder)
    if records:  # The inputs are compared several times below, but read only once.
        files = {file: file for file in provenance.input_files(job)}
        job = replace(job, checksums=provenance.checksums_by_key(files, job.checksums))
    if source := other_input(job, records.values()):
        if mask := next(iter(corrections.guides_in([folder, folder], job).values()), None):
            raise InputError(f"{mask} was saved for another input, {source}. Choose another folder.")
        if not overwrite:
            path = folder / f"{next(iter(records))}.json"
            raise InputError(f"{path} belongs to the result of another input, {source}. {_REMEDY}")
        records = {stem: record for stem, record in records.items() if not other_input(job, [record])}
    earlier = list(records.values())
    runs = corrections.last_runs(job, earlier)
    job, note = corrections.with_saved_guides(job, folder, runs, state)
    run = partial(run_job, folder=folder, overwrite=overwrite or _own_files(job, folder, records))
    if overwrite or not records:
        return Outcome(run(job), note=note)

    present = provenance.described_inputs(job)
    differing = {role for record in earlier for role in provenance.changed_roles(record["inputs"], present)}
    # Scans and masks are compared side by side, since a user may have swapped the sides or left one out.
    used = {role: entry for last in runs.values() for role, entry in last.inputs.items()}
    changed = {role for role in provenance.changed_roles(used, present) if role in SIDES + GUIDES}
    changed |= differing - {*SIDES, *GUIDES}
    new_scans = changed & set(job.sides) & set(used)
    altered = [folder / name for record in earlier for name in provenance.altered_outputs(record, folder)]
    is_whole = sum(last.is_own for last in runs.values()) == len(job.sides) and all(map(Path.exists, altered))
    if retouched := next(filter(corrections.is_retouched, altered), None):
        return _kept(earlier, f"{retouched.name} was edited by hand", is_whole, changed)

    guides = {role for last in runs.values() for role in last.users_guides(state)}
    loses_guides = guides - set(job.files) or (guides and new_scans)
    own = [stem for stem, record in records.items() if corrections.has_own_options(job, record, state)]
    if loses_guides or own:
        reason = f"{(own or job.stems)[0]} was corrected with its own options or masks"
        if changed and changed <= set(GUIDES) & set(job.files):
            first = earlier[0]
            is_one_run = all(provenance.is_same_run(first, record) for record in earlier)
            if is_one_run and tuple(first["requested"]["names"]) == job.stems:
                again = replace(provenance.job_in(first, job.inputs), checksums=job.checksums)
                return Outcome(run(again), note=f"{reason}, {_KEPT}")
            reason += " (to apply its changed masks, use hsbleed restore)"
        return _kept(earlier, reason, is_whole and not altered, new_scans)

    release = next((record["version"] for record in earlier if record["version"] != VERSION), None)
    asked = [(options_id(job, it["requested"]), it["requested"]["parameters"].get("teach")) for it in earlier]
    has_same_options = all(each == (options_id(job), job.parameters.get("teach")) for each in asked)
    if is_whole and has_same_options and not (differing or altered or release):
        return Outcome(earlier, reused=True)
    return Outcome(run(job), replaced_release=release, note=note)


def _kept(records: list[dict[str, Any]], reason: str, is_whole: bool, changed: set[str]) -> Outcome:
    if not is_whole:
        raise InputError(f"{reason}, but the leaf's result is incomplete or damaged. {_REMEDY}")
    if roles := ", ".join(sorted(changed)).replace("_", " "):
        raise InputError(f"{reason}, but its inputs have changed ({roles}). {_REMEDY}")
    return Outcome(records, reused=True, note=f"{reason}, {_KEPT}")


def other_input(job: Job, records: Iterable[dict[str, Any]]) -> str | None:
    """Return the input of earlier `records`, if both its path and its content differ from the job's."""
    for record in records:
        present, source = provenance.described_inputs(job), record["inputs"][record["side"]]
        differs = all(provenance.changed_roles({side: source}, {side: present[side]}) for side in job.sides)
        if differs and Path(source["path"]) not in job.files.values():
            return source["path"]
    return None


def _earlier_records(job: Job, folder: Path, overwrite: bool) -> dict[str, dict[str, Any]]:
    """Return the leaf's valid records, by stem. Raises if a file of such a name is something else."""
    records = {}
    for stem in job.stems:
        try:
            records[stem] = provenance.read_record(path := folder / f"{stem}.json")
        except InputError as error:
            if overwrite or not path.exists():
                continue
            if isinstance(error, LaterFormatError):
                raise
            if not _has_pictures(folder, stem):  # Beside the pictures, it is a damaged record.
                raise InputError(f"{path} is in the way: it is not a readable record. {_REMEDY}") from None
    return records


def _has_pictures(folder: Path, stem: str) -> bool:
    return all((folder / f"{stem}.{kind}.png").exists() for kind in PICTURES)


def _own_files(job: Job, folder: Path, records: dict[str, dict[str, Any]]) -> Overwrite:
    """Return the files of this leaf that hsbleed wrote, or True (all of them) if a record was lost."""
    for stem in set(job.stems) - set(records):
        # A kill while the files were being renamed leaves the record's draft.
        if _has_pictures(folder, stem) or any(folder.glob(f".{glob.escape(stem)}.json.*.partial")):
            return True
    return {folder / name for stem in records for name in (f"{stem}.json", *records[stem]["outputs"])}
