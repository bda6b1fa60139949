"""Every measure that applies to one side in one modality, as rows of the table."""

from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import in_reflectance
from hsbleed.core.labels import Label
from hsbleed.core.restoration import Restoration
from hsbleed.evaluation.experiment import Experiment
from hsbleed.evaluation.fidelity import on_one_scale, rmse, spectral_angle
from hsbleed.evaluation.legibility import character_accuracy
from hsbleed.evaluation.modalities import Modality
from hsbleed.evaluation.pixels import agreement, binarize
from hsbleed.evaluation.residue import pixels_changed
from hsbleed.evaluation.subject import Subject
from hsbleed.reporting.exhibit import UNTREATED

# Beside the columns of the table, a row has the ``tallies`` of its measures, for their intervals.
Row = dict[str, Any]


class Meter:
    """Measures the results for `subject`, of which `cube` is the view in `modality`."""

    def __init__(
        self, subject: Subject, experiment: Experiment, modality: Modality, cube: xr.DataArray
    ) -> None:
        self._subject, self._experiment, self._modality, self._cube = subject, experiment, modality, cube
        self._before = modality.gray(cube)
        self._clean = None if subject.clean is None else modality.of(subject.clean)
        self._rows: dict[str, Row] = {}
        self._texts: dict[str, np.ndarray] = {}
        if subject.exhibit:
            subject.exhibit.add_untreated(modality.name, in_reflectance(cube), self._before, modality.band)
        # These measures read the image alone, so they also tell what doing nothing is worth.
        if experiment.binarize or subject.page.transcript is not None or subject.clean is not None:
            text = binarize(cube) if experiment.binarize else None
            self._rows[UNTREATED] = self._measured(UNTREATED, cube, self._before, text)

    def measure(self, method: str, result: Restoration, seconds: float) -> None:
        """Add the row of a method that ran."""
        scaled, _ = on_one_scale(result.restored, self._cube)
        after, labels = self._modality.gray(scaled), result.labels.values
        text = binarize(scaled) if self._experiment.binarize else labels == Label.TEXT.value
        row = self._measured(method, result.restored, after, text)
        row |= {"fill": result.record["fill"], "used": self._modality.used(self._cube, result.record)}
        gray_text = self._subject.gray_text(method, self._modality.name, text)
        if exhibit := self._subject.exhibit:
            exhibit.add_result(self._modality.name, scaled, self._before, after, text, gray_text, result)
        self._rows[method], self._texts[method] = row | {"seconds": seconds}, text

    def note_failure(self, method: str, why: str) -> None:
        """Add the row of a method that did not."""
        self._rows[method] = self._row(method) | {"error": why}

    def rows(self) -> list[Row]:
        """All rows. Each one's mean agreement with the other methods serves to choose the pages to show."""
        if self._subject.exhibit and (others := len(self._texts) - 1) > 0:
            for method, total in agreement(self._texts).sum().items():
                self._rows[method]["concord"] = (total - 100) / others
        return list(self._rows.values())

    def _row(self, method: str) -> Row:
        page, modality = self._subject.page.name, self._modality
        return {"page": page, "method": method, "modality": modality.name, "band": modality.band_name}

    def _measured(
        self, method: str, restored: xr.DataArray, after: np.ndarray, text: np.ndarray | None
    ) -> Row:
        subject, row = self._subject, self._row(method)
        tallies = {"ghost_left": subject.probes.ghost_left(self._before, after)}
        if method != subject.reference:
            tallies["ink_kept"] = subject.probes.ink_kept(self._before, after)
        row |= {name: tally.value for name, tally in tallies.items()}
        if text is not None and subject.yardstick is not None:
            row |= asdict(subject.yardstick.score(text))
            tallies["f_measure"] = subject.yardstick.tally(text)
        row |= {"tallies": tallies, "pixels_changed": pixels_changed(restored, self._cube)}
        if self._clean is not None:
            row["rmse"] = rmse(restored, self._clean)
            row["spectral_angle"] = spectral_angle(restored, self._clean)
        if (transcript := subject.page.transcript) is not None:
            row["character_accuracy"] = character_accuracy(
                restored, transcript, self._experiment.language, dictionaries=self._experiment.dictionaries
            )
        return row
