"""References that a user saved beside a cube and named after it, such as ``f1r_white`` for ``f1r``."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import xarray as xr

from hsbleed.core.cube import PAPER_QUANTILE, good_bands, sample_rows, unscaled
from hsbleed.core.tiles import read_block

_ROLE = r"(?P<role>white|dark)(?:[ _-]?(?:ref|reference|frame|current|field))?"
_NAMES = [re.compile(name, re.I) for name in (rf"(?P<cube>.+)[ _.-]{_ROLE}", rf"{_ROLE}[ _.-](?P<cube>.+)")]
# A reference is judged on this many rows, each reduced to this many samples.
SAMPLE_ROWS, SAMPLE_COLUMNS = 32, 256
# Writing: this share of the samples differs from its surroundings by this share of the paper's level.
MIN_WRITTEN_FRACTION, MIN_CONTRAST = 0.005, 0.06


def _split(path: Path) -> tuple[str, str]:
    """The name and the format's suffixes, of which ``f1r.bil.hdr`` has two and a folder of bands none."""
    suffix = re.search(r"(?i)(\.(bil|bip|bsq|raw|img|dat|ome))?\.[a-z]\w{1,5}$|$", path.name)
    assert suffix
    is_role = re.fullmatch(rf"(?i)\.{_ROLE}", suffix[0])
    return (path.name, "") if is_role else (path.name[: suffix.start()], suffix[0])


def named_after(path: Path) -> tuple[str, Path] | None:
    """If `path` is named as the reference of a cube beside it: ``whiteref`` or ``darkref``, and that cube."""
    stem, suffix = _split(path)
    for name in filter(None, (pattern.fullmatch(stem) for pattern in _NAMES)):
        with suppress(OSError, ValueError):
            if (cube := path.with_name(name["cube"] + suffix)).exists():
                return f"{name['role'].lower()}ref", cube
    return None


def named_references(path: Path) -> list[tuple[str, Path]]:
    """The role and the path of all that is named as a reference of the cube at `path`."""
    stem = _split(path := path.absolute())[0]
    with suppress(OSError):
        others = sorted(other for other in path.parent.iterdir() if stem in other.name and other != path)
        return [(named[0], other) for other in others if (named := named_after(other)) and named[1] == path]
    return []


def shows_writing(reference: xr.DataArray, cube: xr.DataArray) -> bool:
    """Whether a supposed reference is a page, as one taken in white light or on a dark backing is."""
    from scipy.ndimage import median_filter

    if reference.shape[:2] == (1, 1):
        return False
    counts = unscaled(cube)(sample_rows(cube, 5000))[..., good_bands(cube)]
    paper = np.quantile(np.nan_to_num(counts).mean(axis=2), PAPER_QUANTILE)
    rows = np.unique(np.linspace(0, len(reference) - 1, SAMPLE_ROWS).astype(int))
    lines = (unscaled(reference)(read_block(reference, slice(row, row + 1))) for row in rows)
    plane = np.concatenate([np.nan_to_num(line).mean(axis=2) for line in lines])
    step = max(1, plane.shape[1] // SAMPLE_COLUMNS)
    plane = plane[:, : plane.shape[1] // step * step].reshape(len(plane), -1, step).mean(axis=2)
    plane -= np.median(plane, axis=0)  # The stripes of a push-broom sensor.
    detail = np.abs(plane - median_filter(plane, (1, 15)))
    return bool((detail > MIN_CONTRAST * max(paper, 0)).mean() > MIN_WRITTEN_FRACTION)
