"""What a comparison finds, collected leaf by leaf, and made into its table and its answer."""

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hsbleed.evaluation.experiment import Leaf, Row
from hsbleed.evaluation.gain import gains_by_page, gains_of_set
from hsbleed.evaluation.pixels import Scores
from hsbleed.evaluation.residue import REFERENCE
from hsbleed.evaluation.subject import Subject
from hsbleed.reporting.answer import Answer
from hsbleed.reporting.exhibit import Exhibit
from hsbleed.spectra.observer import describe_gray

TRUTH_COLUMNS = [each.name for each in fields(Scores) if each.compare]
INTERVAL_COLUMNS = [each.name for each in fields(Scores) if not each.compare]
NOTES = {
    "gray": "No gain is given: it needs a method's runs on gray and on a richer modality of the same page.",
    "true colour": "rgb has the gamma of sRGB and gray is linear, so colour is not their only difference.",
    "false colour": "rgb is false colour, made from all bands. A colour photograph may show less.",
    "partial": "The truth covers part of the page, and the scores describe only that part.",
    "ignored": "The pixels of the --ignore mask do not count in the scores against the truth, in ghost_left "
    "or in ink_kept.",
    "guessed": "Without truth, text and ghost are found by darkness and sharpness, so a ghost as dark as the "
    "ink counts as text. To avoid this, give a patch of truth or a few strokes of markup as the truth.",
    "reference": f"Without truth, ink_kept of a cube takes the text from {REFERENCE}. It is empty for "
    f"{REFERENCE} itself, which would be its own judge.",
    "ghost": "ghost_left is empty where no ghost was found beside bare paper.",
    "agreement": "agreement is empty: it does not rank methods as the F-measure does, with a rank "
    "correlation under 0.8.",
}


@dataclass
class Findings:
    """The rows on `leaves`, the pictures for the report, the files that were read, and keys of `NOTES`."""

    leaves: list[Leaf]
    rows: list[Row] = field(default_factory=list)
    exhibits: list[Exhibit] = field(default_factory=list)
    separations: list[dict[str, Any]] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    notes: set[str] = field(default_factory=set)
    grays: dict[str, str] = field(default_factory=dict)  # by page, what its gray is made from
    warnings: list[str] = field(default_factory=list)

    def add(self, subject: Subject) -> None:
        """Keep what the report needs of a side whose runs are done."""
        self.exhibits += [subject.exhibit] if subject.exhibit and subject.exhibit.runs else []
        self.separations += filter(None, [subject.separation()])
        self.grays[name := subject.page.name] = describe_gray(subject.cube)
        self.warnings += [f"On {name}, {subject.omitted_warning}"] if subject.omitted_warning else []
        self.notes |= subject.notes

    def mean_agreement(self, exhibit: Exhibit) -> float:
        """Return the mean F-measure between the methods on the page of `exhibit`."""
        return float(np.mean([row.get("concord", 100) for row in self.rows if row["page"] == exhibit.name]))

    def table(self) -> pd.DataFrame:
        """Return the scores. The columns depend on what was given, not on which methods succeeded."""
        pages = [page for leaf in self.leaves for page in leaf]
        has_truth = any(page.truth is not None for page in pages)
        columns = ["page", "method", "modality", *TRUTH_COLUMNS * has_truth]
        columns += ["ghost_left", "ink_kept", "pixels_changed", "agreement"]
        columns += ["rmse", "spectral_angle"] * (pages[0].clean is not None)
        columns += ["character_accuracy"] * (pages[0].transcript is not None) + ["seconds"]
        table = pd.DataFrame(self.rows).reindex(columns=columns)
        # Columns that are new since 0.2.0 come last, for scripts that count them.
        for name in "band", "fill", "error", "used":
            table[name] = [row.get(name) or "" for row in self.rows]
        for name in INTERVAL_COLUMNS * has_truth:
            table[name] = [row.get(name, np.nan) for row in self.rows]
        return table

    def answer(self, table: pd.DataFrame) -> Answer:
        """Return the gains with their notes. With several leaves, a gain is the mean over the leaves."""
        gains, by_page = gains_by_page(self.rows), None
        leaf_of = {page.name: place for place, leaf in enumerate(self.leaves) for page in leaf}
        if gains["page"].map(leaf_of).nunique() > 1:
            gains, by_page = gains_of_set(gains, leaf_of), gains
        done = table[table["error"] == ""]
        applies = dict.fromkeys(self.notes, True) | {
            "gray": gains.empty,
            "ghost": done["ghost_left"].isna().any(),
            "agreement": done["method"].nunique() > 1,
        }
        notes = [note for name, note in NOTES.items() if applies.get(name) and len(done)]
        gray = " ".join(dict.fromkeys(self.grays.values()))
        return Answer(gains, by_page, pd.DataFrame(self.separations), notes, gray, self.warnings)
