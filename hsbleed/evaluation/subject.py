"""A side that is to be scored, with everything that is measured on it before any method runs."""

from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import name_of
from hsbleed.core.errors import InputError
from hsbleed.core.region import place_of, window_of
from hsbleed.core.tiles import Window
from hsbleed.evaluation.classes import class_spectra, labelled_probes
from hsbleed.evaluation.experiment import Experiment, Sample
from hsbleed.evaluation.fidelity import matching_cubes
from hsbleed.evaluation.modalities import colour_of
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

    `reference` names the method whose text replaces a missing truth, and `notes` holds keys of `NOTES`.
    `share` is the part of the report's pictures that one method may take. At 0 there is no `exhibit`.
    """

    def __init__(
        self, page: Sample, cube: xr.DataArray, experiment: Experiment, modalities: list[str], share: float
    ) -> None:
        self.page, self.cube, self.experiment = page, cube, experiment
        truth = None if page.truth is None else read_truth(page.truth, cube)
        self.clean = None if page.clean is None else _clean_for(cube, page.clean, experiment)
        detail = _detail_of(cube, experiment)
        ignored = None if page.ignore is None else _ignored(page, cube, truth)
        scored = truth if truth is None or ignored is None else within(truth, ~ignored)
        self.yardstick = None if scored is None else Yardstick(scored)
        applies = {
            f"{colour_of(cube)} colour": "rgb" in modalities,
            "ignored": ignored is not None,
            "partial": truth is not None and truth.known is not None,
            "guessed": truth is None,
            "reference": truth is None and is_spectral(cube),
        }
        self.notes = {name for name in applies if applies[name]}

        measured = measure(cube)
        self.probes = classes = find_probes(measured, truth)
        self.reference, classes_from = None, "found by darkness and sharpness"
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
        """Store the `text` of a run on gray. For another run, return that text, and check for stamps."""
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


def _detail_of(cube: xr.DataArray, experiment: Experiment) -> Window | None:
    """Return the detail that was asked for. In a set, a page that is too small for it gets the default."""
    if experiment.detail is not None:
        with suppress(InputError) if experiment.is_set else nullcontext():
            return window_of(experiment.detail, cube.shape, name_of(cube), "detail")
    return None


def _ignored(page: Sample, cube: xr.DataArray, truth: Truth | None) -> np.ndarray:
    ignored = read_protect(page.ignore, cube, "--ignore mask")
    if ignored[... if truth is None or truth.known is None else truth.known].all():
        raise InputError(
            f"The mask given as --ignore covers all that could be scored of {page.name}. "
            "Paint only the marks to leave out, on white or on a transparent layer."
        )
    return ignored


def _clean_for(cube: xr.DataArray, clean: Any, experiment: Experiment) -> xr.DataArray:
    """Return the clean side, cut to the region and the bands of `cube` if necessary."""
    clean = as_cube(clean)
    if (place := place_of(cube)) and clean.shape[:2] == place[1]:
        clean = clean[place[0]]
    if (bands := experiment.opening.get("bands")) is not None and clean.shape[2] != cube.shape[2]:
        clean = open_cube(clean, wavelengths=experiment.opening.get("wavelengths"), bands=bands)
    return matching_cubes(cube, clean)[1]
