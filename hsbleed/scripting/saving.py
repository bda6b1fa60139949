"""From a result in memory to the files of ``hsbleed restore``, with a record that repeats."""

import warnings
import zlib
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.errors import InputError, InputWarning
from hsbleed.core.restoration import Restoration
from hsbleed.core.tiles import read_block, strips
from hsbleed.io import output_name, source_files, stem_of, write_cube
from hsbleed.io.opening import OPENED_WITH
from hsbleed.io.storage.atomic import Staging, staged
from hsbleed.runs.guides import with_guides
from hsbleed.runs.job import SIDES, Job
from hsbleed.runs.leaf import run_job


@dataclass(frozen=True)
class Origin:
    """What it takes to make a result again, beside its originals.

    `job` names those of the `guides` that came from files. `warned` holds the warnings of the run, and
    is None for a result that was reopened. `labels` is the `checksum` of the result's own.
    """

    job: Job
    guides: dict[str, np.ndarray]
    warned: frozenset[str] | None
    labels: int


def sides_of(result: Restoration) -> list[Restoration]:
    return [result] if result.verso is None else [result, result.verso]


def checksum(result: Restoration) -> int:
    """Tells whether the labels or the confidence of either side were edited."""
    total = 0
    for side in sides_of(result):
        for plane in (side.labels,) if side.confidence is None else (side.labels, side.confidence):
            for rows in strips(plane.shape):
                total = zlib.crc32(np.ascontiguousarray(plane.variable[rows].values).data, total)
    return total


def save_folder(
    result: Restoration, origin: Origin | None, folder: Path, name: str | None, overwrite: bool, removed: bool
) -> Path:
    """``Restoration.save``."""
    if origin is None or origin.labels != checksum(result):
        raise InputError(
            "This is not a whole result as restore gave it: it is one side of two, or its labels or its "
            "confidence were edited. So no record could repeat it. Save the recto's, with corrections "
            "given as markup; or use hsbleed.save_result, or hsbleed.fill and save_cube."
        )
    if name is not None and (name != Path(name).name or name in ("", "..")):
        raise InputError(f"The name {name!r} is no stem of a file. Give one without a folder, such as '12r'.")
    cubes = [side.original for side in sides_of(result)]
    job = replace(origin.job, names=_stems(cubes, name, origin.job), save_removed=removed)
    from_files = _from_files(job, cubes)
    inputs = [file for cube in cubes for file in source_files(cube)]
    with staged(inputs=inputs, overwrite=overwrite) as staging:
        staging.check(*(folder / f"{stem}.json" for stem in job.stems))
        job = from_files or _from_copies(job, cubes, folder, staging)
        job = with_guides(job, origin.guides, cubes, folder, staging)
    # A copy gains the metadata of its format, so only a run from the copy gives the bytes that repeat.
    done = (result, origin.warned) if from_files and origin.warned is not None else None
    run_job(job, folder, overwrite=overwrite, also_read=inputs, done=done)
    return folder / f"{job.stems[0]}.json"


def _stems(cubes: list[xr.DataArray], name: str | None, job: Job) -> tuple[str, ...]:
    if name is not None:
        return (name, f"{name}.verso")[: len(cubes)]
    if job.names:
        return job.names
    if not all("source" in cube.attrs for cube in cubes):
        return (stem_of(cubes[0].attrs.get("source", "page")),) if len(cubes) == 1 else SIDES
    return replace(job, **_places(cubes)).stems


def _places(cubes: list[xr.DataArray]) -> dict[str, Any]:
    sides = dict(zip(SIDES, cubes, strict=False))
    return {
        "files": {side: Path(cube.attrs["source"]) for side, cube in sides.items()},
        "page_numbers": {
            side: int(cube.attrs["page"]) for side, cube in sides.items() if "page" in cube.attrs
        },
    }


def _from_files(job: Job, cubes: list[xr.DataArray]) -> Job | None:
    """The job that reads `cubes` from their files, if those still give exactly them."""
    if not all("source" in cube.attrs for cube in cubes):
        return None
    places = _places(cubes)
    with suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # The run gives them.
        named = Job.from_options(**places["files"], **cubes[0].encoding.get(OPENED_WITH, {}))
        job = replace(job, files=job.files | named.files, opening=named.opening)
        job = replace(job, page_numbers=places["page_numbers"])
        if all(_same(job.open(side), cube) for side, cube in zip(job.sides, cubes, strict=True)):
            return job
    return None


def _same(one: xr.DataArray, other: xr.DataArray) -> bool:
    def metadata(cube: xr.DataArray) -> xr.Dataset:
        return cube.coords.to_dataset().assign_attrs(cube.attrs)

    return (
        (one.shape, one.dtype) == (other.shape, other.dtype)
        and metadata(one).identical(metadata(other))
        and all(
            np.array_equal(read_block(one, rows), read_block(other, rows), equal_nan=one.dtype.kind == "f")
            for rows in strips(one.shape)
        )
    )


def _from_copies(job: Job, cubes: list[xr.DataArray], folder: Path, staging: Staging) -> Job:
    files = dict(job.files)
    for side, stem, cube in zip(SIDES, job.stems, cubes, strict=False):
        files[side] = folder / output_name(cube, f"{stem}.input")
        write_cube(cube, files[side], staging)
    polarities = {bool(cube.attrs.get("negative")) for cube in cubes}
    return replace(job, files=files, opening={"negative": polarities.pop()} if len(polarities) == 1 else {})
