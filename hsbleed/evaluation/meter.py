"""Every measure that applies to one side in one modality, as rows of the table."""

from dataclasses import asdict

import numpy as np
import xarray as xr

from hsbleed.core.cube import in_reflectance
from hsbleed.core.labels import Label
from hsbleed.core.restoration import Restoration
from hsbleed.evaluation.experiment import Row
from hsbleed.evaluation.fidelity import on_one_scale, rmse, spectral_angle
from hsbleed.evaluation.legibility import character_accuracy
from hsbleed.evaluation.modalities import Modality
from hsbleed.evaluation.pixels import agreement, binarize
from hsbleed.evaluation.residue import pixels_changed
from hsbleed.evaluation.subject import Subject
from hsbleed.reporting.exhibit import UNTREATED


class Meter:
    """Measures the results for `subject`, of which `cube` is the view in `modality`."""

    def __init__(self, subject: Subject, modality: Modality, cube: xr.DataArray) -> None:
        self._subject, self._modality, self._cube = subject, modality, cube
        self._before = modality.gray(cube)
        self._clean = None if subject.clean is None else modality.of(subject.clean)
        self._texts: dict[str, np.ndarray] = {}
        self._rows: dict[str, Row] = {}
        if subject.exhibit:
            subject.exhibit.add_untreated(modality.name, in_reflectance(cube), self._before, modality.band)
        # These measures read the image alone, so they apply to the untreated page too.
        if subject.experiment.binarize or subject.page.transcript is not None or subject.clean is not None:
            text = binarize(cube) if subject.experiment.binarize else None
            self._rows[UNTREATED] = self._measured(UNTREATED, cube, self._before, text)

    def measure(self, method: str, result: Restoration, seconds: float) -> None:
        """Add the row of a method that ran."""
        scaled, _ = on_one_scale(result.restored, self._cube)
        after, labels = self._modality.gray(scaled), result.labels.values
        text = binarize(scaled) if self._subject.experiment.binarize else labels == Label.TEXT.value
        row = self._measured(method, result.restored, after, text)
        row |= {"fill": result.record["fill"], "used": self._modality.used(self._cube, result.record)}
        gray_text = self._subject.gray_text(method, self._modality.name, text)
        if exhibit := self._subject.exhibit:
            exhibit.add_result(self._modality.name, scaled, self._before, after, text, gray_text, result)
        self._rows[method], self._texts[method] = row | {"seconds": seconds}, text

    def add_failure(self, row: Row) -> None:
        """Add the row of a method that failed."""
        self._rows[row["method"]] = row

    def rows(self) -> list[Row]:
        """Return all rows, each with its mean agreement with the other methods as ``concord``."""
        if self._subject.exhibit and (others := len(self._texts) - 1) > 0:
            for method, total in agreement(self._texts).sum().items():
                self._rows[method]["concord"] = (total - 100) / others
        return [row | {"band": self._modality.band_name} for row in self._rows.values()]

    def _measured(self, method: str, cube: xr.DataArray, after: np.ndarray, text: np.ndarray | None) -> Row:
        """Return the row of a restored `cube`, whose gray is `after`."""
        subject, modality, experiment = self._subject, self._modality, self._subject.experiment
        row: Row = {"page": subject.page.name, "method": method, "modality": modality.name}
        tallies = {"ghost_left": subject.probes.ghost_left(self._before, after)}
        if method != subject.reference:
            tallies["ink_kept"] = subject.probes.ink_kept(self._before, after)
        row |= {name: tally.value for name, tally in tallies.items()}
        if text is not None and subject.yardstick is not None:
            row |= asdict(subject.yardstick.score(text))
            tallies["f_measure"] = subject.yardstick.tally(text)
        row |= {"tallies": tallies, "pixels_changed": pixels_changed(cube, self._cube)}
        if self._clean is not None:
            row["rmse"] = rmse(cube, self._clean)
            row["spectral_angle"] = spectral_angle(cube, self._clean)
        if (transcript := subject.page.transcript) is not None:
            row["character_accuracy"] = character_accuracy(
                cube, transcript, experiment.language, dictionaries=experiment.dictionaries
            )
        return row
