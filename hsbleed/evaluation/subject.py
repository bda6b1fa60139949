"""A side that is to be scored, with all that is found of it before any method runs."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import name_of
from hsbleed.core.errors import InputError
from hsbleed.core.region import place_of, window_of
from hsbleed.evaluation.classes import class_spectra, labelled_probes
from hsbleed.evaluation.experiment import Experiment, Sample
from hsbleed.evaluation.fidelity import matching_cubes
from hsbleed.evaluation.omitted import OmittedMarks
from hsbleed.evaluation.pixels import Yardstick, within
from hsbleed.evaluation.probes import find_probes
from hsbleed.evaluation.residue import REFERENCE, is_spectral, reference_labels
from hsbleed.io import as_cube, open_cube
from hsbleed.io.masks import Truth, read_protect, read_truth
from hsbleed.page import measure
from hsbleed.page.ranking import rank_bands
from hsbleed.reporting.exhibit import Exhibit
from hsbleed.reporting.rendition import band_names, dpi_of
from hsbleed.spectra.separation import BLEED, INK


class Subject:
    """Opens the truth of `page`, and finds its probes and its classes.

    `reference` names the method whose text stands in for the truth, if one does. There is an `exhibit`
    only if the report has room for it: `share` is the part of that which one method may take.
    """

    def __init__(
        self, page: Sample, cube: xr.DataArray, experiment: Experiment, modalities: list[str], share: float
    ) -> None:
        self.page, self.cube = page, cube
        truth = None if page.truth is None else read_truth(page.truth, cube)
        self.clean = None if page.clean is None else _clean_for(cube, page.clean, experiment)
        detail = None
        if experiment.detail is not None:
            try:
                detail = window_of(experiment.detail, cube.shape, name_of(cube), "detail")
            except InputError:
                if not experiment.is_set:  # Of a set, a page that is too small gets the usual detail.
                    raise
        ignored = None if page.ignore is None else _ignored(page, cube, truth)
        scored = truth if truth is None or ignored is None else within(truth, ~ignored)
        self.yardstick = None if scored is None else Yardstick(scored)
        self.partial = truth is not None and truth.known is not None

        measured = measure(cube)
        self.probes = classes = find_probes(measured, truth)
        self.reference, classes_from = None, "as darkness and sharpness tell them"
        if truth is not None:
            classes_from = "by its truth"
            if truth.bleed is None:
                classes_from += ", with every mark away from the text as bleed-through"
        elif is_spectral(cube):
            classes = labelled_probes(measured, reference_labels(cube))
            self.probes = replace(self.probes, text=classes.text)
            self.reference, classes_from = REFERENCE, f"as {REFERENCE} labels them"
        self.probes, classes = self.probes.outside(ignored), classes.outside(ignored)
        self.spectra = class_spectra(measured, classes) if cube.shape[2] > 1 else None
        self.best_band = rank_bands(measured).order[0] if self.spectra else 0
        self.omitted_warning: str | None = None
        self._omitted = OmittedMarks(measured, scored) if scored and self.spectra else None
        self._gray_texts: dict[str, np.ndarray] = {}

        self.exhibit = None
        if share:
            self.exhibit = Exhibit(
                page.name, cube, scored, classes.among_text(), classes.stroke, modalities, share, detail
            )
            self.exhibit.spectra, self.exhibit.classes_from = self.spectra, classes_from
            self.exhibit.dpi = experiment.dpi or dpi_of(cube)

    def gray_text(self, method: str, modality: str, text: np.ndarray) -> np.ndarray | None:
        """Keep the `text` of a run on gray. For another run, return it, and look where the two differ."""
        if modality == "gray":
            self._gray_texts[method] = np.packbits(text)
        if modality == "gray" or method not in self._gray_texts:
            return None
        in_gray = np.unpackbits(self._gray_texts[method], count=text.size).reshape(text.shape).view(bool)
        if self._omitted and not self.omitted_warning:
            self.omitted_warning = self._omitted.warning(text, in_gray, f"{modality} with {method}")
        return in_gray

    def separation(self) -> dict[str, Any] | None:
        """Return a row of `Answer.separations`, or None if the page lacks ink or bleed-through."""
        if self.spectra is None or not self.spectra.has(INK, BLEED):
            return None
        return {
            "gray": self.spectra.in_gray(INK, BLEED),
            "best": self.spectra.by_band(INK, BLEED)[self.best_band],
            "band": band_names(self.cube)[self.best_band],
            "all": self.spectra.in_all_bands(INK, BLEED),
        }


def _ignored(page: Sample, cube: xr.DataArray, truth: Truth | None) -> np.ndarray:
    ignored = read_protect(page.ignore, cube, "--ignore mask")
    if ignored[... if truth is None or truth.known is None else truth.known].all():
        raise InputError(
            f"The mask given as --ignore covers all that could be scored of {page.name}. "
            "Paint only the marks to leave out, on white or on a transparent layer."
        )
    return ignored


def _clean_for(cube: xr.DataArray, clean: Any, experiment: Experiment) -> xr.DataArray:
    """The clean side, cut to the region and the bands of `cube` if it is not yet."""
    clean = as_cube(clean)
    if (place := place_of(cube)) and clean.shape[:2] == place[1]:
        clean = clean[place[0]]
    if (bands := experiment.opening.get("bands")) is not None and clean.shape[2] != cube.shape[2]:
        clean = open_cube(clean, wavelengths=experiment.opening.get("wavelengths"), bands=bands)
    return matching_cubes(cube, clean)[1]
