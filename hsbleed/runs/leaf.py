"""Run a job, and write all of its outputs or none."""

import json
import math
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from hsbleed.core.checksums import in_background
from hsbleed.core.compiling import load_numba
from hsbleed.core.errors import InputError, InputWarning, as_written
from hsbleed.core.labels import Label
from hsbleed.core.restoration import Restoration
from hsbleed.core.tiles import by_squares, in_parallel, thread_count
from hsbleed.io import output_files, output_name, source_files, write_cube
from hsbleed.io.common.history import with_history
from hsbleed.io.masks import write_envi_labels, write_labels, write_picture
from hsbleed.io.storage.atomic import Staging, staged
from hsbleed.io.storage.replacement import check_replaceable
from hsbleed.pipeline.restoring import restore
from hsbleed.reporting.preview import Preview
from hsbleed.reporting.removed import removed_picture
from hsbleed.runs.job import GUIDES, Job
from hsbleed.runs.provenance import checksums_by_name, described_inputs, files_by_role, read_record

PICTURES = ("labels", "text", "preview")
OCCASIONAL_PICTURES = ("confidence", "overlay", "removed")
# At full size the overlay would outweigh the restored page. `hsbleed register` writes it so.
OVERLAY_PIXELS = 5_000_000
# The name of any of a side's outputs. The first group is the stem.
RESULT_NAME = re.compile(
    rf"(.+)\.(restored(\.\w+)?|labels\.(hdr|img)|({'|'.join([*PICTURES, *OCCASIONAL_PICTURES])})\.png|json)",
    re.IGNORECASE,
)


def run_job(
    job: Job,
    folder: Path,
    *,
    overwrite: bool = False,
    save_training: Path | None = None,
    also_read: Sequence[Path] = (),
    done: tuple[Restoration, frozenset[str]] | None = None,
    begun: Mapping[Path, "Future[str]"] | None = None,
) -> list[dict[str, Any]]:
    """Restore a leaf into `folder`, and return each side's record as it was saved.

    The files in `also_read` are guarded as inputs, though the job does not name them. If the job was
    `done` already, give its result and the warnings that came with it. `begun` is from `sum_ahead`.
    """
    job = job.anchored()
    _check(job, folder, save_training)
    with _noting_warnings() as noted:
        cubes = list(in_parallel(job.open, job.sides))
        inputs = [*also_read, *(file for files in files_by_role(job).values() for file in files)]
        inputs += [file for cube in cubes for file in source_files(cube)]
        restored = [
            folder / output_name(cube, f"{stem}.restored")
            for cube, stem in zip(cubes, job.stems, strict=True)
        ]
        classified = {
            stem: folder / f"{stem}.labels.hdr"
            for cube, stem in zip(cubes, job.stems, strict=True)
            if _is_cube(cube)
        }
        leftovers = [path for stem in job.stems for path in _occasional_outputs(folder, stem)]

        with staged(inputs=inputs, overwrite=overwrite) as staging:
            _fail_early(staging, job, folder, [*restored, *classified.values()])
            training = staging.path(save_training) if save_training else None
            drafts = [
                {kind: staging.path(folder / f"{stem}.{kind}.png") for kind in PICTURES} for stem in job.stems
            ]
            drafts[0]["labels"].touch()  # Finds out now whether the folder can be written to.
            described = in_background(partial(described_inputs, job, begun))
            if job.recipe.needs_numba:  # It would hold up every core when the result is saved.
                in_background(load_numba)

            result, warned = done or (_restore(job, cubes), frozenset())
            results = [result, result.verso] if result.verso else [result]
            noted |= warned
            if training:
                training.write_bytes(_as_json(_learned(results[0])))
            for result, stem, side in zip(results, job.stems, drafts, strict=True):
                wanted = result.confidence is not None, result.registration is not None, job.save_removed
                for kind, due in zip(OCCASIONAL_PICTURES, wanted, strict=True):
                    if due:
                        side[kind] = staging.path(folder / f"{stem}.{kind}.png")
            _write_images(staging, results, restored, drafts, job.stems)

            records = []
            for result, stem, target, side in zip(results, job.stems, restored, drafts, strict=True):
                outputs = [target.name, *(file.name for file in output_files(target) if file != target)]
                outputs += [f"{stem}.{kind}.png" for kind in side]
                if stem in classified:
                    write_envi_labels(classified[stem], result.labels, result.original, staging)
                    outputs += [file.name for file in reversed(output_files(classified[stem]))]
                on_disk = {"requested": job.settings, "inputs": described.result(), "outputs": outputs}
                files = {
                    name: file for each in outputs for name, file in staging.drafts_of(folder / each).items()
                }
                on_disk["output_sha256"] = checksums_by_name(files, staging.checksums)
                records.append(result.record | on_disk | {"warnings": sorted(noted)})
                # The record comes last: where it stands, the rest is complete.
                staging.path(folder / f"{stem}.json").write_bytes(_as_json(records[-1]))

    written = {name for record in records for name in record["outputs"]}
    for path in leftovers:
        if path.name not in written:
            with suppress(InputError, OSError):
                check_replaceable(path, inputs, True)
                path.unlink()
    return records


def _is_cube(cube: Any) -> bool:
    """Whether this is for the programs of spectral imaging, and no gray or colour picture."""
    is_rgb = cube.shape[2] == 3 + len(cube.attrs.get("extra_samples", ()))
    is_picture = (cube.shape[2] == 1 or is_rgb) and "wavelength" not in cube.coords
    return cube.attrs.get("format") in ("envi", "folder") or not is_picture


def _check(job: Job, folder: Path, save_training: Path | None) -> None:
    job.recipe.check_inputs(
        verso="verso" in job.files, markup=bool({"markup", "verso_markup"} & set(job.files))
    )
    if save_training and "training" not in job.recipe.with_defaults:
        raise InputError(f"The method {job.method!r} learns nothing that could be saved: choose 'dual-mrf'.")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, but the output must be a folder. Choose another name.")
    for path in job.files.values():
        if path.is_dir() and folder.exists() and path.samefile(folder):
            raise InputError(
                f"The output folder {folder} is also an input, in which the results would pass for bands. "
                "Choose another folder."
            )


def _fail_early(staging: Staging, job: Job, folder: Path, restored: list[Path]) -> None:
    staging.check(*(file for target in restored for file in output_files(target)))
    for stem in job.stems:
        staging.check(
            folder / f"{stem}.json", *(folder / f"{stem}.{kind}.png" for kind in OCCASIONAL_PICTURES)
        )


def _occasional_outputs(folder: Path, stem: str) -> list[Path]:
    """Pictures of an earlier result that the new one may lack, and must then not seem to have."""
    try:
        earlier = read_record(folder / f"{stem}.json")["outputs"]
    except InputError:
        return []
    return [folder / name for kind in OCCASIONAL_PICTURES if (name := f"{stem}.{kind}.png") in earlier]


def _restore(job: Job, cubes: list[Any]) -> Restoration:
    guides: dict[str, Any] = {role: job.files.get(role) for role in GUIDES}
    try:
        return restore(
            cubes[0],
            cubes[1] if cubes[1:] else None,
            method=job.method,
            fill=job.fill,
            verso_mirrored=job.verso_mirrored,
            verso_registered=job.verso_registered,
            **guides,
            **job.parameters,
        )
    except OSError as error:  # The staging around this would report a failure to write.
        raise InputError(f"Cannot read {error.filename}: {error.strerror}. Check the file.") from error


def _learned(result: Restoration) -> Any:
    if not (training := result.record["findings"].get("training")):
        raise InputError(
            "Nothing was learned from this leaf, so there is no training to save. "
            "Choose a leaf with writing and bleed-through, whose sides can be registered."
        )
    return training


def _write_images(
    staging: Staging,
    results: list[Restoration],
    restored: list[Path],
    drafts: list[dict[str, Path]],
    stems: Sequence[str],
) -> None:
    """Encode the pictures while the cubes stream to disk."""
    pool = ThreadPoolExecutor(max(1, thread_count() // 2))
    try:
        pending = [
            pool.submit(_write_plane, kind, draft, result)
            for result, side in zip(results, drafts, strict=True)
            for kind, draft in side.items()
            if kind != "preview"
        ]
        for result, target, side, stem in zip(results, restored, drafts, stems, strict=True):
            preview = Preview(result)
            write_cube(with_history(preview.restored, f"{stem}.labels.png"), target, staging)
            pending.append(pool.submit(_write_preview, side["preview"], preview))
        for each in pending:
            each.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _write_preview(draft: Path, preview: Preview) -> None:
    write_picture(draft, preview.picture())


def _write_plane(kind: str, draft: Path, result: Restoration) -> None:
    if kind == "labels":
        write_labels(draft, result.labels.values)
    elif kind == "text":
        write_picture(draft, (result.labels.values != Label.TEXT.value) * np.uint8(255))
    elif kind == "confidence" and result.confidence is not None:
        write_picture(draft, by_squares(_as_bytes, result.confidence.variable, margin=0, dtype="u1"))
    elif kind == "removed":
        write_picture(draft, removed_picture(result))
    elif kind == "overlay" and result.verso is not None:
        reduction = math.ceil(math.sqrt(result.labels.size / OVERLAY_PIXELS))
        write_picture(draft, result.registration.overlay(reduction=reduction))


def _as_bytes(shares: Any) -> np.ndarray:
    return cv2.convertScaleAbs(shares.values, alpha=255)


def _as_json(content: Any) -> bytes:
    return (json.dumps(content, indent=2, allow_nan=False) + "\n").encode()


@contextmanager
def _noting_warnings() -> Iterator[set[str]]:
    """Collect the warnings about the input, which are shown all the same."""
    noted: set[str] = set()
    with warnings.catch_warnings():
        show = warnings.showwarning

        def note(message: Any, category: type[Warning], *where: Any, **more: Any) -> None:
            if issubclass(category, InputWarning):
                noted.add(as_written(message))
            show(message, category, *where, **more)

        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = note
        yield noted
