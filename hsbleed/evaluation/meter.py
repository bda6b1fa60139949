"""Every measure that applies to one side in one modality, as rows of the table."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import in_reflectance
from hsbleed.core.labels import Label
from hsbleed.core.restoration import Restoration
from hsbleed.evaluation.experiment import Experiment, Sample
from hsbleed.evaluation.fidelity import on_one_scale, rmse, spectral_angle
from hsbleed.evaluation.legibility import character_accuracy
from hsbleed.evaluation.modalities import Modality
from hsbleed.evaluation.pixels import agreement, binarize, score
from hsbleed.evaluation.residue import Probes, gray_plane, pixels_changed
from hsbleed.reporting.exhibit import UNTREATED, Exhibit, band_name

Row = dict[str, Any]


@dataclass(frozen=True)
class Subject:
    """A page that is to be scored, opened."""

    page: Sample
    cube: xr.DataArray
    truth: np.ndarray | None
    clean: xr.DataArray | None
    probes: Probes
    exhibit: Exhibit | None


class Meter:
    """Measures the results for `subject`, of which `cube` is the view in `modality`."""

    def __init__(
        self, subject: Subject, experiment: Experiment, modality: Modality, cube: xr.DataArray
    ) -> None:
        self._subject, self._experiment, self._modality, self._cube = subject, experiment, modality, cube
        self._before = gray_plane(cube)
        self._clean = None if subject.clean is None else modality.of(subject.clean)
        self._rows: dict[str, Row] = {}
        self._texts: dict[str, np.ndarray] = {}
        if subject.exhibit:
            subject.exhibit.add_untreated(modality.name, in_reflectance(cube), modality.band)
        # These measures read the image alone, so they also tell what doing nothing is worth.
        if experiment.binarize or subject.page.transcript is not None or subject.clean is not None:
            text = binarize(cube) if experiment.binarize else None
            self._rows[UNTREATED] = self._row(UNTREATED) | self._measures(cube, self._before, text)

    def measure(self, method: str, result: Restoration, seconds: float) -> None:
        """Add the row of a method that ran."""
        scaled, _ = on_one_scale(result.restored, self._cube)
        after, labels = gray_plane(scaled), result.labels.values
        text = binarize(scaled) if self._experiment.binarize else labels == Label.TEXT.value
        row = self._row(method) | {"fill": result.record["fill"], "seconds": seconds}
        self._rows[method], self._texts[method] = row | self._measures(result.restored, after, text), text
        if exhibit := self._subject.exhibit:
            exhibit.add_result(self._modality.name, scaled, after - self._before, labels, result.record)

    def note_failure(self, method: str, why: str) -> None:
        """Add the row of a method that did not."""
        self._rows[method] = self._row(method) | {"error": why}

    def rows(self) -> list[Row]:
        """All rows, each with its mean agreement with the other methods."""
        if (others := len(self._texts) - 1) > 0:
            for method, total in agreement(self._texts).sum().items():
                self._rows[method]["agreement"] = (total - 100) / others
        return list(self._rows.values())

    def _row(self, method: str) -> Row:
        band = self._modality.band
        row = {"page": self._subject.page.name, "method": method, "modality": self._modality.name}
        return row if band is None else row | {"band": band_name(self._subject.cube, band)}

    def _measures(self, restored: xr.DataArray, after: np.ndarray, text: np.ndarray | None) -> Row:
        subject = self._subject
        row = {} if text is None or subject.truth is None else asdict(score(text, subject.truth))
        row["ghost_left"] = subject.probes.ghost_left(self._before, after)
        row["ink_kept"] = subject.probes.ink_kept(self._before, after)
        row["pixels_changed"] = pixels_changed(restored, self._cube)
        if self._clean is not None:
            row["rmse"] = rmse(restored, self._clean)
            row["spectral_angle"] = spectral_angle(restored, self._clean)
        if (transcript := subject.page.transcript) is not None:
            row["character_accuracy"] = character_accuracy(restored, transcript, self._experiment.language)
        return row
