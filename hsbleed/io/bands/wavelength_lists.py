"""The wavelengths that a user gives: numbers, a line of text, or a list or table in a file."""

import csv
import os
import re
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

import numpy as np

from hsbleed.core.errors import InputError
from hsbleed.io.bands.wavelengths import WITH_UNIT, in_nanometres, unit_named
from hsbleed.io.common.text import QUOTES, number, numbers, read_text

Wavelengths = Sequence[float] | np.ndarray | str | os.PathLike[str]

_TITLE = re.compile(r"(?i)wave|wellen|onde|lambda|cent(er|re)|^\W*nm\W*$")
# A separator of thousands is certain only where it is a space, or a different sign marks the decimals.
_THOUSANDS = re.compile(r"(?<=\d)(\s(?=\d{3}(?!\d))|,(?=\d{3}\.)|\.(?=\d{3},))")


def from_user(given: Wavelengths, bands: int, name: str, band_names: Sequence[str] = ()) -> np.ndarray:
    """One wavelength a band in nm, from numbers, from text such as ``"450,550"``, or from a file."""
    origin, unit = "the list of wavelengths", ""
    if isinstance(given, str | os.PathLike):
        listed, unit = _listed(str(given), bands)
        if listed is None:
            origin = str(given)
            listed, unit = _from_file(Path(given), bands, band_names)
        given = listed
    try:
        values = np.atleast_1d(np.asarray(given, float))
    except (TypeError, ValueError) as error:
        raise InputError(f"The wavelengths for {name} are not numbers. Give one a band, in nm.") from error
    if values.shape != (bands,):
        raise InputError(
            f"{name} has {bands} bands, but {origin} has {values.size} wavelengths. Give one a band, in nm."
        )
    if (nm := in_nanometres(values, unit, origin)) is None:
        raise InputError(
            f"The wavelengths for {name} run from {values[0]:g} to {values[-1]:g}, which makes no sense "
            "for light. Give them in nm."
        )
    return nm


def _listed(text: str, bands: int) -> tuple[list[float] | None, str]:
    units = WITH_UNIT.findall(text)
    return numbers(WITH_UNIT.sub(r"\1", text), bands), units[0][1] if units else ""


def _from_file(path: Path, bands: int, band_names: Sequence[str]) -> tuple[list[float], str]:
    text = read_text(path)
    if found := re.search(r"(?im)^\s*wavelength\s*=\s*(\{[^}]*\})", text):
        text = found[1]
    lines = [line.strip() for line in text.split("\n") if line.strip(" \t,;" + QUOTES)]
    lines = [line for line in lines if not line.startswith(("#", "//"))]
    for delimiter in "\t;,| ":
        if column := _column(lines, delimiter, bands, band_names, path):
            return column
    titles = list(takewhile(lambda line: _listed(line, bands)[0] is None, lines[:3]))
    values, unit = _listed("\n".join(lines[len(titles) :]), bands)
    if values and titles and len(values) == bands - 1 and titles[-1][0].isdigit():
        raise _bad_row(path, titles[-1], titles[-1])
    if not values or not np.isfinite(values).all():
        rows = lines[len(titles) :]
        bad = [row for row in rows if not np.isfinite(_listed(row, bands)[0] or np.nan).all()]
        if 0 < len(bad) <= len(rows) / 2:
            raise _bad_row(path, bad[0], bad[0])
        raise InputError(
            f"{path} holds no list of {bands} wavelengths. Write one number a line, in nm, in the order of "
            'the bands, or a table with a column named "wavelength".'
        )
    return values, unit or unit_named(" ".join(titles)) or ""


def _bad_row(path: Path, cell: str, *cells: str) -> InputError:
    """The error for a `cell`, which names the first row of the file that has all these `cells`."""
    lines = enumerate(read_text(path).split("\n"), 1)
    rows = [(line.strip() != cell, place) for place, line in lines if all(one in line for one in cells)]
    row = f", in row {min(rows)[1]}" if rows else ""
    return InputError(f'{path} has "{cell[:40]}" among its wavelengths{row}. Write a plain number there.')


def _value(cell: str) -> float | None:
    value = number(WITH_UNIT.sub(r"\1", _THOUSANDS.sub("", cell)))
    return value if value is not None and np.isfinite(value) else None


def _column(
    lines: list[str], delimiter: str, bands: int, band_names: Sequence[str], path: Path
) -> tuple[list[float], str] | None:
    """The wavelength column of a table with a row a band, and its unit."""
    try:
        table = [row for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True) if len(row) > 1]
    except csv.Error:
        return None
    rows = [row for row in table if any(_value(cell) is not None for cell in row)]
    if len(rows) != bands:
        return None
    headings = table[: table.index(rows[0])]
    width = min(map(len, rows))
    for place in range(width):
        named = {re.sub(r"\.[A-Za-z]\w{1,3}$", "", row[place].strip()): row for row in rows}
        if len(band_names) == bands and set(named) == set(band_names):
            rows = [named[name] for name in band_names]
            break
    columns = [[_value(row[place]) for row in rows] for place in range(width)]
    titles = {
        place: title
        for heading in headings
        for place, title in enumerate(heading[:width])
        if len(heading) >= width and _TITLE.search(title)
    }
    counters = [list(range(bands)), list(range(1, bands + 1))]
    untitled = [place for place, column in enumerate(columns) if any(column) and column not in counters]
    if not titles and len(untitled) != 1:
        return None
    place = min(titles or untitled)
    if None in columns[place]:
        row = rows[columns[place].index(None)]
        raise _bad_row(path, row[place], *row)
    return [value for value in columns[place] if value is not None], unit_named(titles.get(place, "")) or ""
