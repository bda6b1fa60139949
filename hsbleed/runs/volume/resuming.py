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
from hsbleed.pipeline.job import GUIDES, Job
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
        return [*self.records[0]["warnings"], *filter(None, [self.note])]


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
        records = {}
    first, earlier = records.get(job.stems[0]), list(records.values())
    job = corrections.with_saved_guides(job, folder, first, state)
    run = partial(run_job, folder=folder, overwrite=overwrite or _own_files(job, folder, records))
    if overwrite or not records:
        return Outcome(run(job))

    present = provenance.described_inputs(job)
    changed = {role for record in earlier for role in provenance.changed_roles(record["inputs"], present)}
    altered = [folder / name for record in earlier for name in provenance.altered_outputs(record, folder)]
    is_whole = len(earlier) == len(job.stems) and all(path.exists() for path in altered)
    if retouched := next(filter(corrections.is_retouched, altered), None):
        return _kept(earlier, is_whole and not changed, f"{retouched.name} was edited by hand")

    guides = {role for record in earlier for role in corrections.users_guides(record, state)}
    has_new_scan = bool(changed & set(job.sides))
    loses_guides = guides - set(job.files) or (guides and has_new_scan)
    if loses_guides or any(corrections.has_own_options(job, record, state) for record in earlier):
        reason = f"{job.stems[0]} was corrected with its own options or masks"
        only_masks_changed = changed and changed <= set(GUIDES) & set(job.files)
        if first and only_masks_changed and tuple(first["requested"]["names"]) == job.stems:
            own = replace(provenance.job_in(first, job.inputs), checksums=job.checksums)
            return Outcome(run(own), note=f"{reason}, {_KEPT}")
        return _kept(earlier, is_whole and not altered and not has_new_scan, reason)

    release = next((record["version"] for record in earlier if record["version"] != VERSION), None)
    asked = [(options_id(job, it["requested"]), it["requested"]["parameters"].get("teach")) for it in earlier]
    has_same_options = all(each == (options_id(job), job.parameters.get("teach")) for each in asked)
    if is_whole and has_same_options and not (changed or altered or release):
        return Outcome(earlier, reused=True)
    return Outcome(run(job), replaced_release=release)


def _kept(records: list[dict[str, Any]], is_usable: bool, reason: str) -> Outcome:
    if not is_usable:
        raise InputError(f"{reason}, but its inputs have changed or its result is incomplete. {_REMEDY}")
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
