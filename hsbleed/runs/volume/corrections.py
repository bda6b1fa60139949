"""What a user has done to a leaf's result since a batch made it. A later batch must not undo that."""

import os
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hsbleed.core.errors import InputError, ignoring_warnings
from hsbleed.core.tiles import read_block, strips
from hsbleed.io import open_cube
from hsbleed.pipeline.job import GUIDES, SIDES, Job
from hsbleed.runs.provenance import changed_roles, described_inputs
from hsbleed.runs.volume.state import State, options_id

# The last chunk of a PNG. Decoders do not notice if it is missing.
_PNG_END = b"IEND\xaeB`\x82"
# The roles of each side's scan and masks.
_ROLES = {"recto": ("recto", "markup", "protect"), "verso": ("verso", "verso_markup", "verso_protect")}


@dataclass(frozen=True)
class LastRun:
    """The run that last restored one side of a leaf. It may have had that side alone, or as the other side.

    Attributes
    ----------
    inputs
        The record's entries for the side's scan and masks, by the roles that they have in the batch.
    is_own
        Whether the record is the side's own. If that is lost, the other side's record names the same files.
    """

    record: dict[str, Any]
    inputs: dict[str, Any]
    is_own: bool

    def users_guides(self, state: State) -> dict[str, Path]:
        """Return the markup and protection that no batch's input named, by role."""
        paths = {role: entry["path"] for role, entry in self.inputs.items() if role in GUIDES}
        return {role: Path(path) for role, path in paths.items() if path not in state.guides}


def last_runs(job: Job, records: list[dict[str, Any]]) -> dict[str, LastRun]:
    """Return the last run of each side of `job` that the leaf's `records` name."""
    runs: dict[str, LastRun] = {}
    for record in records:
        inputs = record["inputs"]
        for then, stem in zip(SIDES, record["requested"]["names"], strict=False):
            now, is_own = _side_in(job, record, then, stem), then == record["side"]
            if now and (now not in runs or is_own > runs[now].is_own):
                roles = zip(_ROLES[then], _ROLES[now], strict=True)
                runs[now] = LastRun(record, {new: inputs[old] for old, new in roles if old in inputs}, is_own)
    return runs


def _side_in(job: Job, record: dict[str, Any], then: str, stem: str) -> str | None:
    """Return the side of `job` that was the side `then` of a record: by its content, or else by its path."""
    scan, page = record["inputs"][then], record["requested"].get("page_numbers", {}).get(then)
    present, matches = described_inputs(job), {}
    for side, name in zip(job.sides, job.stems, strict=True):
        has_content = not changed_roles({side: scan}, {side: present[side]})
        has_path = scan["path"] == present[side]["path"]
        if (has_content or has_path) and page == job.page_numbers.get(side):
            matches[side] = has_content, has_path, name == stem
    return max(matches, key=matches.__getitem__, default=None)


def guides_in(folders: list[Path], job: Job) -> dict[str, Path]:
    """Return the STEM.markup.png and STEM.protect.png in each side's folder, if the method can use them."""
    found = {}
    for folder, stem, prefix in zip(folders, job.stems, ("", "verso_"), strict=False):
        for kind in ("markup", "protect") if job.recipe.row.markup else ("protect",):
            if os.path.isfile(path := folder / f"{stem}.{kind}.png"):  # noqa: PTH113 (the name may be too long)
                found[prefix + kind] = path
    return found


def with_saved_guides(job: Job, folder: Path, runs: dict[str, LastRun], state: State) -> tuple[Job, str]:
    """Return `job` with the masks that were saved with its results or used for them, and any warning."""
    used = {
        role: path
        for run in runs.values()
        for role, path in run.users_guides(state).items()
        if path.is_file()
        and (job.recipe.row.markup or "markup" not in role)
        and (role not in job.files or job.stems[0] in state.options)
    }
    # A mask stays with the side that it was used for, even if it is named after the other side.
    named = guides_in([folder, folder], job)
    saved = {role: path for role, path in named.items() if path not in used.values()}
    job = replace(job, files=job.files | saved | used).anchored()
    marked = [run.record for run in runs.values() if {"markup", "verso_markup"} & set(used) & set(run.inputs)]
    return _with_teaching(job, marked)


def _with_teaching(job: Job, records: list[dict[str, Any]]) -> tuple[Job, str]:
    """Return `job` with the setting of ``teach`` that these `records` had, and a warning if they disagree."""
    asked = {record["requested"]["parameters"].get("teach") for record in records}
    if asked <= {None} or "teach" not in job.recipe.with_defaults or job.parameters.get("teach") is not None:
        return job, ""
    # A leaf has one setting, and strokes that were painted without teaching could damage the page with it.
    taught = {bool(record["parameters"].get("teach")) for record in records}
    teach = asked.pop() if len(asked) == 1 else all(taught)
    warning = (
        "The markup of only one side taught, and a leaf has one setting, so now neither teaches. "
        "To teach on that side, restore it again with hsbleed restore."
    )
    return replace(job, parameters=job.parameters | {"teach": teach}), warning if any(taught) > teach else ""


def has_own_options(job: Job, record: dict[str, Any], state: State) -> bool:
    """Whether a user made a result with options that neither `job` nor an earlier batch has."""
    # An earlier batch may have paired the sides differently.
    stems = {job.stems[0], record["requested"]["names"][0]}
    of_batches = [options for stem in stems for options in state.options.get(stem, [])]
    return bool(of_batches) and options_id(job, record["requested"]) not in (*of_batches, options_id(job))


def is_retouched(path: Path) -> bool:
    """Whether an altered output is a valid image, which means that it was edited and not damaged."""
    with suppress(InputError, OSError), ignoring_warnings():
        cube = open_cube(path, white=False, negative=False, pages=False)
        for rows in strips(cube.shape):
            read_block(cube, rows)
        return path.suffix != ".png" or _PNG_END in path.read_bytes()
    return False
