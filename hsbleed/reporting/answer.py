"""The answer of a comparison, in words: whether each modality gains over gray, by how much, and why."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd


class Measure(NamedTuple):
    name: str  # within a sentence
    title: str
    better: str  # "more" or "less"


# The measures for which the gain over gray is computed.
MEASURES = {
    "f_measure": Measure("F-measure", "F-measure", "more"),
    "ghost_left": Measure("ghost left", "Ghost left", "less"),
    "ink_kept": Measure("ink kept", "Ink kept", "more"),
}
# From the richest down, each with its name in a sentence and the ending of its verbs.
SUBJECTS = {"spectrum": ("the spectra", ""), "rgb": ("colour", "s"), "best-band": ("the best band", "s")}


@dataclass(frozen=True)
class Answer:
    """`gains` has the rows of ``gain.csv``, and `by_page` those of each page of a set.

    `separations` has a row for each page on which ink and bleed-through were both found: their d' in
    ``gray``, in the ``best`` band, which is called ``band``, and in ``all`` bands. `notes` says why
    measures are empty, and what else a reader must know. `gray` says what the baseline is made from.
    """

    gains: pd.DataFrame
    by_page: pd.DataFrame | None
    separations: pd.DataFrame
    notes: list[str]
    gray: str = ""
    warnings: Sequence[str] = ()

    @property
    def featured(self) -> tuple[str, str] | None:
        """The richest modality, with the first method that used it."""
        if self.gains.empty:
            return None
        modality = next(name for name in SUBJECTS if name in set(self.gains["modality"]))
        rows = self.gains[self.gains["modality"] == modality]
        used = rows[rows["verdict"] != "not used"]
        return (rows if used.empty else used)["method"].iloc[0], modality

    def verdicts(self) -> list[str]:
        """Return a sentence for each method on the richest modality. Outside a set, each page has its own."""
        if self.featured is None:
            return []
        rows = self.gains[self.gains["modality"] == self.featured[1]]
        named, sentences = rows["page"].nunique() > 1, []
        for page, of_page in rows.groupby("page", sort=False):
            where, unused = f" on {page}" * named, of_page["verdict"] == "not used"
            sentences += [sentence(it, where) for _, it in of_page[~unused].groupby("method", sort=False)]
            if unused.any():
                sentences.append(_unused(list(of_page[unused]["method"].unique()), self.featured[1], where))
        return sentences

    def reason(self) -> str:
        """Return a sentence on how far the bands and gray separate ink from bleed-through."""
        if self.separations.empty:
            return ""
        gray, best, every = self.separations[["gray", "best", "all"]].median()
        band = self.separations["band"].mode().iloc[0]
        count = len(self.separations)
        where = f"On the median of {count} pages, ink" if count > 1 else "Ink"
        return (
            f"{where} and bleed-through lie {gray:.1f} standard deviations apart in gray, {best:.1f} in the "
            f"best band ({'most often ' * (count > 1)}{band}) and {every:.1f} in "
            "all bands together."
        )

    def with_sentences(self) -> pd.DataFrame:
        """Return `gains` with a column that has the sentence on each page, method and modality."""
        table = self.gains.assign(sentence="")
        for _, rows in self.gains.groupby(["page", "method", "modality"], sort=False):
            table.loc[rows.index, "sentence"] = sentence(rows)
        return table


def gain_summary(table: pd.DataFrame) -> pd.DataFrame:
    """Return a row of text for each method and modality, from the rows of ``gain.csv``."""
    rows = []
    for (page, method, modality), gains in table.groupby(["page", "method", "modality"], sort=False):
        row = {"page": page} if table["page"].nunique() > 1 else {}
        row |= {"method": method, "modality": modality, "used": gains["used"].iloc[0]}
        row |= {gain.measure: _with_interval(gain) for gain in gains.itertuples()}
        rows.append(row | {"verdict": overall(gains)})
    summary = pd.DataFrame(rows).fillna("")
    places = {method: place for place, method in enumerate(table["method"].unique())}
    summary = summary.sort_values("method", key=lambda it: it.map(places), kind="stable")
    return summary.filter(["page", "method", "modality", "used", *MEASURES, "verdict"])


def overall(gains: pd.DataFrame) -> str:
    """Return one verdict from the measures of a run. With truth, the F-measure decides."""
    verdicts = dict(zip(gains["measure"], gains["verdict"], strict=True))
    if "f_measure" in verdicts:
        return str(verdicts["f_measure"])
    found = set(verdicts.values())
    if {"better", "worse"} <= found:
        return "mixed"
    # Erasing the writing would leave less ghost too.
    if found == {"better"} and "ink_kept" not in verdicts:
        return "less ghost"
    return next(word for word in ("better", "worse", "within noise", *found) if word in found)


def sentence(gains: pd.DataFrame, where: str = "") -> str:
    """Return the verdict on one method in one modality, from its rows of ``gain.csv``."""
    first, verdict = gains.iloc[0], overall(gains)
    if verdict == "not used":
        return _unused([first["method"]], first["modality"], where)
    subject, ending = SUBJECTS[first["modality"]]
    finding = {
        "better": f"{subject} help{ending}",
        "worse": f"{subject} do{'es' * bool(ending)} worse than gray",
        "mixed": f"{subject} gain{ending} in one way and lose{ending} in another",
        "less ghost": f"{subject} leave{ending} less ghost, but only truth can tell whether at a cost in ink",
        "within noise": f"no gain from {subject} can be told from noise",
        "too little to tell": f"there is too little to measure to tell whether {subject} help{ending}",
    }[verdict]
    over = f" over {first['pages']} pages" if first["pages"] > 1 else ""
    clauses = "; ".join(_clause(gain) for gain in gains.itertuples())
    clauses += "" if "ink_kept" in set(gains["measure"]) else "; ink kept could not be measured"
    used = "" if first["used"] in ("spectra", "colour") else f" (using {first['used']})"
    return f"With {first['method']}{used}{where}, {finding}. Against gray{over}: {clauses}."


def _unused(methods: list[str], modality: str, where: str) -> str:
    listed = ", ".join(methods[:-1]) + " and " * (len(methods) > 1) + methods[-1]
    subject = SUBJECTS[modality][0]
    return f"The labels of {listed}{where} came from gray alone, so they gain nothing from {subject}."


def _clause(gain: Any) -> str:
    places = _places(gain)
    text = f"{MEASURES[gain.measure].name} {gain.gray:.{places}f} to {gain.value:.{places}f}, "
    text += f"{_signed(gain.difference, places)} points"
    if np.isnan(gain.low):
        return f"{text} (no interval)"
    noise = "within noise" if gain.verdict == "within noise" else "more than noise"
    return f"{text} (95% interval {_signed(gain.low, places)} to {_signed(gain.high, places)}, {noise})"


def _with_interval(gain: Any) -> str:
    places = _places(gain)
    difference, low, high = (_signed(value, places) for value in (gain.difference, gain.low, gain.high))
    return difference if np.isnan(gain.low) else f"{difference} [{low}, {high}]"


def _places(gain: Any) -> int:
    """Return 2 decimals where one would hide the sign of a number, and otherwise 1."""
    return 2 if any(0.005 <= abs(value) < 0.1 for value in (gain.difference, gain.low, gain.high)) else 1


def _signed(value: float, places: int) -> str:
    return f"{round(value, places) + 0.0:+.{places}f}"
