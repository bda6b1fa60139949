"""Wavelengths in nm, from lists in any unit and from the names of bands."""

import re
from collections.abc import Sequence

import numpy as np

from hsbleed.io.common.faults import warn
from hsbleed.io.common.text import number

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
WITH_UNIT = re.compile(rf"({_DECIMAL})[ _-]?({_OPTICAL})(?![a-z])", re.IGNORECASE)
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


def _converted(values: np.ndarray, unit: str) -> np.ndarray:
    """Values in nm. Zero, which rigs give to a panchromatic band, stays zero."""
    with np.errstate(all="ignore"):
        if (factor := _NM_IN[unit]) == 1:
            return values
        return np.where(values > 0, values * factor if factor else 1e7 / values, 0).round(9)


def _fits(values: np.ndarray, unit: str, limits: tuple[float, float], *, every_band: bool) -> bool:
    nm = _converted(values[values > 0], unit)
    highest = nm.max() if every_band else nm.min()
    return bool(np.isfinite(nm).all() and limits[0] <= nm.min() and highest <= limits[1])


def in_nanometres(values: np.ndarray, stated: str, name: object) -> np.ndarray | None:
    """Convert from the `stated` unit, or from a guess if that is plainly wrong. None if no unit fits."""
    if not (np.isfinite(values).all() and values.min() >= 0 and values.max() > 0):
        return None
    said, unit = stated.lower() not in ("", "unknown", "none", "<unspecified>"), unit_named(stated)
    if unit and _fits(values, unit, SHORTEST_BAND, every_band=False):
        return _converted(values, unit)
    # Small numbers in an unknown unit are more likely indices or settings than micrometres.
    counted = not unit and values[0] in (0, 1) and (np.diff(values) == 1).all()
    options = ["nanometres"] if counted or (said and not unit) else [*list(_SPELLINGS)[:3], "metres"]
    guess = next((one for one in options if _fits(values, one, USUAL_BANDS, every_band=True)), None)
    if guess and (said or guess == "wavenumbers"):
        warn(
            f"{name}: the wavelengths run from {values[0]:g} to {values[-1]:g} in the unit "
            f'"{stated[:40] or "unknown"}", and were read as {guess}. If that is wrong, give --wavelengths.'
        )
    return _converted(values, guess) if guess else None


def from_names(names: Sequence[str], *, bare: bool = True) -> np.ndarray | None:
    """The wavelengths that the names of bands or files hold, if each holds one. A `bare` one has no unit.

    >>> from_names(["f12r_365nm", "f12r_0.94um"]), from_names(["IMG_0451", "IMG_0452"])
    (array([365., 940.]), None)
    """
    with_unit = [nm for nm in map(in_name, names) if nm is not None]
    if len(with_unit) == len(names):
        return np.array(with_unit)
    rows = [[number(word) for word in re.findall(_DECIMAL, _OTHER_NUMBERS.sub("", name))] for name in names]
    if not bare or len(names) < 2 or not all(rows):
        return None
    # The wavelength is the one number, counted from the front or else the back, that can be nothing else.
    width = min(map(len, rows))
    for place in [*range(width), -1]:
        values = np.array([row[place] for row in rows], float)
        fractional = values.max() < USUAL_BANDS[1] / 1000 and (values % 1).any()
        nm = _converted(values, "micrometres") if fractional else values
        steps = np.diff(np.unique(nm))
        usual = USUAL_BANDS[0] * 2 <= nm.min() and nm.max() <= USUAL_BANDS[1]
        if usual and steps.sum() >= LEAST_SPAN and (steps.min() >= LEAST_STEP or (nm % 1).any()):
            return nm
    return None


def in_name(name: str) -> float | None:
    """The wavelength in nm that a name gives with its unit."""
    for text, spelling in WITH_UNIT.findall(name):
        value, unit = np.array([number(text)]), unit_named(spelling)
        if unit and value[0] > 0 and _fits(value, unit, (SHORTEST_BAND[0], 3e4), every_band=True):
            return float(_converted(value, unit)[0])
    return None
