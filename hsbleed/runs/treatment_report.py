"""Writes the treatment report of a leaf or a batch."""

import csv
import os
from contextlib import suppress
from pathlib import Path

from hsbleed.core.cube import name_of
from hsbleed.core.errors import InputError
from hsbleed.core.progress import tracked
from hsbleed.core.restoration import Restoration
from hsbleed.io.common.faults import warn
from hsbleed.io.storage.atomic import staged
from hsbleed.reporting.treatment import Section, treatment_page
from hsbleed.runs.provenance import altered_outputs
from hsbleed.runs.reopening import records_in, reopened

UNSAVED = (
    "This result was not read from a record, so the checksums and the warnings of its run are not known. "
    "To include them, save the result and report on its record."
)


def report(
    source: str | os.PathLike[str] | Restoration, output: str | os.PathLike[str], *, overwrite: bool = False
) -> Path:
    """Write a treatment report: one self-contained web page that prints on A4.

    Parameters
    ----------
    source
        The record ``STEM.json`` of a side, the folder of a leaf or a batch, or a result. A recto's record
        includes its verso.
    output
        The ``.html`` file to write.
    overwrite
        Replace that file if it exists.

    Returns
    -------
    pathlib.Path
        The file that was written.
    """
    target = Path(output)
    if target.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{target} is not a web page: give a name that ends in .html, then print it to PDF.")
    with staged(overwrite=overwrite) as staging:
        staging.check(target)
        if isinstance(source, Restoration):
            page = treatment_page(name_of(source.original), _of_result(source), {})
        elif (path := Path(source)).is_dir():
            sections, failures = _of_folder(path), _failures_in(path)
            for section in sections:
                if reason := failures.pop(section.name, None):
                    section.notices.append(f"This result is not from the last batch, which failed: {reason}")
            page = treatment_page(path.resolve().name, sections, failures)
        else:
            page = treatment_page(path.stem, _of_record(path, sides=2), {})
        staging.path(target).write_bytes(page)
    return target


def _of_result(result: Restoration) -> list[Section]:
    sections = []
    for side in result.sides:
        name = name_of(side.original) if "source" in side.original.attrs else side.record["side"]
        sections.append(Section(name, side.record, [] if "inputs" in side.record else [UNSAVED]))
        sections[-1].illustrate(side, len(result.sides))
    return sections


def _of_record(path: Path, sides: int) -> list[Section]:
    """Return the sections of the side whose record is at `path`, and of its verso, in a report on `sides`."""
    result, job = reopened(path)
    sections = []
    for side in result.sides:
        sections.append(section := Section(job.stems[job.sides.index(side.record["side"])], side.record))
        altered = altered_outputs(side.record, path.parent)
        if altered := [name for name in altered if ".restored" in name or ".labels" in name]:
            _notify(
                section,
                f"{', '.join(altered)} was changed or removed after its record was written. "
                "The pictures show the files as they are now.",
            )
        section.illustrate(side, sides)
    return sections


def _of_folder(folder: Path) -> list[Section]:
    records = records_in(folder)
    if not records:
        raise InputError(f"{folder} holds no results: give the folder that hsbleed wrote them to.")
    sections: dict[str, Section] = {}
    # Reopening a recto brings its verso too.
    rectos_first = sorted(records, key=lambda path: records[path]["side"])
    for path in tracked(rectos_first, "Reporting", len(records)):
        if path.stem in sections:
            continue
        try:
            sections |= {section.name: section for section in _of_record(path, len(records))}
        except InputError as error:  # One bad leaf must not prevent the report.
            sections[path.stem] = Section(path.stem, records[path])
            _notify(sections[path.stem], f"{path.stem} has no pictures in this report. {error}")
    return list(sections.values())


def _failures_in(folder: Path) -> dict[str, str]:
    """Return why each failed leaf of a batch failed."""
    with (
        suppress(OSError, KeyError, csv.Error),
        (folder / "summary.csv").open(encoding="utf-8-sig", errors="replace", newline="") as file,
    ):
        return {row["leaf"]: row["message"] for row in csv.DictReader(file) if row["status"] == "failed"}
    return {}


def _notify(section: Section, message: str) -> None:
    section.notices.append(message)
    warn(message)
