"""How each band of an LED rig was lit, and at what wavelength, from the name of its file."""

import re
from collections.abc import Sequence

import numpy as np

from hsbleed.io.bands.wavelengths import from_names, in_name

REFLECTED, UNKNOWN = "reflected", "unknown"
# Each matches a whole word of a name. The codes are MegaVision's and those of the Archimedes and Galen
# palimpsests: TX940IR; RE870IR, RAKBLL, RAIR; WBUVB47, W365B47, CFUR; and Wratten filters such as O22.
_WORDS = {
    "transmitted": r"tx(\d+[a-z]*|ir)?|trans(mit\w*|miss\w*|illum\w*)?\d*(nm)?|backli(t|ght)\w*|irt",
    "raking": r"r[eswnlr]\d{3,4}[a-z]*|rak\w*|ra[ib][rl]|grazing|oblique",
    "fluorescence": r"wb(uv|rb)\w+|w\d{3}([a-z]\d\d|uv\w*)|cf[ub][rgbx]|(uv)?fluo\w*|lumin\w*"
    r"|uv(f|l|ivf)\d*|vil|r25|o22|g58|g61|b47|lp\d{3}",
}
_LED = re.compile(r"(?:mb|tx|led|r[eswnlr]|w)0?([2-9]\d\d|[12]\d{3})(?!\d)([a-z]{2})?\w*")
# R. B. Toth's Phase One rig: the LED, and a letter for the filter. N stands for none.
_FILTERED = re.compile(r"(\d{3,4})([a-z])")
# Codes that name the colour of their LED, and not its wavelength.
_COLOURS = {"wbuv": "uv", "cfu": "uv", "wbrb": "rb", "cfb": "rb"}
LONGEST_EXCITATION_NM = 600


def _own_words(names: Sequence[str]) -> list[list[str]]:
    """The words of each name, without those that all names share, such as a shelfmark."""
    words = [re.findall(r"[a-z0-9]+", name.lower()) for name in names]
    shared = set(words[0]).intersection(*words)
    return [[word for word in name if word not in shared] for name in words]


def lighting_of(names: Sequence[str]) -> list[str]:
    """For each name: reflected, transmitted, raking or fluorescence.

    >>> lighting_of(["12r+MB365UV_001", "12r+TX940IR_031", "12r+WBUVB47_021"])
    ['reflected', 'transmitted', 'fluorescence']
    """
    words = _own_words(names)
    has_filters = any(re.fullmatch(r"\d{3,4}n", word) for name in words for word in name)

    def kind_of(name: list[str]) -> str:
        for kind, pattern in _WORDS.items():
            if any(re.fullmatch(pattern, word) for word in name):
                return kind
        for code in filter(None, map(_FILTERED.fullmatch, name if has_filters else [])):
            if code[2] != "n" and int(code[1]) < LONGEST_EXCITATION_NM:
                return "fluorescence"
        return REFLECTED

    return [kind_of(name) for name in words]


def _led_wavelengths(names: Sequence[str]) -> np.ndarray:
    """The wavelength that each name gives with a unit or in a rig's code; 0 if it gives none."""
    words = _own_words(names)
    codes = [next(filter(None, map(_LED.fullmatch, name)), None) for name in words]
    by_colour = {code[2]: float(code[1]) for code in codes if code}

    def wavelength(name: str, own: list[str], code: re.Match[str] | None) -> float:
        colours = (colour for start, colour in _COLOURS.items() for word in own if word.startswith(start))
        return in_name(name) or (float(code[1]) if code else by_colour.get(next(colours, ""), 0))

    return np.array(list(map(wavelength, names, words, codes)), float)


def coords_from_names(names: Sequence[str]) -> dict[str, np.ndarray]:
    """The band coordinates that file names give. Shots that are not reflectance are marked as not good."""
    lighting, coded = np.array(lighting_of(names), object), _led_wavelengths(names)
    is_reflected = lighting == REFLECTED
    wavelengths = coded if coded.all() else from_names(names)
    if wavelengths is None or not wavelengths[is_reflected].all():
        reflected = from_names([name for name, wanted in zip(names, is_reflected, strict=True) if wanted])
        if reflected is not None:
            coded[is_reflected] = reflected
        if np.count_nonzero(coded[is_reflected]) > max(1, is_reflected.sum() / 2):
            # Among narrow bands, an image without a wavelength is in white light or was made from them.
            wavelengths, lighting[is_reflected & (coded == 0)] = coded, UNKNOWN
    coords = {} if wavelengths is None else {"wavelength": wavelengths}
    if (good := lighting == REFLECTED).any() and not good.all():
        coords |= {"lighting": lighting.astype(str), "good": good}
    return coords
