"""How long, and at what gain, a rig says that it exposed a cube."""

import re
from pathlib import Path

import numpy as np
import xarray as xr

from hsbleed.core.cube import name_of
from hsbleed.io.common.faults import warn
from hsbleed.io.common.text import number
from hsbleed.io.envi.header import header_of

# Specim, Resonon, Headwall (in a comment) and HySpex (within the description). Counts rise in step with each.
_TIMES = ("tint", "shutter", "exposure (ms)", "integration time")
# Any setting that affects the counts, wherever in the header it stands.
_SETTING = re.compile(r"(?im)(?:^|\{)[ \t;]*([\w ()/]{1,40}?)[ \t]*=[ \t]*([-+]?[\d.,]+)[ \t,]*\}?[ \t]*$")
_AFFECTS_COUNTS = re.compile(r"expos|integration|shutter|tint|^(\w+ )?gain( \(\w+\))?$")
# Settings that differ by less than this share are the same, but for how they were rounded.
SAME_EXPOSURE = 1e-3


def _settings(cube: xr.DataArray) -> dict[str, float]:
    found = _SETTING.findall(cube.attrs.get("envi_header", ""))
    values = {" ".join(key.lower().replace("_", " ").split()): number(text.strip(",")) for key, text in found}
    return {key: value for key, value in values.items() if value is not None and _AFFECTS_COUNTS.search(key)}


def _exposure(cube: xr.DataArray) -> tuple[np.ndarray, set[str]] | None:
    """What each band's counts are proportional to, and the settings that it follows from."""
    settings = _settings(cube)
    if "tint1" in settings and "band_number" in cube.coords:
        # Specim's cameras of two sensors give each its own time and its range of bands.
        numbers, times = cube["band_number"].values, np.zeros(cube.shape[2])
        for sensor in "12":
            if len(ends := header_of(cube).numbers(f"vimg{sensor}", 2) or []) == 2:
                times[(ends[0] <= numbers) & (numbers <= ends[1])] = settings.get(f"tint{sensor}", 0)
        return (times, {"tint1", "tint2"}) if (times > 0).all() else None
    if not (key := next((key for key in _TIMES if settings.get(key, 0) > 0), None)):
        return None
    times = np.full(cube.shape[2], settings[key])
    if key == "shutter" and abs(settings.get("gain", np.inf)) < 100:
        return times * 10 ** (settings["gain"] / 20), {key, "gain"}  # Resonon's gain is in decibels.
    return times, {key}


def _may_be_radiance(cube: xr.DataArray) -> bool:
    """Whether the rig's own program may have divided by the exposure already."""
    is_named = re.search(r"(?i)_(rd|rad|radiance)(?![a-z])", Path(cube.attrs.get("source", "")).name)
    is_described = re.search(
        r"(?i)radiance|^\s*scaling\s*=", header_of(cube).text("description"), re.MULTILINE
    )
    return bool(is_named or is_described)


def exposure_ratio(cube: xr.DataArray, white: xr.DataArray) -> np.ndarray | float:
    """For each band, the white reference's exposure over the cube's. In doubt: 1, and a warning."""
    ours, theirs = _exposure(cube), _exposure(white)
    ratio: np.ndarray | float = 1
    used: set[str] = set()
    if ours and theirs and ours[1] == theirs[1] and len(ours[0]) == len(theirs[0]):
        # Floats are counts only where Specim saved them: the other rigs save radiance so.
        is_counts = cube.dtype.kind != "f" or ours[1] <= {"tint", "tint1", "tint2"}
        if is_counts and not (_may_be_radiance(cube) or _may_be_radiance(white)):
            ratio, used = theirs[0] / ours[0], ours[1]
    elif ours and not theirs and white.attrs.get("format") == "envi":
        warn(
            f"The white reference {name_of(white)} states no exposure, and is taken to have that of "
            f'{name_of(cube)}. If it had another, add "{min(ours[1])}" to its header as the cube has it.'
        )
    if difference := _difference(cube, white, used):
        warn(
            f"{difference}. Its effect on these values is unknown, so it was not corrected, and "
            "the reflectance may be off by a factor. Use a white reference with the cube's settings."
        )
    return ratio


def check_dark(cube: xr.DataArray, dark: xr.DataArray) -> None:
    """Warn of a dark reference with other settings than the cube that it is subtracted from."""
    if difference := _difference(cube, dark, set()):
        warn(
            f"{difference}, and the dark level depends on that. Use a dark reference with the same settings."
        )


def _difference(cube: xr.DataArray, reference: xr.DataArray, corrected: set[str]) -> str | None:
    ours, theirs = _settings(cube), _settings(reference)
    for key in sorted(ours.keys() & theirs.keys() - corrected):
        if not np.isclose(ours[key], theirs[key], SAME_EXPOSURE, 0):
            return f'"{key}" is {ours[key]:g} in {name_of(cube)} and {theirs[key]:g} in {name_of(reference)}'
    return None
