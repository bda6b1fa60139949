"""The files of a comparison: its tables, its figures and ``report.html``."""

import math
from typing import Any

import pandas as pd

from hsbleed.inks.separation import Separation
from hsbleed.reporting.answer import Answer, gain_summary
from hsbleed.reporting.exhibit import Exhibit
from hsbleed.reporting.figures import chart, error_plot, panels, rank_plot
from hsbleed.reporting.gain_figure import gain_figure
from hsbleed.reporting.ink_plots import plot_inks
from hsbleed.reporting.spectra_plots import spectra_csv
from hsbleed.reporting.spreadsheet import csv_bytes
from hsbleed.reporting.style import encoded
from hsbleed.reporting.webpage import assemble, data_url

# The ranks, and by each error the pairwise wins and the shares of the ranks.
RankTables = tuple[pd.DataFrame, dict[str, pd.DataFrame], dict[str, pd.DataFrame]]

RECORD_FILE = "comparison.json"
TABLES = ("scores", "gain", "gain_by_page", "spectra", "ranking", "wins")
FIGURES = ("gain", "inks", "figure", "chart", "errors", "ranks")
# All files that a comparison may write.
REPORT_FILES = [
    *(f"{name}.csv" for name in TABLES),
    *(f"{name}.{kind}" for name in FIGURES for kind in ("png", "pdf")),
    "report.html",
    RECORD_FILE,
]
# These columns are fractions of 1, and need more decimals.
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
    """Return the contents of each file by name, with the report last. `inks` belong to the first exhibit."""
    files, figures, caption = {"scores.csv": _csv(scores)}, {"chart": chart(scores)}, ""
    if exhibit := exhibits[0] if exhibits else None:
        figures["figure"] = panels(exhibit, scores)
    if exhibit and exhibit.spectra:
        files["spectra.csv"] = spectra_csv(exhibit.spectra)
    if answer.featured:
        files["gain.csv"] = _csv(answer.with_sentences())
        figures["gain"], caption = gain_figure(answer, exhibit)
    if answer.by_page is not None:
        files["gain_by_page.csv"] = _csv(answer.by_page)
    if inks:
        figures["inks"] = plot_inks(inks)
    if ranking:
        files |= {"ranking.csv": _csv(ranking[0]), "wins.csv": _csv(_wins_in_rows(ranking[1]))}
        figures |= {"errors": error_plot(scores), "ranks": rank_plot(ranking[2])}
    for name, figure in figures.items():
        files |= {f"{name}.{kind}": content for kind, content in encoded(figure).items()}
    files["report.html"] = assemble(
        "report",
        [exhibit.for_script() for exhibit in exhibits],
        title=title,
        binarized=binarized,
        answer=answer,
        gains=gain_summary(answer.gains) if answer.featured else None,
        gain_caption=caption,
        inks=inks,
        ranking=ranking,
        scores=scores,
        filled_columns=scores.columns[(scores.ne("") & scores.notna()).any()],
        failures=failure_lines(scores),
        figures={name: data_url(files[f"{name}.png"]) for name in figures},
        cell_text=cell_text,
    )
    return files


def cell_text(column: Any, value: Any) -> str:
    """Return a value of a table, rounded for reading."""
    if not isinstance(value, float):
        return str(value)
    return "" if math.isnan(value) else f"{value:.{4 if column in SHARES else 2}f}"


def failure_lines(scores: pd.DataFrame) -> list[str]:
    """Return a line for each reason for which runs failed."""
    failed = scores[scores["error"] != ""].groupby("error", sort=False)
    return [f"Failed ({', '.join(rows['method'].unique())}): {why}" for why, rows in failed]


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
