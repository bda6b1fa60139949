"""One side that is being restored and corrected. Nothing here needs a window."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np
import xarray as xr

from hsbleed.core.cube import with_values
from hsbleed.core.errors import InputError
from hsbleed.core.labels import UNMARKED, Label
from hsbleed.core.layer import Layer
from hsbleed.core.restoration import Restoration
from hsbleed.core.side import Side
from hsbleed.core.tiles import in_parallel, read_block, strips
from hsbleed.imaging.resampling import downsample
from hsbleed.io.arrays.results import holds_result, open_result
from hsbleed.page import page_of
from hsbleed.pipeline.job import SIDES, Job
from hsbleed.pipeline.recipe import Recipe
from hsbleed.pipeline.restoring import open_leaf, restored_side, verdicts
from hsbleed.runs.leaf import run_job
from hsbleed.runs.outputs import output_names
from hsbleed.runs.reopening import record_in, reopened
from hsbleed.segmentation.auto.auto import Estimate, decide, estimate
from hsbleed.segmentation.auto.model import load_model

# What the user paints with. 0 is unpainted, as napari has it.
KEEP, REMOVE, PROTECT, PAPER = 1, 2, 3, 4
MEANINGS = {KEEP: Label.TEXT, REMOVE: Label.BLEED, PAPER: Label.PAPER}
_AS_MARKUP = np.array([MEANINGS.get(paint, UNMARKED) for paint in range(256)], "u1")
# After the places that the method names come so many squares of this side with the most doubt.
DOUBTFUL_PLACES, PLACE_SIDE = 10, 128


@dataclass(frozen=True, eq=False)
class Corrections:
    """The strength and the paint, as they were at one moment."""

    strength: float
    paint: np.ndarray


@dataclass(frozen=True, eq=False)
class Shown:
    """A result, the corrections that it heeds, and what it takes to redo it without the network."""

    result: Restoration
    corrections: Corrections
    recipe: Recipe | None = None
    side: Side | None = None
    estimated: Estimate | None = None
    layer: Layer | None = None


def markup_in(paint: np.ndarray) -> np.ndarray:
    """The markup that the strokes of keep, remove and paper amount to."""
    return cv2.LUT(paint, _AS_MARKUP)


class Session:
    """`restore`, `settle`, `register` and `save` take long, and are for one other thread than the window's.

    They replace `shown` whole, so that the window never sees half a result.
    """

    def __init__(self, job: Job, saved: Restoration | None = None) -> None:
        self.job, self.method = job.anchored(), job.method
        self.index = SIDES.index(saved.record["side"]) if saved else 0
        if saved and "inputs" not in saved.record:  # Both sides lie in one file with the result.
            self.cubes = [side.original for side in saved.sides]
            self.index, self.can_save = 0, False
        else:
            self.cubes, self.can_save = self.job.open_sides(), True
        self.cube = self.cubes[self.index]
        self._roles = ["verso_" * self.index + kind for kind in ("markup", "protect")]
        self.corrections = Corrections(job.recipe.with_defaults.get("strength", 0.5), self._earlier_paint())
        self.shown = Shown(saved, self.corrections) if saved else None
        self.behind: np.ndarray | None = None

    @classmethod
    def of(cls, job: Job) -> "Session":
        """For the inputs of a job, or for the saved result that it names as its recto."""
        path = job.files["recto"]
        record = record_in(path)
        if record is None and not holds_result(path):
            return cls(job)
        if job != Job({"recto": path}):
            raise InputError(f"{path} is a saved result, which says how it was made. Give no other option.")
        if record is None:
            return cls(job, open_result(path))
        saved, job = reopened(record)
        return cls(job, saved)

    def _earlier_paint(self) -> np.ndarray:
        paint = np.zeros(self.cube.shape[:2], "u1")
        markup, protected = map(self.job.guides(self.cubes).get, self._roles)
        if markup is not None:
            for colour, label in MEANINGS.items():
                paint[markup == label] = colour
        if protected is not None:
            paint[protected] = PROTECT
        return paint

    def correct(self, strength: float, paint: np.ndarray) -> bool:
        """Take note of the strength and the paint. Returns whether either has changed."""
        if strength == self.corrections.strength and np.array_equal(paint, self.corrections.paint):
            return False
        self.corrections = Corrections(strength, np.array(paint, "u1"))
        return True

    @property
    def is_live(self) -> bool:
        """Whether `settle` can apply corrections, or else it takes `restore`."""
        return self.shown is not None and self.shown.estimated is not None

    def _job_for(self, method: str, corrections: Corrections) -> Job:
        """The job that runs `method` with the `corrections`, whose paint it holds in memory."""
        job = self.job
        if method != job.method:
            job = replace(job, method=method, fill=None, parameters={})
        if method == "auto":
            job = replace(job, parameters=job.parameters | {"strength": corrections.strength})
        markup, protected = markup_in(corrections.paint), corrections.paint == PROTECT
        guides = zip(self._roles, (markup, protected), (markup != UNMARKED, protected), strict=True)
        held = {role: guide for role, guide, painted in guides if painted.any()}
        files = {role: path for role, path in job.files.items() if role in held or role not in self._roles}
        return replace(job, files=files, held=held)

    def _sides(self, job: Job) -> list[Side]:
        job.check()
        sides = open_leaf(job, self.cubes).sides
        if reverse := sides[self.index].reverse:
            self.behind = reverse.pull(
                cv2.convertScaleAbs(page_of(reverse.side).gray, alpha=255), outside=255
            )
        return sides

    def take_verso(self, path: Path) -> None:
        """Pair the side, which must be a recto from a file, with another verso."""
        files = {role: file for role, file in self.job.files.items() if not role.startswith("verso")}
        job = replace(self.job, files=files | {"verso": path}, names=()).anchored()
        self.cubes, self.job = job.open_sides(), job
        self.behind = None if self.behind is None else np.full_like(self.behind, 255)

    def register(self) -> None:
        """Find what lies `behind` the side, and no more."""
        self._sides(self._job_for("auto", self.corrections))

    def restore(self, method: str | None = None) -> None:
        """Run a `method`, or the last one, with the corrections as they are."""
        corrections, method = self.corrections, method or self.method
        job = self._job_for(method, corrections)
        recipe, sides = job.recipe, self._sides(job)
        side = sides[self.index]
        if recipe.method == "auto":
            behind = (side.reverse.side, side.reverse.pull) if side.reverse else None
            options = recipe.with_defaults
            self._decide(
                recipe, side, estimate(side, behind, options["mirror_image"], load_model(options["model"]))
            )
        else:
            verdict = next(each for at, each in enumerate(verdicts(recipe, sides)) if at == self.index)
            self.shown = Shown(_worked_out(restored_side(recipe, side, verdict)), corrections)
        self.method = method  # Not before, since `save` must run the method that is shown.

    def settle(self) -> None:
        """Apply the corrections to the whole side, without the network."""
        shown = self.shown
        if (
            shown
            and shown.recipe
            and shown.side
            and shown.estimated
            and shown.corrections != self.corrections
        ):
            self._decide(shown.recipe, shown.side, shown.estimated)

    def _decide(self, recipe: Recipe, side: Side, estimated: Estimate) -> None:
        corrections = self.corrections
        markup, protected = map(self._job_for("auto", corrections).held.get, self._roles)
        verdict = decide(estimated, markup, corrections.strength, recipe.with_defaults["teach"])
        result = restored_side(recipe, replace(side, protected=protected), verdict)
        if recipe.fill == "lift" and not recipe.given.get("under_text"):
            self.shown = Shown(result, corrections, recipe, side, estimated, verdict.layer)
        else:
            self.shown = Shown(_worked_out(result), corrections, recipe, side, estimated)

    def places(self) -> list[tuple[int, int, int, int]]:
        """The x, y, width and height of the places most in doubt, the worst first."""
        if self.shown is None:
            return []
        result = self.shown.result
        named = result.record["findings"].get("places_to_check", ())
        places = [(place["x"], place["y"], place["width"], place["height"]) for place in named]
        if result.confidence is not None:
            doubt = 1 - downsample(result.confidence.values, PLACE_SIDE)
            height, width = np.divide(result.confidence.shape, doubt.shape)
            for cell in np.argsort(-doubt, axis=None)[: min(DOUBTFUL_PLACES, np.count_nonzero(doubt))]:
                row, column = divmod(int(cell), doubt.shape[1])
                places.append((int(column * width), int(row * height), int(width), int(height)))
        return places

    def earlier_files(self, folder: Path) -> list[Path]:
        """The files in `folder` that saving there may replace."""
        sides = zip(self.cubes, self.job.stems, strict=False)
        names = [name for cube, stem in sides for name in (*output_names(cube, stem), f"{stem}.json")]
        names += [f"{self.job.stems[self.index]}.{kind}.png" for kind in ("markup", "protect")]
        return [folder / name for name in names if (folder / name).exists()]

    def save(self, folder: Path, overwrite: bool) -> Path:
        """Write the paint, and then run as ``hsbleed restore`` does. Returns the side's record."""
        if not self.can_save:
            raise InputError(
                f"{self.job.files['recto']} names no input from which a record could be repeated. "
                "Open the page itself, or its STEM.json."
            )
        job = self._job_for(self.method, self.corrections)
        run_job(job, folder, overwrite=overwrite)
        return folder / f"{job.stems[self.index]}.json"


def _worked_out(result: Restoration) -> Restoration:
    """With the restored cube in a temporary file, since most fills are too slow to pan through."""
    cube: xr.DataArray = result.restored
    with tempfile.TemporaryFile() as file:
        values = np.memmap(file, cube.dtype, "w+", shape=cube.shape)
    parts = strips(cube.shape)
    for rows, block in zip(
        parts, in_parallel(lambda at: read_block(cube, at), parts, "Filling"), strict=True
    ):
        values[rows] = block
    return replace(result, restored=with_values(cube, values))
