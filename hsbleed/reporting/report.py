"""The files of a comparison: its tables, its figures and ``report.html``."""

import base64
import math
from typing import Any

import pandas as pd

from hsbleed.core.version import VERSION
from hsbleed.inks.separation import Separation
from hsbleed.reporting.answer import Answer, gain_summary
from hsbleed.reporting.exhibit import Exhibit
from hsbleed.reporting.figures import chart, error_plot, panels, rank_plot
from hsbleed.reporting.gain_figure import gain_figure
from hsbleed.reporting.ink_plots import plot_inks
from hsbleed.reporting.spectra_plots import spectra_csv
from hsbleed.reporting.spreadsheet import csv_bytes
from hsbleed.reporting.style import encoded, styled
from hsbleed.reporting.webpage import assemble

# The ranks, and by each error the pairwise wins and the shares of the ranks.
RankTables = tuple[pd.DataFrame, dict[str, pd.DataFrame], dict[str, pd.DataFrame]]
Cells = tuple[list[Any], list[list[str]]]  # a table's headings and rows

RECORD_FILE = "comparison.json"
# All that a comparison may write.
REPORT_FILES = [
    "scores.csv",
    "gain.csv",
    "gain_by_page.csv",
    "spectra.csv",
    "ranking.csv",
    "wins.csv",
    *(
        f"{name}.{kind}"
        for name in ("gain", "inks", "figure", "chart", "errors", "ranks")
        for kind in ("png", "pdf")
    ),
    "report.html",
    RECORD_FILE,
]
CAPTIONS = {
    "chart.png": "The main scores; for a set, their means.",
    "errors.png": "A point for each page. Large markers are means, and ellipses span one standard deviation.",
    "ranks.png": "The share of the pages on which each method took each rank.",
}
SHARES = {"fg_error", "bg_error", "tot_error", "rmse"}


def report_files(
    title: str,
    scores: pd.DataFrame,
    answer: Answer,
    exhibits: list[Exhibit],
    ranking: RankTables | None,
    binarized: bool,
    inks: Separation | None,
) -> dict[str, bytes]:
    """The contents of each file by its name, with the report last. `inks` are those of the first exhibit."""
    files, exhibit, caption = {"scores.csv": _csv(scores)}, exhibits[0] if exhibits else None, ""
    if answer.featured:
        files["gain.csv"] = _csv(answer.with_sentences())
    if answer.by_page is not None:
        files["gain_by_page.csv"] = _csv(answer.by_page)
    if exhibit and exhibit.spectra:
        files["spectra.csv"] = spectra_csv(exhibit.spectra)
    if ranking:
        files |= {"ranking.csv": _csv(ranking[0]), "wins.csv": _csv(_wins_in_rows(ranking[1]))}
    with styled():
        figures = {"figure": panels(exhibit, scores)} if exhibit else {}
        figures["chart"] = chart(scores)
        if answer.featured:
            figures["gain"], caption = gain_figure(answer, exhibit)
        if inks:
            figures["inks"] = plot_inks(inks)
        if ranking:
            order = list(zip(ranking[0]["method"], ranking[0]["modality"], strict=True))
            figures |= {"errors": error_plot(scores), "ranks": rank_plot(ranking[2], order)}
        for name, figure in figures.items():
            files |= {f"{name}.{kind}": content for kind, content in encoded(figure).items()}
    pages = scores["page"].nunique()
    summary = f"{pages} page{'s' * (pages != 1)}, {len(scores)} rows, hsbleed {VERSION}. "
    if "f_measure" in scores:
        scored = "the Gatos binarization of each restored image" if binarized else "each method's text labels"
        summary += f"The truth is compared with {scored}. "
    if len(exhibits) < pages:
        summary += f"The viewer shows the {len(exhibits)} on which the methods agree least."
    files["report.html"] = assemble(
        "report",
        [exhibit.for_script() for exhibit in exhibits],
        title=title,
        summary=summary,
        verdicts=answer.verdicts(),
        reason=answer.reason(),
        gray=answer.gray,
        warnings=answer.warnings,
        notes=answer.notes,
        gains=_cells(gain_summary(answer.gains)) if answer.featured else None,
        gain_figure=(_url(files["gain.png"]), caption) if answer.featured else None,
        inks=inks
        and (
            exhibits[0].name,
            _url(files["inks.png"]),
            zip(inks.names, inks.evidence["reason"], strict=True),
        ),
        ranks=_cells(ranking[0]) if ranking else None,
        wins={error: _win_cells(frame) for error, frame in ranking[1].items()} if ranking else {},
        scores=_cells(scores.loc[:, (scores.ne("") & scores.notna()).any()]),
        failures=failure_lines(scores),
        figures={caption: _url(files[name]) for name, caption in CAPTIONS.items() if name in files},
    )
    return files


def cell_text(column: Any, value: Any) -> str:
    """A value of a table, rounded for reading."""
    if not isinstance(value, float):
        return str(value)
    return "" if math.isnan(value) else f"{value:.{4 if column in SHARES else 2}f}"


def failure_lines(scores: pd.DataFrame) -> list[str]:
    """Each reason for which runs failed, once."""
    failed = scores[scores["error"] != ""].groupby("error", sort=False)
    return [f"Failed ({', '.join(rows['method'].unique())}): {why}" for why, rows in failed]


def _url(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def _csv(frame: pd.DataFrame) -> bytes:
    return csv_bytes(frame.columns, frame.round(6).itertuples(index=False))


def _wins_in_rows(wins: dict[str, pd.DataFrame]) -> pd.DataFrame:
    entrants = list(wins["tot_error"].index)
    rows = [
        (*one, *other, *(frame.iat[row, column] for frame in wins.values()))
        for row, one in enumerate(entrants)
        for column, other in enumerate(entrants)
        if row != column
    ]
    shares = [error.replace("error", "wins") for error in wins]
    return pd.DataFrame(rows, columns=["method", "modality", "other_method", "other_modality", *shares])


def _cells(frame: pd.DataFrame) -> Cells:
    rows = [list(map(cell_text, frame.columns, row)) for row in frame.itertuples(index=False)]
    return list(frame.columns), rows


def _win_cells(wins: pd.DataFrame) -> Cells:
    rows = [
        [f"{place}. {', '.join(entrant)}", *(f"{share:.0f}" for share in shares)]
        for place, (entrant, shares) in enumerate(zip(wins.index, wins.to_numpy(), strict=True), 1)
    ]
    return ["", *range(1, len(rows) + 1)], rows
