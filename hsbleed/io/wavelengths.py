"""Wavelengths in nm, from lists in any unit, from the names of bands, and from users' files."""

import csv
import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hsbleed.errors import InputError
from hsbleed.io.faults import warn
from hsbleed.io.text import QUOTES, number, numbers, read_text

Wavelengths = Sequence[float] | np.ndarray | str | os.PathLike[str]

# Where the shortest band of any imager lies, in nm. A unit that puts it elsewhere is plainly wrong.
SHORTEST_BAND = (100, 9000)
# Where bands lie, in nm, if the unit has to be guessed: ultraviolet to short-wave infrared.
USUAL_BANDS = (150, 3100)
# Bare numbers in names are frame counters, not wavelengths, if they are closer than this, in nm.
LEAST_STEP, LEAST_SPAN = 2, 50

_SPELLINGS = {
    "nanometres": r"nm|nano ?met(?:er|re)s?",
    "micrometres": r"(?:[u\u00b5\u03bc]|mu)m|micro ?met(?:er|re)s?|microns?",
    "wavenumbers": r"wave ?numbers?|1/cm|cm ?\^?-1|cm\u207b\u00b9",
    "angstroms": r"[a\u00e5]ngstr[o\u00f6]e?ms?|\u00e5",
    "millimetres": r"mm|millimet(?:er|re)s?",
    "centimetres": r"cm|centimet(?:er|re)s?",
    "metres": r"m|met(?:er|re)s?",
}
_NM_IN = dict(zip(_SPELLINGS, (1, 1e3, None, 0.1, 1e6, 1e7, 1e9), strict=True))
_OPTICAL = "|".join(list(_SPELLINGS.values())[:3])
_DECIMAL = r"(?<!\d)\d{1,9}(?:[.,]\d{1,20})?"
_WITH_UNIT = re.compile(rf"({_DECIMAL})[ _-]?({_OPTICAL})(?![a-z])", re.IGNORECASE)
# Numbers in names that say what they are: resolutions, exposures, frames and pages.
_OTHER_NUMBERS = re.compile(
    r"(?i)(?<!\d)\d+[ _-]?(dpi|ppi|px|ms|us|sec)(?![a-z])"
    r"|(?<![a-z])(dsc[fn]?|img|iso|exp|exposure|frame|page|fol|folio|p)[ _.-]?\d+"
)


def unit_named(text: str) -> str | None:
    """The unit that `text` spells, if it is one of length or wavenumber."""
    found = (
        name for name, way in _SPELLINGS.items() if re.search(rf"(?i)(?<![^\W_])({way})(?![^\W_])", text)
    )
    return next(found, None)


def converted(values: np.ndarray, unit: str) -> np.ndarray:
    """Values in nm. Zero, which rigs give to a panchromatic band, stays zero."""
    with np.errstate(all="ignore"):
        if (factor := _NM_IN[unit]) == 1:
            return values
        return np.where(values > 0, values * factor if factor else 1e7 / values, 0).round(9)


def _fits(values: np.ndarray, unit: str, limits: tuple[float, float], *, every_band: bool) -> bool:
    nm = converted(values[values > 0], unit)
    highest = nm.max() if every_band else nm.min()
    return bool(np.isfinite(nm).all() and limits[0] <= nm.min() and highest <= limits[1])


def unit_of(values: np.ndarray, stated: str, name: object) -> str | None:
    """The unit that `values` are in: the stated one unless it is plainly wrong. None if none fits."""
    if not (np.isfinite(values).all() and values.min() >= 0 and values.max() > 0):
        return None
    said, unit = stated.lower() not in ("", "unknown", "none", "<unspecified>"), unit_named(stated)
    if unit and _fits(values, unit, SHORTEST_BAND, every_band=False):
        return unit
    # Small numbers in a foreign unit are indices or set points sooner than micrometres.
    counted = not unit and values[0] in (0, 1) and (np.diff(values) == 1).all()
    options = ["nanometres"] if counted or (said and not unit) else [*list(_SPELLINGS)[:3], "metres"]
    guess = next((one for one in options if _fits(values, one, USUAL_BANDS, every_band=True)), None)
    if guess and (said or guess == "wavenumbers"):
        warn(
            f"{name}: the wavelengths run from {values[0]:g} to {values[-1]:g} in the unit "
            f'"{stated[:40] or "unknown"}", and were read as {guess}. If that is wrong, give --wavelengths.'
        )
    return guess


def from_names(names: Sequence[str]) -> np.ndarray | None:
    """The wavelengths that the names of bands or files hold, if each holds one.

    >>> from_names(["f12r_365nm", "f12r_0.94um"]), from_names(["IMG_0451", "IMG_0452"])
    (array([365., 940.]), None)
    """
    with_unit = [nm for nm in map(in_name, names) if nm is not None]
    if len(with_unit) == len(names):
        return np.array(with_unit)
    rows = [[number(word) for word in re.findall(_DECIMAL, _OTHER_NUMBERS.sub("", name))] for name in names]
    if len(names) < 2 or not all(rows):
        return None
    # The wavelength is the one number, counted from the front or else the back, that can be nothing else.
    width = min(map(len, rows))
    for place in [*range(width), -1]:
        values = np.array([row[place] for row in rows], float)
        fractional = values.max() < USUAL_BANDS[1] / 1000 and (values % 1).any()
        nm = converted(values, "micrometres") if fractional else values
        steps = np.diff(np.unique(nm))
        usual = USUAL_BANDS[0] * 2 <= nm.min() and nm.max() <= USUAL_BANDS[1]
        if usual and steps.sum() >= LEAST_SPAN and (steps.min() >= LEAST_STEP or (nm % 1).any()):
            return nm
    return None


def in_name(name: str) -> float | None:
    """The wavelength in nm that a name gives with its unit."""
    for text, spelling in _WITH_UNIT.findall(name):
        value, unit = np.array([number(text)]), unit_named(spelling)
        if unit and value[0] > 0 and _fits(value, unit, (SHORTEST_BAND[0], 3e4), every_band=True):
            return float(converted(value, unit)[0])
    return None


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
    if (found := unit_of(values, unit, origin)) is None:
        raise InputError(
            f"The wavelengths for {name} run from {values[0]:g} to {values[-1]:g}, which makes no sense "
            "for light. Give them in nm."
        )
    return converted(values, found)


def _listed(text: str, bands: int) -> tuple[list[float] | None, str]:
    units = _WITH_UNIT.findall(text)
    return numbers(_WITH_UNIT.sub(r"\1", text), bands), units[0][1] if units else ""


def _from_file(path: Path, bands: int, band_names: Sequence[str]) -> tuple[list[float], str]:
    text = read_text(path)
    if found := re.search(r"(?im)^\s*wavelength\s*=\s*(\{[^}]*\})", text):
        text = found[1]
    lines = [line.strip() for line in text.split("\n") if line.strip(" \t,;" + QUOTES)]
    lines = [line for line in lines if not line.startswith(("#", "//"))]
    for delimiter in "\t;,| ":
        if column := _column(lines, delimiter, bands, band_names):
            return column
    titles = [line for line in lines[:3] if _listed(line, bands)[0] is None]
    values, unit = _listed("\n".join(lines[len(titles) :]), bands)
    if not values:
        raise InputError(
            f"{path} holds no list of {bands} wavelengths. Write one number a line, in nm, in the order of "
            'the bands, or a table with a column named "wavelength".'
        )
    return values, unit or unit_named(" ".join(titles)) or ""


def _column(
    lines: list[str], delimiter: str, bands: int, band_names: Sequence[str]
) -> tuple[list[float], str] | None:
    """The wavelength column of a table with a row a band, and its unit."""
    try:
        table = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return None
    cells = [[number(_WITH_UNIT.sub(r"\1", cell)) for cell in row] for row in table]
    rows = [index for index, row in enumerate(cells) if len(row) > 1 and any(v is not None for v in row)]
    if len(rows) != bands:
        return None
    heading = table[rows[0] - 1] if rows[0] else []
    width = min(len(cells[row]) for row in rows)
    for place in range(width):
        named = {re.sub(r"\.[A-Za-z]\w{1,3}$", "", table[row][place].strip()): row for row in rows}
        if len(band_names) == bands and set(named) == set(band_names) and cells[rows[0]][place] is None:
            rows = [named[name] for name in band_names]
    found = {place: [v for row in rows if (v := cells[row][place]) is not None] for place in range(width)}
    columns = {place: values for place, values in found.items() if len(values) == bands}
    for place, title in enumerate(heading if len(heading) >= width else []):
        if place in columns and re.search(r"(?i)wave|wellen|onde|lambda|cent(er|re)|^\W*nm\W*$", title):
            return columns[place], unit_named(title) or ""
    counters = [list(range(bands)), list(range(1, bands + 1))]
    candidates = [values for values in columns.values() if values not in counters]
    return (candidates[0], "") if len(candidates) == 1 else None
