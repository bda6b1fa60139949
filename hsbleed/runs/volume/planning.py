"""From a folder or a manifest to one job a leaf, with names that do not collide."""

import os
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from hsbleed.core.errors import InputError
from hsbleed.io import open_cube
from hsbleed.io.common.faults import warn
from hsbleed.io.images.reading import SUFFIXES
from hsbleed.io.volumes import VOLUME_FORMATS
from hsbleed.pipeline.job import Job
from hsbleed.pipeline.methods import look_up
from hsbleed.runs.volume.corrections import guides_in
from hsbleed.runs.volume.folder import RESULT_NAME, Reason, listing_of
from hsbleed.runs.volume.manifest import read_manifest
from hsbleed.runs.volume.paging import pages_of, paired_pages
from hsbleed.runs.volume.pairing import PAIRINGS, Leaves, by_name, seem_in_order, unpaired


def planned_jobs(source: Path, output: Path, pair: str, shared: Job) -> tuple[list[Job], dict[str, str]]:
    """Return the jobs of a volume, and why each other file or page is passed over.

    `shared` holds what all jobs have in common, and no side.
    """
    pairing = look_up(PAIRINGS, pair, "way to pair sides")
    for path in (source, *shared.inputs.values()):
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the path.")
    passed_over: dict[str, Reason] = {}
    if source.is_dir():
        listing = listing_of(source, output, {path.resolve() for path in shared.inputs.values()})
        passed_over = {path.relative_to(source).as_posix(): why for path, why in listing.items() if why}
        leaves = _leaves_of([path for path, why in listing.items() if not why], pairing, shared, passed_over)
    elif SUFFIXES.get(source.suffix.lower()) in VOLUME_FORMATS:
        if pages_of(source, shared.opening.get("pages")) is None:
            open_cube(source, pages=shared.opening.get("pages"))  # Says why, if it cannot be read.
        leaves = _leaves_of([source], pairing, shared, passed_over)
    elif pair != "name":
        raise InputError(f"{source} is a manifest, whose rows pair the sides. Leave out --pair.")
    else:
        leaves = [(leaf, {}) for leaf in read_manifest(source)]

    for_both = {role: path for role, path in shared.files.items() if not role.startswith("verso_")}
    alone = replace(shared, files=for_both, verso_mirrored=False, verso_registered=False)
    jobs = []
    for leaf, numbers in leaves:
        job = shared if "verso" in leaf else alone
        job = replace(job, files=job.files | leaf, page_numbers=numbers)
        beside = guides_in([leaf[side].parent for side in job.sides], job)
        jobs.append(replace(job, files=beside | job.files).anchored())
    used = {path for job in jobs for path in job.files.values()}
    passed_over = {name: why for name, why in passed_over.items() if source.resolve() / name not in used}
    for name, why in passed_over.items():
        if why.may_be_page:
            warn(f"Passed over {name}: {why.words}.")
    if not jobs:
        raise InputError(f"{source} holds no images or cubes. Give the folder that contains the pages.")
    sides = Counter((job.files[side], job.page_numbers.get(side)) for job in jobs for side in job.sides)
    (path, _), count = sides.most_common(1)[0]
    if count > 1:
        raise InputError(f"{source} lists {path} {count} times. Leave it in one place only.")

    # Names stay as `restore` gives them, unless two leaves would share one.
    jobs = _told_apart(jobs, lambda stem, path: f"{path.parent.name}.{stem}")
    jobs = _told_apart(jobs, lambda stem, path: stem + path.suffix)
    jobs = _told_apart(jobs, lambda stem, path: ".".join([*path.parts[-3:-1], stem + path.suffix]))
    if clashing := _clashes(jobs):
        raise InputError(f"The results of two leaves would both be named {min(clashing)}. Rename one leaf.")
    _refuse_results_as_inputs(jobs, output)
    return jobs, {name: why.words for name, why in passed_over.items()}


def _leaves_of(
    sides: list[Path], pairing: Callable[[list[Path]], Leaves], shared: Job, passed_over: dict[str, Reason]
) -> list[tuple[dict[str, Path], dict[str, int]]]:
    """Return each leaf's files, and its page numbers if the files are volumes."""
    found = {path: pages_of(path, shared.opening.get("pages")) for path in sides}
    volumes = {path: pages for path, pages in found.items() if pages is not None}
    singles = pairing([path for path in sides if path not in volumes])
    if pairing is by_name and seem_in_order(singles):
        warn("No names pair, but rectos and versos seem to follow each other. If so, give --pair order.")
    leaves: list[tuple[dict[str, Path], dict[str, int]]] = [(leaf, {}) for leaf in singles]
    for files in (by_name if pairing is by_name else unpaired)(list(volumes)):
        scans = [[at for at, label in volumes[path].items() if label is not None] for path in files.values()]
        if len(scans) == 2 and scans[0] == scans[1]:  # All rectos in one file, and all versos in another.
            leaves += [(files, dict.fromkeys(files, number)) for number in scans[0]]
            continue
        for path in files.values():
            leaves += [(dict.fromkeys(leaf, path), leaf) for leaf in paired_pages(volumes[path], pairing)]
    for path, pages in volumes.items():
        if blank := [str(number) for number, label in pages.items() if label is None]:
            passed_over[f"{path.name}, page {', '.join(blank)}"] = Reason("no scanned image is on it", True)
    places = {path: place for place, path in enumerate(sides)}
    return sorted(leaves, key=lambda leaf: places[leaf[0]["recto"]])


def _refuse_results_as_inputs(jobs: list[Job], output: Path) -> None:
    """`run_job` protects the inputs of its own leaf only."""
    stems = {stem.casefold() for job in jobs for stem in job.stems}
    for path in (Path(os.path.realpath(path)) for job in jobs for path in job.inputs.values()):
        result = RESULT_NAME.fullmatch(path.name)
        if result and result[1].casefold() in stems and path.parent == output:
            raise InputError(f"A result would replace the input {path}. Write to another folder.")


def _clashes(jobs: list[Job]) -> set[str]:
    counts = Counter(stem.casefold() for job in jobs for stem in job.stems)
    return {stem for stem, count in counts.items() if count > 1}


def _told_apart(jobs: list[Job], longer: Callable[[str, Path], str]) -> list[Job]:
    """Return `jobs` with the `longer` names wherever those resolve a clash."""
    clashing, trials = _clashes(jobs), []
    for job in jobs:
        sides = zip(job.stems, (job.files[side] for side in job.sides), strict=True)
        names = (longer(stem, path) if stem.casefold() in clashing else stem for stem, path in sides)
        trials.append(replace(job, names=tuple(names)))
    still = _clashes(trials)
    return [
        job if still & {stem.casefold() for stem in trial.stems} else trial
        for job, trial in zip(jobs, trials, strict=True)
    ]
