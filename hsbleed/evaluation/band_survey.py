"""Ranks the bands of a cube by how well they separate ink from bleed-through."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from hsbleed.evaluation.classes import class_spectra, labelled_probes
from hsbleed.page import measure
from hsbleed.page import ranking as by_tone
from hsbleed.pipeline import restoring
from hsbleed.pipeline.inputs import opened
from hsbleed.pipeline.parameters import json_ready
from hsbleed.spectra.separation import BLEED, CLASSES, INK, BandSet, ClassSpectra

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class BandSurvey:
    """The ranking of a cube's bands. `sets` are the best one, two and three to capture, and then all."""

    spectra: ClassSpectra = field(repr=False)
    ranking: Any = field(repr=False)
    sets: list[BandSet]

    @property
    def names(self) -> list[str]:
        """The name of each band."""
        return list(self.spectra.band_names)

    def rows(self) -> list[dict[str, Any]]:
        """Return a JSON-ready row for each band, with the best first."""
        spectra, ranking = self.spectra, self.ranking
        separations = spectra.by_band(INK, BLEED)
        columns: dict[str, Any] = {
            "band": range(len(separations)),
            "wavelength": [None] * len(separations) if spectra.wavelengths is None else spectra.wavelengths,
            "score": ranking.scores,
            **dict(zip(("ink", "bleed", "paper"), map(spectra.mean, CLASSES), strict=True)),
            "separation": separations,
            "fault": [fault or None for fault in ranking.faults],
        }
        return [json_ready({name: each[band] for name, each in columns.items()}) for band in ranking.order]

    @property
    def table(self) -> pd.DataFrame:
        """The `rows` as a table."""
        return pd.DataFrame(self.rows())

    def plot(self) -> "Figure":
        """Plot the spectra of ink, bleed-through and paper, their separation, and the best bands."""
        from hsbleed.reporting.spectra_plots import band_figure

        return band_figure(self.spectra, self.sets, self.ranking.order[0])

    def _repr_html_(self) -> str:
        return str(self.table.to_html(index=False, max_rows=10, float_format="{:.4g}".format))


def rank_bands(image: Any, **opening: Any) -> BandSurvey:
    """Rank the bands of any image, as ``hsbleed bands`` does. Takes the options of `open_cube`.

    Returns
    -------
    BandSurvey
        With the ranking as a pandas `table`, the best `sets` of bands to capture, and ``plot()``.
    """
    cube = opened(image, opening)
    page = measure(cube)
    spectra = class_spectra(page, labelled_probes(page, restoring.segment(cube).values))
    ranking = by_tone.rank_bands(page)
    return BandSurvey(spectra, ranking, spectra.best_sets(single=ranking.order[0]))
