"""The leaves of a multi-page TIFF or a PDF, and their results in one such file again."""

import mmap
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
import xarray as xr

from hsbleed.core.errors import InputError, ignoring_warnings
from hsbleed.io import checksums_of, open_cube, stem_of
from hsbleed.io.common.faults import warn
from hsbleed.io.common.history import OPENING_WORDS
from hsbleed.io.images.reading import SUFFIXES, format_by_content
from hsbleed.io.storage.atomic import Staging
from hsbleed.io.storage.replacement import check_replaceable
from hsbleed.io.volumes import VOLUME_FORMATS, pages_in, write_volume
from hsbleed.pipeline.job import Job
from hsbleed.runs.provenance import read_record
from hsbleed.runs.volume.pairing import Leaves
from hsbleed.runs.volume.resuming import Results, other_input
from hsbleed.runs.volume.state import read_state

# What a file calls each page, by its number; None for one that holds no scan.
Pages = dict[int, str | None]


def pages_of(path: Path, pages: bool | None) -> Pages | None:
    """Return a volume's pages. None for another file, or an unreadable one, which later fails as a leaf."""
    if SUFFIXES.get(path.suffix.lower()) not in VOLUME_FORMATS or not path.is_file():
        return None
    try:
        with ignoring_warnings():  # The record of the leaf will have them.
            return pages_in(path, format_by_content(path) or "", pages)
    except InputError:
        return None


def paired_pages(pages: Pages, pairing: Callable[[list[Path]], Leaves]) -> list[dict[str, int]]:
    """Return the page numbers of each leaf. Pages pair as files would, if named by their number and label."""
    # A cover sheet without a scan is not a recto, but a later page without a scan keeps its place.
    first = min((number for number, label in pages.items() if label is not None), default=0)
    numbers = {
        Path(f"{number}_{re.sub(r'[^0-9A-Za-z]+', '_', label or '')}.page"): number
        for number, label in pages.items()
        if number >= first
    }
    leaves = [
        [numbers[name] for name in leaf.values() if pages[numbers[name]] is not None]
        for leaf in pairing(list(numbers))
    ]
    return [dict(zip(("recto", "verso"), leaf, strict=False)) for leaf in leaves if leaf]


def one_file_targets(volumes: list[Path], jobs: list[Job], folder: Path, overwrite: bool) -> dict[Path, Path]:
    """Return where each volume will be written as one file. Refuses early what could not be written."""
    targets: dict[Path, Path] = {}
    for volume in volumes:
        is_pdf = format_by_content(volume) == "pdf"
        if is_pdf and {"white", "dark", "verso_white", "verso_dark"} & set(jobs[0].files):
            raise InputError(f"A PDF cannot hold the calibrated pages of {volume}. Leave out --one-file.")
        if is_pdf and {"region", "bands"} & set(jobs[0].opening):
            raise InputError(f"A part of a scan cannot take its place in {volume}. Leave out --one-file.")
        target = folder / f"{stem_of(volume)}.restored{volume.suffix.lower()}"
        if target in targets.values():
            raise InputError(f"Two volumes would both be written to {target}. Rename {volume}.")
        is_own = target.exists() and not overwrite and _is_own(target, volume, jobs)
        check_replaceable(target, [path for job in jobs for path in job.inputs.values()], overwrite or is_own)
        targets[volume] = target
    return targets


def _is_own(target: Path, volume: Path, jobs: list[Job]) -> bool:
    """Whether a batch wrote `target` from this `volume`, and nobody has changed it since."""
    if not target.stat().st_size:
        return True
    if written := read_state(target.parent).joined.get(target.name):
        is_unchanged = checksums_of([target])[str(target)] == written
    else:
        with target.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            is_unchanged = content.find(OPENING_WORDS.encode()) >= 0
    for job in (job for job in jobs if volume in job.files.values()):
        with suppress(InputError):  # This page has no record.
            record = read_record(target.with_name(f"{job.stems[0]}.json"))
            return is_unchanged and not other_input(job, [record])
    return False


def write_one_file(volume: Path, target: Path, results: Results, staging: Staging) -> str | None:
    """Write the restored pages of a volume into one file, and return its checksum. None if there are none.

    Pages that failed stay as they were.
    """
    records, failed = {}, []
    for job, outcome in results:
        for place, side in enumerate(job.sides):
            if job.files[side] == volume and outcome.records:
                records[job.page_numbers[side]] = outcome.records[place]
            elif job.files[side] == volume:
                failed.append(job.page_numbers[side])
    if not records:
        return None

    def page(number: int) -> xr.DataArray:
        with ignoring_warnings():
            return open_cube(target.parent / records[number]["outputs"][0], pages=False)

    images = [record["image"] for record in records.values()]
    size = sum(int(np.prod(image["shape"])) * np.dtype(image["dtype"]).itemsize for image in images)
    write_volume(volume, format_by_content(volume) or "", records, page, size, draft := staging.path(target))
    if listed := ", ".join(map(str, sorted(failed))):
        warn(f"In {target}, these pages could not be restored, and are as they were: {listed}.")
    return checksums_of([draft])[str(draft)]
