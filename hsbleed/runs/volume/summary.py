"""A volume's summary.csv and index.html, with the leaves that most need a look first.

Neither tells which leaves this very run made, so that a resumed run ends with the same bytes.
"""

from collections.abc import Sequence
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
from hsbleed.runs.volume.resuming import Outcome
from hsbleed.runs.volume.state import State

COLUMNS = ("leaf", "status", "doubtful_percent", "bleed_percent", "registered", "recto", "verso", "message")
# Further columns, where sides are the pages of a file.
PAGE_COLUMNS = ("recto_page", "verso_page")
# What each file holds near its start, by which an earlier one is told from somebody else's.
_OWN_FILES = {"summary.csv": b"leaf,status,", "index.html": b'name="generator" content="hsbleed"'}


def columns_for(jobs: Sequence[Job]) -> tuple[str, ...]:
    """The columns of a volume's summary."""
    return COLUMNS + PAGE_COLUMNS if any(job.page_numbers for job in jobs) else COLUMNS


def row_of(job: Job, outcome: Outcome | None) -> dict[str, Any]:
    """One leaf's row of the summary. Without an outcome, the leaf is only planned."""
    records = outcome.records if outcome else []
    return figures_of(records) | {
        "leaf": job.stems[0],
        "status": "planned" if outcome is None else "failed" if outcome.error else "restored",
        "recto": str(job.files["recto"]),
        "verso": str(job.files["verso"]) if "verso" in job.files else None,
        "message": (outcome.error or " ".join(outcome.messages)) if outcome else "",
        **{f"{side}_page": job.page_numbers.get(side) for side in SIDES},
    }


def figures_of(records: list[dict[str, Any]]) -> dict[str, Any]:
    """The figures that come from a leaf's records. All but the first are columns of the summary."""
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
    """A key that is highest for the leaf that most needs a look. Failing a confidence, removal counts."""
    return (
        row.get("status") == "failed",
        row["registered"] is False,
        row["pixels_to_check"],
        row["doubtful_percent"] or 0,
        row["bleed_percent"] or 0,
    )


def check_summary(folder: Path, source: Path, overwrite: bool) -> None:
    """Refuse, before any work is done, to replace files that no batch wrote."""
    for name, mark in _OWN_FILES.items():
        is_own = False
        with suppress(OSError), (folder / name).open("rb") as file:
            is_own = mark in file.read(200)
        check_replaceable(folder / name, [source], overwrite or is_own)


def write_summary(
    folder: Path,
    title: str,
    jobs: list[Job],
    outcomes: Sequence[Outcome],
    passed_over: dict[str, str],
    state: State,
    staging: Staging,
) -> list[dict[str, Any]]:
    """Write both files, and return their rows."""
    leaves = [
        (row_of(job, outcome), job.stems, outcome.records)
        for job, outcome in zip(jobs, outcomes, strict=True)
    ]
    leaves.sort(key=lambda leaf: doubt_of(leaf[0]), reverse=True)
    rows = [row for row, *_ in leaves]
    failed = sum(row["status"] == "failed" for row in rows)
    tally = f"{len(rows) - failed} of {len(rows)} restored with the method {jobs[0].method}."
    page = assemble(
        "index",
        title=title,
        tally=tally,
        leaves=[_entry(*leaf) for leaf in leaves],
        passed_over=passed_over,
    )
    columns = columns_for(jobs)
    table = csv_bytes(columns, ([row[name] for name in columns] for row in rows))
    staging.path(folder / "summary.csv").write_bytes(table)
    staging.path(folder / "index.html").write_bytes(state.appended_to(page))
    return rows


def _entry(row: dict[str, Any], stems: tuple[str, ...], records: Sequence[dict[str, Any]]) -> tuple[Any, ...]:
    """For the web page: a row, its facts in words, each side's stem as an address, and its files."""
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
