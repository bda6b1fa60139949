"""From a folder or a manifest to one job a leaf, with names that do not collide."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from hsbleed.core.errors import InputError
from hsbleed.pipeline.methods import look_up
from hsbleed.runs.job import Job
from hsbleed.runs.leaf import RESULT_NAME
from hsbleed.runs.volume.folder import inputs_in
from hsbleed.runs.volume.manifest import read_manifest
from hsbleed.runs.volume.pairing import PAIRINGS


def planned_jobs(source: Path, output: Path, pair: str, shared: Job) -> list[Job]:
    """The jobs of a volume. `shared` holds what all have in common, and no side."""
    pairing = look_up(PAIRINGS, pair, "way to pair sides")
    for path in (source, *shared.inputs.values()):
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the path.")
    if source.is_dir():
        leaves = pairing(inputs_in(source, {path.resolve() for path in (output, *shared.inputs.values())}))
    elif pair != "name":
        raise InputError(f"{source} is a manifest, whose rows pair the sides. Leave out --pair.")
    else:
        leaves = read_manifest(source)
    if not leaves:
        raise InputError(f"{source} holds no images or cubes. Give the folder in which the pages lie.")

    alone = replace(shared, verso_mirrored=False, verso_registered=False)
    jobs = [
        replace(shared if "verso" in leaf else alone, files=shared.files | leaf).anchored() for leaf in leaves
    ]
    _refuse_repeats(jobs, source)
    # Names stay as `restore` gives them, unless two leaves would share one.
    jobs = _told_apart(jobs, lambda stem, path: f"{path.parent.name}.{stem}")
    jobs = _told_apart(jobs, lambda stem, path: stem + path.suffix)
    jobs = _told_apart(jobs, lambda stem, path: ".".join([*path.parts[-3:-1], stem + path.suffix]))
    if clashing := _clashes(jobs):
        raise InputError(f"The results of two leaves would both be named {min(clashing)}. Rename one leaf.")
    _refuse_results_as_inputs(jobs, output)
    return jobs


def _refuse_results_as_inputs(jobs: list[Job], output: Path) -> None:
    """Each leaf guards its own inputs, but knows nothing of the others'."""
    stems = {stem.casefold() for job in jobs for stem in job.stems}
    for path in (path.resolve() for job in jobs for path in job.inputs.values()):
        result = RESULT_NAME.fullmatch(path.name)
        if result and result[1].casefold() in stems and path.parent == output:
            raise InputError(
                f"A result would replace the input {path}. Choose another folder for the output."
            )


def _refuse_repeats(jobs: list[Job], source: Path) -> None:
    path, count = Counter(job.files[side] for job in jobs for side in job.sides).most_common(1)[0]
    if count > 1:
        raise InputError(f"{source} lists {path} {count} times. Leave it in one place only.")


def _clashes(jobs: list[Job]) -> set[str]:
    counts = Counter(stem.casefold() for job in jobs for stem in job.stems)
    return {stem for stem, count in counts.items() if count > 1}


def _told_apart(jobs: list[Job], longer: Callable[[str, Path], str]) -> list[Job]:
    """`jobs`, with the `longer` name wherever that settles a clash."""
    clashing = _clashes(jobs)

    def renamed(job: Job) -> Job:
        sides = zip(job.stems, job.sides, strict=True)
        names = (
            longer(stem, job.files[side]) if stem.casefold() in clashing else stem for stem, side in sides
        )
        return replace(job, names=tuple(names))

    trials = [renamed(job) for job in jobs]
    still = _clashes(trials)
    return [
        job if still & {stem.casefold() for stem in trial.stems} else trial
        for job, trial in zip(jobs, trials, strict=True)
    ]
