"""From a result in memory to the job that writes it, with a record that repeats."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import xarray as xr

from hsbleed.core.errors import InputError, ignoring_warnings
from hsbleed.core.restoration import Restoration
from hsbleed.core.sources import files_behind
from hsbleed.core.tiles import strips
from hsbleed.io import stem_of
from hsbleed.io.opening import OPENED_WITH
from hsbleed.io.paths import PathLike
from hsbleed.pipeline.inputs import VERSO_REFERENCES
from hsbleed.pipeline.job import GUIDES, SIDES, Job
from hsbleed.pipeline.origin import Origin  # Pickles of 0.8.0 look for it here.
from hsbleed.runs.leaf import run_job
from hsbleed.runs.provenance import is_plain_name
from hsbleed.scripting.calls import public


@public
def save_folder(
    result: Restoration, folder: PathLike, name: str | None, overwrite: bool, removed: bool
) -> Path:
    """``Restoration.save``."""
    origin: Origin | None = vars(result).get("_origin")
    if origin is None or not origin.made(result):
        raise InputError(
            "This is not a whole result as restore gave it: it is one side of two, or its pixels, labels or "
            "confidence were edited. So no record could repeat it. Save the recto's, with corrections "
            "given as markup; or use hsbleed.save_result, or hsbleed.fill and save_cube."
        )
    if name is not None and not is_plain_name(name):
        raise InputError(f"The name {name!r} is no stem of a file. Give one without a folder, such as '12r'.")
    cubes = {role: side.original for role, side in zip(SIDES, result.sides, strict=False)}
    job, done = replace(origin.job, held=origin.guides, save_removed=removed), None
    named = _naming_files(job, cubes)
    if name is not None:
        names = (name, f"{name}.verso")[: len(cubes)]
    elif job.names or named:
        names = (named or job).stems
    else:
        names = (stem_of(cubes["recto"].attrs.get("source", "page")),) if len(cubes) == 1 else SIDES
    if named and (from_files := _reading_same(named, list(cubes.values()))):
        job, done = from_files, None if origin.warned is None else (result, origin.warned)
    else:
        # A copy gains the metadata of its format, so only a run from the copy gives the bytes that repeat.
        polarities = {bool(cube.attrs.get("negative")) for cube in cubes.values()}
        opening = {"negative": polarities.pop()} if len(polarities) == 1 else {}
        guides = {role: path for role, path in job.files.items() if role in GUIDES}
        job = replace(job, files=guides, held=cubes | job.held, opening=opening, page_numbers={})
    inputs = [file for cube in cubes.values() for file in files_behind(cube)]
    run_job(replace(job, names=names), Path(folder), overwrite=overwrite, also_read=inputs, done=done)
    return Path(folder, f"{names[0]}.json")


def _naming_files(job: Job, cubes: dict[str, xr.DataArray]) -> Job | None:
    """Return `job` with the files and pages that `cubes` came from. None if one came from no file."""
    if not all("source" in cube.attrs for cube in cubes.values()):
        return None
    files = {side: Path(cube.attrs["source"]) for side, cube in cubes.items()}
    pages = {side: int(cube.attrs["page"]) for side, cube in cubes.items() if "page" in cube.attrs}
    return replace(job, files=job.files | files, page_numbers=pages)


def _reading_same(job: Job, cubes: list[xr.DataArray]) -> Job | None:
    """Return `job` with the options that `cubes` were opened with, if its files still give exactly them."""
    options, of_verso = (cubes[side].encoding.get(OPENED_WITH, {}) for side in (0, -1))
    for role, name in VERSO_REFERENCES.items():
        if str(of_verso.get(name)) != str(options.get(name)):
            options = options | {role: of_verso.get(name)}
    with suppress(InputError), ignoring_warnings():  # The run gives the warnings.
        opened = Job.from_options(**options)
        job = replace(job, files=job.files | opened.files, opening=opened.opening)
        if all(map(_same, job.open_sides(), cubes)):
            return job
    return None


def _same(one: xr.DataArray, other: xr.DataArray) -> bool:
    is_alike = (one.shape, one.dtype) == (other.shape, other.dtype)
    return is_alike and all(one[rows].identical(other[rows].rename(one.name)) for rows in strips(one.shape))
