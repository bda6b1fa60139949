"""Updating the copied fields of a header after a crop or a selection of bands."""

import math
import re

import numpy as np
import xarray as xr

from hsbleed.core.cube import name_of
from hsbleed.io.common.faults import warn
from hsbleed.io.common.grid import corner_of, crop_of
from hsbleed.io.common.text import number
from hsbleed.io.envi.header import Header, spelt

POSITIONS = ("map info", "x start", "y start", "geo points", "pixel size", "rpc info")
# Lists that may happen to be as long as a cube of few bands.
_NOT_BY_BAND = re.compile(
    rf"{'|'.join(POSITIONS)}|description|history|hsbleed .*|default .*|z plot .*|class .*|projection info"
    r"|coordinate system string|(binning|[hv]img|[hv]roi|fodis|temperature)\d?"
)


def follow_bands(header: Header, cube: xr.DataArray) -> None:
    """Shorten and reorder each list that has an item for every band of the file."""
    if "envi_shape" not in cube.attrs or "band_number" not in cube.coords:
        return
    count, chosen = cube.attrs["envi_shape"][2], np.atleast_1d(cube["band_number"].values) - 1
    if np.array_equal(chosen, range(count)) or not np.isin(chosen, range(count)).all():
        return
    for name in {field.name for field in header.fields if (field.value or "").startswith("{")}:
        if not _NOT_BY_BAND.fullmatch(name) and len(items := header.items(name, count)) == count:
            header.replace(name, "{" + ", ".join(items[band] for band in chosen) + "}")


def follow_crop(header: Header, cube: xr.DataArray) -> None:
    """Update the positions, so that each pixel keeps its place. Those that cannot be updated are dropped."""
    if (crop := crop_of(cube)) and not crop[0].any() and (crop[1] == 1).all():
        return
    lost = []
    for name in filter(header.__contains__, POSITIONS):
        items = [item.strip() for item in header.text(name).split(",")]
        if crop and (moved := _moved(name, items, *crop)):
            header.replace(name, moved[0] if name.endswith("start") else "{" + ", ".join(moved) + "}")
        else:
            header.drop(name)
            lost.append(f'"{name}"')
    if lost:
        warn(
            f"{' and '.join(lost)} of {name_of(cube)} cannot be updated for this selection of its pixels, "
            "and will be left out. Keep the original for its positions."
        )


def _moved(name: str, items: list[str], start: np.ndarray, step: np.ndarray) -> list[str] | None:
    values = np.array([number(item) for item in items], float)
    changed, corner = values.copy(), corner_of(start, step)
    if name.endswith("start") and len(values) == 1:
        used = slice(None)
        changed += start["xy".index(name[0])]
    elif name == "pixel size" and len(values) >= 2:
        used = slice(2)
        changed[used] *= step
    elif name == "geo points" and len(values) % 4 == 0:
        used = slice(None)
        points = changed.reshape(-1, 4)
        points[:, :2] = (points[:, :2] - 1 - corner) / step + 1
    elif name == "map info" and len(values) >= 7:
        # The tie pixel keeps its number and moves on the map, since GDAL misplaces any but (1, 1) if turned.
        used = slice(1, 7)
        turn = re.search(r"(?i)rotation\s*=\s*([^\s,]+)", ",".join(items))
        angle = math.radians(number(turn[1]) or 0) if turn else 0
        across, down = (corner + (values[1:3] - 1) * (step - 1)) * values[5:7]
        changed[3] += across * math.cos(angle) + down * math.sin(angle)
        changed[4] += across * math.sin(angle) - down * math.cos(angle)
        changed[5:7] *= step
    else:
        return None
    if not np.isfinite(changed[used]).all():
        return None
    return [
        item if new == old or np.isnan(new) else spelt(float(f"{new:.15g}"))
        for item, old, new in zip(items, values, changed, strict=True)
    ]
