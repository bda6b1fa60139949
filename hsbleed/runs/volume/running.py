"""Restore a whole volume."""

import os
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from hsbleed.core.errors import InputError, as_advised
from hsbleed.core.progress import tracked
from hsbleed.io.common.faults import warn
from hsbleed.io.storage.atomic import staged
from hsbleed.io.storage.replacement import check_output_folder
from hsbleed.pipeline.job import OPENING, REFERENCES, Job
from hsbleed.runs.provenance import checksums_by_key
from hsbleed.runs.volume.paging import one_file_targets, write_one_file
from hsbleed.runs.volume.planning import planned_jobs
from hsbleed.runs.volume.resuming import Outcome
from hsbleed.runs.volume.scheduling import run_locally, run_on_cluster
from hsbleed.runs.volume.state import note_start, options_id
from hsbleed.runs.volume.summary import PAGE_COLUMNS, check_summary, columns_for, row_of, write_summary


def batch(
    source: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    method: str = "auto",
    fill: str | None = None,
    preset: Literal["archive", "reading", "ocr"] | None = None,
    pair: Literal["name", "order", "none"] = "name",
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    dry_run: bool = False,
    one_file: bool = False,
    verso_mirrored: bool = False,
    verso_registered: bool = False,
    save_removed: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Restore every leaf of a volume, as ``hsbleed restore`` would, and write summary.csv and index.html.

    A leaf that fails gives an `InputWarning` and a row that says why, and the rest go on. Leaves
    whose results are up to date are left alone, so calling this again resumes a run that was stopped.
    Markup and protection that were saved for a leaf are applied, and a leaf that was corrected is kept.

    Parameters
    ----------
    source
        A folder of images, cubes or folders of bands; a multi-page TIFF or a scanned PDF; or a CSV manifest
        with one row a leaf.
    output
        The folder for the results.
    method, fill, preset, verso_mirrored, verso_registered
        As for `restore`.
    pair
        How the sides in a folder pair: by "name" (12r and 12v, or recto and verso), in page "order",
        or "none".
    workers
        Leaves at a time on this machine. By default, as many as the cores and the memory allow.
    scheduler
        The address of a dask.distributed scheduler, whose workers see the same paths.
    overwrite
        Remake all results, and replace whatever is in their way.
    save_removed
        Also write STEM.removed.png: the removed layer, mirrored and stretched.
    dry_run
        Only return the pairing.
    one_file
        Also write each multi-page TIFF or PDF back as one file, STEM.restored.tif or STEM.restored.pdf.
    **options
        Keywords of `open_cube`, `verso_white`, `verso_dark`, and the parameters of the method and fill.

    Returns
    -------
    pandas.DataFrame
        The rows of summary.csv, the most doubtful leaf first. The column ``reused`` is added:
        true for a leaf that was up to date. ``attrs["passed_over"]`` says why each other file is no page,
        and ``attrs["files"]`` lists what `one_file` wrote.
    """
    source, folder = Path(source), Path(output).resolve()
    if workers is not None and (not isinstance(workers, Integral) or workers < 1):
        raise InputError(f"workers must be a whole number from 1 up, not {workers!r}.")
    if workers is not None and scheduler is not None:
        raise InputError("A cluster has its own workers: give --workers or --scheduler, not both.")
    check_output_folder(folder)
    opening = {name: options.pop(name, None) for name in {*REFERENCES, *OPENING}}
    shared = Job.from_options(
        method=method,
        fill=fill,
        preset=preset,
        parameters=options,
        verso_mirrored=verso_mirrored,
        verso_registered=verso_registered,
        save_removed=save_removed,
        **opening,
    )
    shared.recipe.check_for_many_pages()
    jobs, passed_over = planned_jobs(source, folder, pair, shared)
    shared.recipe.check_inputs(verso=any("verso" in job.files for job in jobs), markup=False)
    if dry_run:
        return _table([row_of(job, None) for job in jobs], passed_over, [])

    volumes = {job.files[side]: job.files[side] for job in jobs for side in job.page_numbers}
    if one_file and not volumes:
        raise InputError(f"{source} neither is nor holds a multi-page TIFF or PDF. Leave out --one-file.")
    known = checksums_by_key(volumes, {})  # Otherwise a volume would be read once for every page.
    jobs = [replace(job, checksums=known) for job in jobs]
    targets = one_file_targets(list(volumes), jobs, folder, overwrite) if one_file else {}
    check_summary(folder, source, overwrite)
    folder.mkdir(parents=True, exist_ok=True)
    state = note_start(folder, jobs)

    progress = tracked(jobs, "Restoring leaves", len(jobs))
    next(progress)

    def done(job: Job, outcome: Outcome) -> None:
        if outcome.records and not outcome.note:
            state.options[job.stems[0]] = [options_id(job)]
            for verso in job.stems[1:]:  # An earlier batch may have restored it alone.
                state.options.pop(verso, None)
        for message in outcome.messages:
            warn(f"{job.stems[0]}: {message}")
        if outcome.replaced_release:
            warn(
                f"{folder} holds results of hsbleed {outcome.replaced_release}. They are being remade, "
                "so that one release made the whole volume, and may differ."
            )
        next(progress, None)

    if scheduler is None:
        outcomes = run_locally(jobs, folder, overwrite, workers, done)
    else:
        outcomes = run_on_cluster(jobs, folder, overwrite, scheduler, done)
    results, written = list(zip(jobs, outcomes, strict=True)), []
    with staged() as staging:
        for volume, target in targets.items():
            if checksum := write_one_file(volume, target, results, staging):
                state.joined[target.name] = checksum
                written.append(str(target))
        rows = write_summary(folder, source.resolve().name, results, passed_over, state, staging)
    return _table(rows, passed_over, written)


def _table(rows: list[dict[str, Any]], passed_over: dict[str, str], files: list[str]) -> pd.DataFrame:
    rows = [row | {"message": as_advised(row["message"])} for row in rows]
    table = pd.DataFrame(rows, columns=[*columns_for(rows), "reused"])
    table = table.astype({name: "Int64" for name in PAGE_COLUMNS if name in table})
    table.attrs["passed_over"] = {name: as_advised(why) for name, why in passed_over.items()}
    table.attrs["files"] = files
    return table
