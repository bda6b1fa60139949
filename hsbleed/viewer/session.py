"""One side that is being restored and corrected. Nothing here needs a window."""

from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np

from hsbleed.core.cube import name_of, with_values
from hsbleed.core.errors import InputError
from hsbleed.core.labels import UNMARKED, Label
from hsbleed.core.layer import Layer
from hsbleed.core.restoration import Restoration
from hsbleed.core.room import new_plane
from hsbleed.core.side import Side
from hsbleed.core.tiles import for_each, read_block, strips
from hsbleed.imaging.resampling import downsample
from hsbleed.inks.separation import separation_of
from hsbleed.io.arrays.results import holds_result, open_result
from hsbleed.page import page_of
from hsbleed.page.doubt import doubtful_marks
from hsbleed.pipeline.job import SIDES, Job
from hsbleed.pipeline.recipe import INK_NUMBERS
from hsbleed.pipeline.record import DOUBTFUL
from hsbleed.pipeline.restoring import measured_leaf, restored_side, segmentations
from hsbleed.runs.leaf import run_job
from hsbleed.runs.outputs import output_names
from hsbleed.runs.reopening import record_in, reopened
from hsbleed.segmentation.auto.auto import Estimate, decide, estimate
from hsbleed.segmentation.auto.model import load_model

# What the user paints with. 0 is unpainted, as napari has it.
KEEP, REMOVE, PROTECT, PAPER = 1, 2, 3, 4
MEANINGS = {KEEP: Label.TEXT, REMOVE: Label.BLEED, PAPER: Label.PAPER}
_AS_MARKUP = np.array([MEANINGS.get(paint, UNMARKED) for paint in range(256)], "u1")
_AS_PAINT = np.zeros(256, "u1")
_AS_PAINT[list(MEANINGS.values())] = list(MEANINGS)
# The number and the size in pixels of the doubtful squares that follow the method's own places to check.
DOUBTFUL_PLACES, PLACE_SIDE = 10, 128


@dataclass(frozen=True, eq=False)
class Corrections:
    """The strength, the paint and whether it teaches the whole page, as they were at one moment."""

    strength: float
    paint: np.ndarray
    teach: bool | None

    def are(self, strength: float, paint: np.ndarray, teach: bool | None) -> bool:
        return (strength, teach) == (self.strength, self.teach) and np.array_equal(paint, self.paint)


@dataclass(frozen=True, eq=False)
class Shown:
    """A result and its corrections. After `auto`, also what is needed to redo it without the network."""

    result: Restoration
    corrections: Corrections
    side: Side | None = None
    estimated: Estimate | None = None
    layer: Layer | None = None


def markup_in(paint: np.ndarray) -> np.ndarray:
    """Return the strokes of keep, remove and paper as markup."""
    return cv2.LUT(paint, _AS_MARKUP)


class Session:
    """`restore`, `settle`, `register` and `save` are slow. Call them from one thread, not the window's.

    They replace `shown` as a whole, so that the window never sees half a result.
    """

    def __init__(self, job: Job, saved: Restoration | None = None, folder: Path | None = None) -> None:
        self.job, self.method, self.preset = job.anchored(), job.method, job.preset
        self.folder = folder  # The folder of a saved result.
        # A result in one NetCDF or Zarr file holds its originals, and names no input.
        self.can_save = not saved or "inputs" in saved.record
        self.index = SIDES.index(saved.record["side"]) if saved and self.can_save else 0
        stored = [side.original for side in saved.sides] if saved and not self.can_save else None
        self.cubes = stored or self.job.open_sides()
        self.cube = self.cubes[self.index]
        self._roles = ["verso_" * self.index + kind for kind in ("markup", "protect")]
        self._mask_files = {path for role, path in self.job.files.items() if role in self._roles}
        guides, options = self.job.guides(self.cubes), job.recipe.with_defaults
        markup, protected = map(guides.get, self._roles)
        paint = np.zeros(self.cube.shape[:2], "u1") if markup is None else cv2.LUT(markup, _AS_PAINT)
        if protected is not None:
            paint[protected] = PROTECT
        # Strokes start without teaching, unless red and green strokes taught a saved result.
        markups = (guide for role, guide in guides.items() if "markup" in role)
        taught = saved and any(Label.TEXT.value in each and Label.BLEED.value in each for each in markups)
        teach = options.get("teach") if taught else bool(options.get("teach"))
        self.corrections = self._saved = Corrections(options.get("strength", 0.5), paint, teach)
        self.shown = Shown(saved, self.corrections) if saved else None
        self.behind: np.ndarray | None = None

    @classmethod
    def of(cls, job: Job) -> "Session":
        """Open the inputs of a job, or the saved result that it names as its recto."""
        path = job.files["recto"]
        record = record_in(path)
        if record is None and not holds_result(path):
            return cls(job)
        if job != Job({"recto": path}):
            raise InputError(f"{path} is a saved result, which says how it was made. Give no other option.")
        if record is None:
            return cls(job, open_result(path))
        saved, job = reopened(record)
        return cls(job, saved, record.parent)

    def correct(self, strength: float, paint: np.ndarray, teach: bool | None = False) -> bool:
        """Store the corrections. Returns whether they have changed."""
        if self.corrections.are(strength, paint, teach):
            return False
        self.corrections = Corrections(strength, np.array(paint, "u1"), teach)
        return True

    @property
    def is_saved(self) -> bool:
        """Whether closing the session would lose no corrections."""
        return self._saved.are(**vars(self.corrections))

    @property
    def is_live(self) -> bool:
        """Whether `settle` can apply corrections. Otherwise `restore` is needed."""
        return self.shown is not None and self.shown.estimated is not None

    def _job_for(self, method: str, preset: str | None, corrections: Corrections) -> Job:
        """Return the job that runs `method` with the `corrections`, whose paint it holds in memory."""
        job = self.job
        if (method, preset) != (job.method, job.preset):
            own = job.recipe.options_of(job.recipe.row) if method == job.method else {}
            kept = {name: value for name, value in job.parameters.items() if name in own}
            job = replace(job, method=method, preset=preset, fill=None, parameters=kept)
        if method == "auto":
            steering = {"strength": corrections.strength, "teach": corrections.teach}
            job = replace(job, parameters=job.parameters | steering)
        markup, protected = markup_in(corrections.paint), corrections.paint == PROTECT
        guides = zip(self._roles, (markup, protected), (markup != UNMARKED, protected), strict=True)
        held = {role: guide for role, guide, painted in guides if painted.any()}
        files = {role: path for role, path in job.files.items() if role in held or role not in self._roles}
        return replace(job, files=files, held=held)

    def _sides(self, job: Job) -> list[Side]:
        job.check()
        sides, _ = measured_leaf(job, self.cubes)
        if reverse := sides[self.index].reverse:
            gray = cv2.convertScaleAbs(page_of(reverse.side).gray, alpha=255)
            self.behind = reverse.pull(gray, outside=255)
        return sides

    def take_verso(self, path: Path) -> None:
        """Pair the side, which must be a recto from a file, with another verso."""
        files = {role: file for role, file in self.job.files.items() if not role.startswith("verso")}
        job = replace(self.job, files=files | {"verso": path}, names=()).anchored()
        self.cubes, self.job = job.open_sides(), job
        self.behind = None if self.behind is None else np.full_like(self.behind, 255)

    def register(self) -> None:
        """Set `behind`, the registered other side, without restoring."""
        self._sides(self._job_for("auto", None, self.corrections))

    def restore(self, method: str | None = None, preset: str | None = None) -> None:
        """Run a `method` with a `preset`, or else the last ones, with the corrections as they are."""
        corrections, preset = self.corrections, preset if method else self.preset
        method = method or self.method
        job = self._job_for(method, preset, corrections)
        recipe, sides = job.recipe, self._sides(job)
        side = sides[self.index]
        if recipe.method == "auto":
            behind = (side.reverse.side, side.reverse.pull) if side.reverse else None
            options, model = recipe.with_defaults, load_model(recipe.given.get("model"))
            inks = {name: options[name] for name in INK_NUMBERS if not self.index}
            self._decide(preset, side, estimate(side, behind, options["mirror_image"], model, **inks))
        else:
            *_, found = segmentations(recipe, sides[: self.index + 1])
            self.shown = Shown(_filled(restored_side(recipe, side, found)), corrections)
        self.method, self.preset = method, preset  # Not before, since `save` must run what is shown.

    def settle(self) -> None:
        """Apply the corrections to the whole side, without the network."""
        shown = self.shown
        if shown and shown.side and shown.estimated and shown.corrections is not self.corrections:
            self._decide(self.preset, shown.side, shown.estimated)

    def _decide(self, preset: str | None, side: Side, estimated: Estimate) -> None:
        job = self._job_for("auto", preset, corrections := self.corrections)
        recipe, (markup, protected) = job.recipe, map(job.held.get, self._roles)
        found = decide(estimated, markup, corrections.strength, corrections.teach)
        result = restored_side(recipe, replace(side, protected=protected), found)
        layer = found.layer if recipe.fill == "lift" and not recipe.repaints else None
        self.shown = Shown(result if layer else _filled(result), corrections, side, estimated, layer)

    def inks(self) -> dict[str, np.ndarray]:
        """Return the map of each ink that `auto` has found, by its name."""
        estimated = self.shown.estimated if self.shown else None
        if estimated is None or estimated.inputs.inks.endmembers is None:
            raise InputError(f"No inks are known for {name_of(self.cube)}. Restore a written page with auto.")
        found = separation_of(estimated.view.page, estimated.inputs.inks)
        return dict(zip(found.names, np.moveaxis(found.amounts.values, 2, 0), strict=True))

    def places(self) -> list[tuple[int, int, int, int]]:
        """Return the x, y, width and height of the most doubtful places, the worst first."""
        if self.shown is None:
            return []
        result = self.shown.result
        named = result.record["findings"].get("places_to_check", ())
        places = [(place["x"], place["y"], place["width"], place["height"]) for place in named]
        if result.confidence is not None:
            stroke = result.record["findings"].get("stroke_width")
            doubtful = doubtful_marks(result.confidence.values, result.labels.values, DOUBTFUL, stroke)
            doubt = downsample(doubtful.astype("f4"), PLACE_SIDE)
            height, width = np.divide(result.confidence.shape, doubt.shape)
            for cell in np.argsort(-doubt, axis=None)[: min(DOUBTFUL_PLACES, np.count_nonzero(doubt))]:
                row, column = divmod(int(cell), doubt.shape[1])
                places.append((int(column * width), int(row * height), int(width), int(height)))
        return places

    def _mask_name(self, role: str) -> str:
        return f"{self.job.stems[self.index]}.{role.removeprefix('verso_')}.png"

    def earlier_files(self, folder: Path) -> list[Path]:
        """Return the files in `folder` that saving there may replace."""
        sides = zip(self.cubes, self.job.stems, strict=False)
        names = [name for cube, stem in sides for name in (*output_names(cube, stem), f"{stem}.json")]
        names += map(self._mask_name, self._roles)
        return [folder / name for name in names if (folder / name).exists()]

    def save(self, folder: Path, overwrite: bool) -> Path:
        """Write the paint, and then run as ``hsbleed restore`` does. Returns the side's record."""
        if not self.can_save:
            raise InputError(
                f"{self.job.files['recto']} names no input from which a record could be repeated. "
                "Open the page itself, or its STEM.json."
            )
        corrections = self.corrections
        job = self._job_for(self.method, self.preset, corrections)
        run_job(job, folder, overwrite=overwrite)
        masks = {role: (folder / self._mask_name(role)).resolve() for role in self._roles}
        for role, path in masks.items():
            # A batch would apply strokes again that were erased here.
            if overwrite and role not in job.held and path in self._mask_files:
                path.unlink(missing_ok=True)
        self._mask_files |= {masks[role] for role in job.held}
        self._saved = corrections
        return folder / f"{job.stems[self.index]}.json"


def _filled(result: Restoration) -> Restoration:
    """Return `result` with its restored cube computed, since most fills are too slow to pan through."""
    cube = result.restored
    values = new_plane(cube.shape, cube.dtype)
    for_each(lambda rows: np.copyto(values[rows], read_block(cube, rows)), strips(cube.shape), "Filling")
    return replace(result, restored=with_values(cube, values))
