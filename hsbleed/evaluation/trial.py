"""Runs every method and modality of an experiment on one leaf."""

import time
from dataclasses import asdict, replace

import xarray as xr

from hsbleed.core.errors import InputError
from hsbleed.core.progress import tracked
from hsbleed.core.restoration import Restoration
from hsbleed.core.sources import files_behind
from hsbleed.evaluation.experiment import Experiment, Leaf, Row, Sample
from hsbleed.evaluation.meter import Meter
from hsbleed.evaluation.modalities import modalities_of, modality_for
from hsbleed.evaluation.orientation import Orientation, detect_orientation
from hsbleed.evaluation.residue import pixels_changed
from hsbleed.evaluation.subject import Subject
from hsbleed.io.masks import read_markup
from hsbleed.pipeline.inputs import opened_sides
from hsbleed.pipeline.job import Job
from hsbleed.pipeline.methods import METHODS
from hsbleed.pipeline.recipe import recipe_for
from hsbleed.pipeline.restoring import restored_leaf

# A result up to this size is filled once and kept in memory. A larger one is filled again for each measure.
MAX_BYTES_IN_MEMORY = 1_000_000_000


class Trial:
    """Opens a leaf, so that bad input shows before any work.

    Without an `orientation`, that of the verso is detected. Pictures are made only if the report
    has room for some: `picture_share` is the part of it that one side may take.
    """

    def __init__(
        self, leaf: Leaf, experiment: Experiment, orientation: Orientation | None, picture_share: float
    ) -> None:
        self._experiment, self._methods = experiment, experiment.methods_for(leaf)
        for method, parameters in experiment.parameters.items():
            recipe_for(method, experiment.fill, parameters).check_for_many_pages()
        # The region is cut later, when it is known which way round the verso lies.
        whole = {**experiment.opening, "region": None}
        cubes = opened_sides([page.image for page in leaf], whole, mirrored=False)
        self.files = [file for cube in cubes for file in files_behind(cube)]
        two_sided = leaf[1:] and any(METHODS[method].verso != "unused" for method in self._methods)
        self._orientation = orientation or (detect_orientation(*cubes) if two_sided else Orientation())
        region = {"region": experiment.opening.get("region")}
        self._cubes = cubes = opened_sides(cubes, region, self._orientation.verso_mirrored)
        self._modalities = experiment.modalities or modalities_of(cubes[0])
        self._markups = [
            None if page.markup is None else read_markup(page.markup, cube)
            for page, cube in zip(leaf, cubes, strict=True)
        ]
        share = picture_share / (1 + len(self._methods))
        self.subjects = {
            side: Subject(page, cubes[side], experiment, self._modalities, share)
            for side, page in enumerate(leaf)
            if page.scored
        }

    def run(self) -> list[Row]:
        """Return a row for each scored side, modality and method, in that order."""
        # Gray comes first, because the pictures of the other modalities show where they differ from it.
        order = sorted(self._modalities, key=lambda name: name != "gray")
        rows = {name: self._run_modality(name) for name in order}
        return [row for side in self.subjects for name in self._modalities for row in rows[name][side]]

    def _run_modality(self, name: str) -> dict[int, list[Row]]:
        """Return the rows of each scored side."""
        try:
            modality = modality_for(self._cubes[0], name)
            cubes = [modality.of(cube) for cube in self._cubes]
            meters = {side: Meter(subject, modality, cubes[side]) for side, subject in self.subjects.items()}
        except InputError as error:
            return {
                side: [failed_row(subject.page, name, method, error) for method in self._methods]
                for side, subject in self.subjects.items()
            }
        for method in tracked(self._methods, f"Comparing on {name}", len(self._methods)):
            try:
                results, seconds = self._timed(method, cubes)
                for side, meter in meters.items():
                    meter.measure(method, results[side], seconds)
            except Exception as error:  # The other methods still get their rows.
                for side, meter in meters.items():
                    meter.add_failure(failed_row(self.subjects[side].page, name, method, error))
        return {side: meter.rows() for side, meter in meters.items()}

    def _timed(self, method: str, cubes: list[xr.DataArray]) -> tuple[dict[int, Restoration], float]:
        """Restore the scored sides. Also returns the seconds that each took, its lazy fill included."""
        parameters = dict(self._experiment.parameters.get(method, {}))
        job = Job({}, method, self._experiment.fill, parameters, **asdict(self._orientation))
        row = job.recipe.row  # The method is imported here, outside its time.
        leaves = [[0, 1]] if cubes[1:] and row.verso != "unused" else [[side] for side in self.subjects]
        results: dict[int, Restoration] = {}
        start = time.perf_counter()
        for sides in leaves:
            job.recipe.check_inputs(verso=len(sides) > 1, markup=False)
            markups = zip(("markup", "verso_markup"), (self._markups[side] for side in sides), strict=False)
            held = {role: markup for role, markup in markups if markup is not None and row.markup}
            result = restored_leaf(replace(job, held=held), [cubes[side] for side in sides])
            results.update(zip(sides, result.sides, strict=True))
        for result in results.values():
            if result.restored.nbytes <= MAX_BYTES_IN_MEMORY:
                result.restored.load()
            else:
                pixels_changed(result.restored, result.original)
        return results, (time.perf_counter() - start) / len(results)


def failed_row(page: Sample, modality: str, method: str, error: Exception) -> Row:
    """Return a row that says why a run has no scores."""
    reason = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return {"page": page.name, "method": method, "modality": modality, "error": reason}
