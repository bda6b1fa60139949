"""The page on which a user paints markup, offline and with no server."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import name_of
from hsbleed.core.labels import UNMARKED
from hsbleed.reporting.removed import in_gray
from hsbleed.reporting.rendition import Rendition, density_between
from hsbleed.reporting.webpage import assemble, picture_url

# Browsers pan a picture up to this size smoothly. A larger page is shown reduced, but marked at full size.
MAX_PIXELS = 40_000_000
MAX_SIDE = 16_000


@dataclass(frozen=True)
class SideToMark:
    """A side, the stem of its markup file, any earlier markup, and any result."""

    cube: xr.DataArray
    stem: str
    markup: np.ndarray | None = None
    restored: xr.DataArray | None = None


def markup_page(sides: list[SideToMark]) -> bytes:
    """Return the HTML for a recto, or for a recto and its verso."""
    title = " and ".join(name_of(side.cube) for side in sides)
    return assemble("mark", {"sides": [_described(side) for side in sides]}, title=title)


def _described(side: SideToMark) -> dict[str, Any]:
    height, width = side.cube.shape[:2]
    step = math.ceil(max(math.sqrt(height * width / MAX_PIXELS), max(height, width) / MAX_SIDE))
    window = slice(min(step, height) // 2, height), slice(min(step, width) // 2, width)
    rendition = Rendition.of(side.cube)
    before = rendition.light(side.cube, window, step)
    pictures = {"before": rendition.picture(before)}
    if side.restored is not None:
        after = rendition.light(side.restored, window, step)
        pictures |= {"after": rendition.picture(after), "removed": in_gray(density_between(before, after))}
    return {
        "width": width,
        "height": height,
        "pictures": {name: picture_url(picture) for name, picture in pictures.items()},
        "file": f"{side.stem}.markup.png",
        "runs": [] if side.markup is None else _runs(side.markup),
    }


def _runs(markup: np.ndarray) -> list[list[int]]:
    """Return the marked pixels as runs along rows: y, x, length and label."""
    padded = np.pad(markup, ((0, 0), (1, 1)), constant_values=UNMARKED)
    rows, columns = np.nonzero(padded[:, 1:] != padded[:, :-1])
    runs = np.column_stack([rows[:-1], columns[:-1], np.diff(columns), padded[rows, columns + 1][:-1]])
    marked: list[list[int]] = runs[runs[:, 3] != UNMARKED].tolist()
    return marked
