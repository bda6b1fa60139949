"""Finds the real material, keeps its labels in a cache, and holds some of it out."""

import hashlib
import json
import warnings
from collections import Counter
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

from hsbleed.core.errors import InputError, InputWarning, ignoring_warnings
from hsbleed.core.progress import tracked, without_progress
from hsbleed.io.storage.atomic import files_under, replacing
from hsbleed.pipeline.job import Job
from hsbleed.runs.volume.planning import planned_jobs
from hsbleed.segmentation.auto.model import Model
from hsbleed.simulation.library import PLANES, Sheet
from hsbleed.training.config import Config
from hsbleed.training.labelling import label_leaf

# One in this many books is held out. With fewer books, that share of the leaves or of the rows is.
HELD_OUT_EVERY = 5
# Labels from people are chosen this many times more often than those of the two-sided method.
TRUTH_WEIGHT = 4


@dataclass(frozen=True)
class RealSide:
    """A labelled side. Its `name` is BOOK/STEM, and `leaf` names its files in the cache."""

    book: str
    name: str
    leaf: str
    sheet: Sheet


def labelled_sides(
    sources: list[Path], pair: str, shared: Job, model: Model, config: Config, cache: Path
) -> list[RealSide]:
    """Return each side that has a verso, markup or ground truth. Each of the `sources` is one book."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Passed over .*\.(markup|protect)\.", InputWarning)
        jobs = [(source, job) for source in sources for job in planned_jobs(source, cache, pair, shared)[0]]
    sides = []
    for source, job in tracked(jobs, "Labelling leaves", len(jobs)):
        job, truths = with_labels(job)
        book, key = source.resolve().name, cache_key(job, truths, model, config)
        try:
            if not (truths or {"verso", "markup"} & job.files.keys()):
                raise InputError("it has no verso, markup or ground truth")
            if not (cache / f"{key}.json").exists():
                with ignoring_warnings(), without_progress():
                    store(label_leaf(job, truths, model, config.side_pixels), cache, key)
        except InputError as error:
            message = f"Not learning from {book}/{job.stems[0]}: {str(error).rstrip('.')}."
            warnings.warn(message, InputWarning, stacklevel=3)
            continue
        stems = dict(zip(job.sides, job.stems, strict=True))
        for side, fields in json.loads((cache / f"{key}.json").read_bytes()).items():
            sheet = Sheet(np.load(cache / f"{key}.{side}.npy", mmap_mode="r"), **fields)
            sides.append(RealSide(book, f"{book}/{stems[side]}", key, sheet))
    return _as_configured(sides, config)


def with_labels(job: Job) -> tuple[Job, dict[str, Path]]:
    """Add the STEM.markup.png and STEM.protect.png beside each side, and find each STEM.gt.png."""
    files, truths = dict(job.files), {}
    for side, stem in zip(job.sides, job.stems, strict=True):
        for kind in "markup", "protect", "gt":
            if (path := job.files[side].with_name(f"{stem}.{kind}.png")).is_file():
                if kind == "gt":
                    truths[side] = path
                else:
                    files.setdefault("verso_" * (side == "verso") + kind, path)
    return replace(job, files=files), truths


def cache_key(job: Job, truths: dict[str, Path], model: Model, config: Config) -> str:
    """Return a name that changes with anything that decides the labels of a leaf."""
    paths = [file for path in (*job.files.values(), *truths.values()) for file in files_under(path).values()]
    states = [(str(path), path.stat().st_size, path.stat().st_mtime_ns) for path in paths if path.exists()]
    described = [states, job.settings, model.weights_checksum, config.side_pixels]
    return "leaf-" + hashlib.sha256(json.dumps(described).encode()).hexdigest()[:20]


def store(sheets: dict[str, Sheet], cache: Path, key: str) -> None:
    fields = {side: dict(vars(sheet)) for side, sheet in sheets.items()}
    for side, each in fields.items():
        np.save(cache / f"{key}.{side}.npy", each.pop("planes"))
    with replacing(cache / f"{key}.json") as draft:  # Where it stands, the planes are complete.
        draft.write_text(json.dumps(fields))


def _matches(side: RealSide, patterns: list[str]) -> bool:
    return any(fnmatchcase(name, pattern) for pattern in patterns for name in (side.book, side.name))


def _as_configured(sides: list[RealSide], config: Config) -> list[RealSide]:
    """Apply `clean` and `labels_only`, and weigh the sides so that no large book dominates."""
    hidden = {side.leaf for side in sides if _matches(side, config.labels_only)}
    counts, kept = Counter(side.book for side in sides), []
    for side in sides:
        sheet, changes = side.sheet, {"behind": np.nan} if side.leaf in hidden else {}
        if _matches(side, config.clean):
            sheet, changes = replace(sheet, kind="clean", weight=1), changes | {"ghost": 0, "ghost_weight": 1}
        planes = np.array(sheet.planes) if changes else sheet.planes
        for name, value in changes.items():
            planes[..., PLANES.index(name) - len(PLANES)] = value
        weight = sheet.weight * (1 if sheet.kind == "leaf" else TRUTH_WEIGHT) / counts[side.book] ** 0.5
        if not _matches(side, config.labels_only):
            kept.append(replace(side, sheet=replace(sheet, planes=planes, weight=weight)))
    return kept


def split(sides: list[RealSide], config: Config) -> tuple[list[RealSide], list[RealSide]]:
    """Return the sides to learn from, and those to validate on. The two sides of a leaf stay together."""
    books, leaves = (list(dict.fromkeys(getattr(side, unit) for side in sides)) for unit in ("book", "leaf"))
    if config.held_out:
        held = {side.leaf for side in sides if _matches(side, config.held_out)}
        if not 0 < len(held) < len(leaves):
            raise InputError(
                f"held_out matches {len(held)} of {len(leaves)} leaves. Name some, as BOOK or BOOK/STEM."
            )
    elif len(books) >= HELD_OUT_EVERY:
        held = {side.leaf for side in sides if side.book in books[1::HELD_OUT_EVERY]}
    elif len(leaves) > 1:
        held = set(leaves[1::HELD_OUT_EVERY])
    else:
        parts = [np.split(side.sheet.planes, [-len(side.sheet.planes) // HELD_OUT_EVERY]) for side in sides]
        top, bottom = (
            [
                replace(side, sheet=replace(side.sheet, planes=rows))
                for side, rows in zip(sides, each, strict=True)
            ]
            for each in zip(*parts, strict=True)
        )
        return top, [replace(side, name=f"{side.name} (lowest rows)") for side in bottom]
    return [side for side in sides if side.leaf not in held], [side for side in sides if side.leaf in held]
