"""A volume's summary.csv and index.html, with the most doubtful leaves first.

Neither says which leaves the latest run made, so that a resumed run ends with the same bytes.
"""

from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

from hsbleed.io.storage.atomic import Staging
from hsbleed.io.storage.replacement import check_replaceable
from hsbleed.pipeline.job import SIDES, Job
from hsbleed.reporting.spreadsheet import csv_bytes
from hsbleed.reporting.webpage import assemble
from hsbleed.runs.volume.resuming import Outcome, Results
from hsbleed.runs.volume.state import State

COLUMNS = ("leaf", "status", "doubtful_percent", "bleed_percent", "registered", "recto", "verso", "message")
# Further columns, where sides are the pages of a file.
PAGE_COLUMNS = ("recto_page", "verso_page")
# The text near the start of each file that shows that a batch wrote it.
SUMMARY_FILES = {"summary.csv": b"leaf,status,", "index.html": b'name="generator" content="hsbleed"'}


def columns_for(rows: list[dict[str, Any]]) -> tuple[str, ...]:
    """Return the columns of a summary with these rows."""
    return COLUMNS + PAGE_COLUMNS if any(row["recto_page"] for row in rows) else COLUMNS


def row_of(job: Job, outcome: Outcome | None) -> dict[str, Any]:
    """Return one leaf's row of the summary. Without an outcome, the leaf is only planned."""
    records = outcome.records if outcome else []
    return figures_of(records) | {
        "leaf": job.stems[0],
        "status": "planned" if outcome is None else "failed" if outcome.error else "restored",
        "recto": str(job.files["recto"]),
        "verso": str(job.files["verso"]) if "verso" in job.files else None,
        "message": (outcome.error or " ".join(outcome.messages)) if outcome else "",
        "reused": bool(outcome and outcome.reused),
        **{f"{side}_page": job.page_numbers.get(side) for side in SIDES},
    }


def figures_of(records: list[dict[str, Any]]) -> dict[str, Any]:
    """Return the figures that come from a leaf's records. All but the first are columns of the summary."""
    places = [place for record in records for place in record["findings"].get("places_to_check", ())]
    registration = records[0]["registration"] if records else None
    return {
        "pixels_to_check": sum(place.get("pixels", 0) for place in places),
        "doubtful_percent": _highest_share(records, "doubtful"),
        "bleed_percent": _highest_share(records, "bleed"),
        "registered": registration["matched"] if registration else None,
    }


def _highest_share(records: list[dict[str, Any]], kind: str) -> float | None:
    counts = [record["pixels"] for record in records if kind in record["pixels"]]
    shares = (100 * count[kind] / (count["paper"] + count["text"] + count["bleed"]) for count in counts)
    return max((round(share, 3) for share in shares), default=None)


def doubt_of(row: dict[str, Any]) -> tuple[bool, bool, int, float, float]:
    """Return a sort key that is highest for the leaf that most needs to be checked."""
    return (
        row.get("status") == "failed",
        row["registered"] is False,
        row["pixels_to_check"],
        row["doubtful_percent"] or 0,
        row["bleed_percent"] or 0,
    )


def check_summary(folder: Path, source: Path, overwrite: bool) -> None:
    """Refuse, before any work is done, to replace files that no batch wrote."""
    for name, mark in SUMMARY_FILES.items():
        is_own = False
        with suppress(OSError), (folder / name).open("rb") as file:
            is_own = mark in file.read(200)
        check_replaceable(folder / name, [source], overwrite or is_own)


def write_summary(
    folder: Path, title: str, results: Results, passed_over: dict[str, str], state: State, staging: Staging
) -> list[dict[str, Any]]:
    """Write both files, and return their rows."""
    leaves = [(row_of(job, outcome), job.stems, outcome.records) for job, outcome in results]
    leaves.sort(key=lambda leaf: doubt_of(leaf[0]), reverse=True)
    rows, entries = [row for row, *_ in leaves], [_entry(*leaf) for leaf in leaves]
    restored = sum(row["status"] == "restored" for row in rows)
    tally = f"{restored} of {len(rows)} restored with the method {results[0][0].method}."
    page = assemble("index", title=title, tally=tally, leaves=entries, passed_over=passed_over)
    columns = columns_for(rows)
    table = csv_bytes(columns, ([row[name] for name in columns] for row in rows))
    staging.path(folder / "summary.csv").write_bytes(table)
    staging.path(folder / "index.html").write_bytes(state.appended_to(page))
    return rows


def _entry(row: dict[str, Any], stems: tuple[str, ...], records: list[dict[str, Any]]) -> tuple[Any, ...]:
    """Return for the web page a row, its figures in words, each side's stem as a URL, and its files."""
    facts = [
        f"{row[column]:.1f}% {words}"
        for column, words in (("doubtful_percent", "doubtful"), ("bleed_percent", "bleed-through"))
        if row[column] is not None
    ]
    facts += {None: [], True: ["registered"], False: ["not registered"]}[row["registered"]]
    address = partial(quote, errors="surrogateescape")
    files = {
        stem: {name.removeprefix(f"{stem}."): address(name) for name in record["outputs"]}
        for stem, record in zip(stems, records, strict=False)
    }
    return row, facts, {stem: address(stem) for stem in stems}, files
