"""One leaf put through every method and modality of an experiment."""

import os
import time
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import xarray as xr

from hsbleed.core.errors import InputError
from hsbleed.core.progress import tracked
from hsbleed.core.restoration import Restoration
from hsbleed.evaluation.experiment import Experiment, Leaf, Sample
from hsbleed.evaluation.fidelity import matching_cubes
from hsbleed.evaluation.meter import Meter, Row, Subject
from hsbleed.evaluation.modalities import modalities_of, modality_for
from hsbleed.evaluation.orientation import Orientation, detect_orientation
from hsbleed.evaluation.residue import find_probes, pixels_changed
from hsbleed.io import as_cube, open_cube, source_files
from hsbleed.io.masks import read_markup, read_mask
from hsbleed.page import measure
from hsbleed.pipeline.methods import METHODS
from hsbleed.pipeline.recipe import recipe_for
from hsbleed.pipeline.restoring import restore
from hsbleed.reporting.exhibit import Exhibit

# A result up to this size is filled once and held. A larger one is filled anew for each measure.
MOST_BYTES_HELD = 1_000_000_000


class Trial:
    """Opens a leaf, so that bad input shows before any work.

    Without an `orientation`, that of the verso is detected. Pictures are made only if the report
    has room for some: `picture_share` is the part of it that one side may take.
    """

    def __init__(
        self, leaf: Leaf, experiment: Experiment, orientation: Orientation | None, picture_share: float
    ) -> None:
        self._experiment, self._picture_share = experiment, picture_share
        self._cubes = [_opened(page.image, experiment) for page in leaf]
        self.files = [file for cube in self._cubes for file in source_files(cube)]
        self._methods = experiment.methods_for(leaf)
        self._modalities = experiment.modalities or modalities_of(self._cubes[0])
        self._markups = [
            None if page.markup is None else read_markup(page.markup, cube)
            for page, cube in zip(leaf, self._cubes, strict=True)
        ]
        self._subjects = {
            side: self._subject(page, self._cubes[side]) for side, page in enumerate(leaf) if page.scored
        }
        self.exhibits = [subject.exhibit for subject in self._subjects.values() if subject.exhibit]
        two_sided = leaf[1:] and any(METHODS[method].verso != "unused" for method in self._methods)
        self._orientation = orientation or (detect_orientation(*self._cubes) if two_sided else Orientation())

    def run(self) -> list[Row]:
        """A row for each scored side, modality and method, in that order."""
        rows: dict[int, list[Row]] = {side: [] for side in self._subjects}
        for name in self._modalities:
            try:
                found = self._run_modality(name)
            except InputError as error:
                pages = {side: subject.page for side, subject in self._subjects.items()}
                found = {side: failed_rows(pages[side], self._methods, [name], error) for side in rows}
            for side in rows:
                rows[side] += found[side]
        return [row for side in rows for row in rows[side]]

    def _subject(self, page: Sample, cube: xr.DataArray) -> Subject:
        truth = None if page.truth is None else read_mask(page.truth, cube.shape[:2])
        clean = None if page.clean is None else matching_cubes(cube, page.clean)[1]
        probes, exhibit = find_probes(measure(cube), truth), None
        if self._picture_share:
            share = self._picture_share / (1 + len(self._methods))
            exhibit = Exhibit(page.name, cube, truth, probes.ghost, probes.stroke, self._modalities, share)
        return Subject(page, cube, truth, clean, probes, exhibit)

    def _run_modality(self, name: str) -> dict[int, list[Row]]:
        modality = modality_for(self._cubes[0], name)
        cubes = [modality.of(cube) for cube in self._cubes]
        meters = {
            side: Meter(it, self._experiment, modality, cubes[side]) for side, it in self._subjects.items()
        }
        for method in tracked(self._methods, f"Comparing on {name}", len(self._methods)):
            try:
                results, seconds = _timed(self._call(method, cubes))
                for side, meter in meters.items():
                    meter.measure(method, results[side], seconds)
            except Exception as error:  # One method's fault must not cost the others their rows.
                for meter in meters.values():
                    meter.note_failure(method, _reason(error))
        return {side: meter.rows() for side, meter in meters.items()}

    def _call(self, method: str, cubes: list[xr.DataArray]) -> Callable[[], dict[int, Any]]:
        """What restores the scored sides. The method is imported here, outside its time."""
        row = METHODS[method]
        options = {
            "method": method,
            "fill": self._experiment.fill,
            **self._experiment.parameters.get(method, {}),
        }
        recipe_for(method, self._experiment.fill, {})
        markups = self._markups if row.markup else [None, None]

        def together() -> dict[int, Any]:
            both = options | asdict(self._orientation)
            recto = restore(cubes[0], cubes[1], markup=markups[0], verso_markup=markups[1], **both)
            return {0: recto, 1: recto.verso}

        def apart() -> dict[int, Any]:
            return {side: restore(cubes[side], markup=markups[side], **options) for side in self._subjects}

        return together if cubes[1:] and row.verso != "unused" else apart


def failed_rows(page: Sample, methods: list[str], modalities: list[str], error: Exception) -> list[Row]:
    """Rows that say why a page has no scores."""
    return [
        {"page": page.name, "method": method, "modality": modality, "error": _reason(error)}
        for modality in modalities
        for method in methods
    ]


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def _opened(image: Any, experiment: Experiment) -> xr.DataArray:
    return open_cube(image, **experiment.opening) if isinstance(image, str | os.PathLike) else as_cube(image)


def _timed(call: Callable[[], dict[int, Restoration]]) -> tuple[dict[int, Restoration], float]:
    """The results, and the seconds that each side took, its lazy fill included."""
    start = time.perf_counter()
    results = call()
    for result in results.values():
        if result.restored.nbytes <= MOST_BYTES_HELD:
            result.restored.load()
        else:
            pixels_changed(result.restored, result.original)
    return results, (time.perf_counter() - start) / len(results)
