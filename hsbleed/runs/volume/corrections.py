"""What a user has done to a leaf's result since a batch made it. A later batch must not undo that."""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from hsbleed.core.errors import InputError, ignoring_warnings
from hsbleed.core.tiles import read_block, strips
from hsbleed.io import open_cube
from hsbleed.pipeline.job import GUIDES, Job
from hsbleed.runs.volume.state import State, options_id

# The last chunk of a PNG. Decoders do not notice if it is missing.
_PNG_END = b"IEND\xaeB`\x82"


def guides_in(folders: list[Path], job: Job) -> dict[str, Path]:
    """Return the STEM.markup.png and STEM.protect.png in each side's folder, if the method can use them."""
    found = {}
    for folder, stem, prefix in zip(folders, job.stems, ("", "verso_"), strict=False):
        for kind in ("markup", "protect") if job.recipe.row.markup else ("protect",):
            if os.path.isfile(path := folder / f"{stem}.{kind}.png"):  # noqa: PTH113 (the name may be too long)
                found[prefix + kind] = path
    return found


def with_saved_guides(job: Job, folder: Path, record: dict[str, Any] | None, state: State) -> Job:
    """Return `job` with the markup and protection that were saved with its results, or used for them."""
    used = {
        role: path
        for role, path in users_guides(record, state).items()
        if path.is_file()
        and ("verso" in job.files or "verso" not in role)
        and (job.recipe.row.markup or "markup" not in role)
        and (role not in job.files or job.stems[0] in state.options)
    }
    job = replace(job, files=job.files | guides_in([folder, folder], job) | used)
    # Strokes that were painted without teaching could damage the page with it.
    teach = record["requested"]["parameters"].get("teach") if record and "markup" in " ".join(used) else None
    if teach is not None and "teach" in job.recipe.with_defaults:
        job = replace(job, parameters={"teach": teach} | job.parameters)
    return job.anchored()


def has_own_options(job: Job, record: dict[str, Any], state: State) -> bool:
    """Whether a user made a result with options that neither `job` nor an earlier batch has."""
    of_batches = state.options.get(job.stems[0], [])
    return bool(of_batches) and options_id(job, record["requested"]) not in (*of_batches, options_id(job))


def users_guides(record: dict[str, Any] | None, state: State) -> dict[str, Path]:
    """Return the markup and protection of a result that no batch's input named, by role."""
    paths = {role: entry["path"] for role, entry in record["inputs"].items()} if record else {}
    return {role: Path(path) for role, path in paths.items() if role in GUIDES and path not in state.guides}


def is_retouched(path: Path) -> bool:
    """Whether an altered output is a valid image, which means that it was edited and not damaged."""
    with suppress(InputError, OSError), ignoring_warnings():
        cube = open_cube(path, white=False, negative=False, pages=False)
        for rows in strips(cube.shape):
            read_block(cube, rows)
        return path.suffix != ".png" or _PNG_END in path.read_bytes()
    return False
