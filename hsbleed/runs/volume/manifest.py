"""A CSV manifest, as spreadsheets save it: one row a leaf, one column a role."""

import csv
import io
import os
import re
import unicodedata
from pathlib import Path

from hsbleed.core.errors import InputError
from hsbleed.io.common.faults import warn
from hsbleed.io.common.text import LONGEST_TEXT, read_text
from hsbleed.pipeline.job import ROLES
from hsbleed.runs.volume.pairing import Leaves

_OTHER_NAMES = {"input": "recto"} | {f"recto_{role}": role for role in ("markup", "protect", "white", "dark")}
MOST_TITLE_ROWS = 20


def read_manifest(path: Path) -> Leaves:
    """Return each leaf's files by their roles. A relative path starts from the manifest's folder."""
    header, rows = _table(path)
    roles = [_role(cell) for cell in header]
    if twice := [role for role in ROLES if roles.count(role) > 1]:
        raise InputError(f"{path} has two columns for {twice[0]}. Delete one of them.")
    if unused := [cell for cell, role in zip(header, roles, strict=True) if role and role not in ROLES]:
        warn(f"{path}: passing over {', '.join(map(repr, unused))}. The columns are: {', '.join(ROLES)}.")
    leaves = []
    for number, row in rows:
        if any(cell.strip() for cell in row[len(header) :]):
            raise InputError(f"{path}: row {number} has more cells than the headings. Correct that row.")
        cells = {role: cell.strip() for role, cell in zip(roles, row, strict=False) if role in ROLES}
        leaf = {role: _located(path.parent, cell) for role, cell in cells.items() if cell}
        if leaf and "recto" not in leaf:
            raise InputError(f"{path}: row {number} has no recto. Put a lone side in the column 'recto'.")
        leaves += [leaf] * bool(leaf)
    return leaves


def _role(heading: str) -> str:
    name = re.sub(r"[\s-]+", "_", heading.strip().lower())
    return _OTHER_NAMES.get(name, name)


def _role_count(row: list[str]) -> int:
    return sum(_role(cell) in ROLES for cell in row)


def _table(path: Path) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """Return the headings, and the numbered rows below them."""
    text = read_text(path) if path.stat().st_size <= LONGEST_TEXT else ""
    readings = []
    for delimiter in ",;\t":
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(number, row) for number, row in enumerate(reader, 1) if "".join(row).strip().strip("`")]
        except csv.Error:
            continue
        # A title, notes, or Excel's line "sep=;" may come before the headings.
        if headings := [each for each in rows[: MOST_TITLE_ROWS + 1] if "recto" in map(_role, each[1])]:
            number, header = max(headings, key=lambda each: _role_count(each[1]))
            readings.append((header, [each for each in rows if each[0] > number]))
    if not readings:
        raise InputError(
            f"{path} is not a manifest: a CSV file with a row that names the column 'recto', and perhaps "
            "'verso'. Save it as CSV with that row, or give a folder. For one leaf, use hsbleed restore."
        )
    # With a single column every delimiter fits the headings: take the one that splits no name.
    return min(readings, key=lambda it: (-_role_count(it[0]), _extra_cells(*it)))


def _extra_cells(header: list[str], rows: list[tuple[int, list[str]]]) -> int:
    return max([0, *(len(row) - len(header) for _, row in rows)])


def _located(folder: Path, cell: str) -> Path:
    """Return the file that a cell names. Another system may write slashes, case and accents differently."""
    if os.path.lexists(folder / cell):
        return folder / cell
    written = folder / cell.replace("\\", "/")
    place = Path(written.anchor)
    for part in written.relative_to(place).parts:
        if not os.path.lexists(place / part) and os.access(place, os.R_OK) and place.is_dir():
            alike = [entry.name for entry in place.iterdir() if _folded(entry.name) == _folded(part)]
            part = alike[0] if len(alike) == 1 else part
        place /= part
    return place


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
