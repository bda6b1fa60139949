"""The attribute ``history``, one line for each restoration."""

import numpy as np
import xarray as xr

from hsbleed.core.version import VERSION
from hsbleed.io.common.depth import lazily_mapped

SOFTWARE = f"hsbleed {VERSION}"
OPENING_WORDS = "Restored by hsbleed"
# A key of `encoding`, since a restored cube has exactly the attributes of its original until it is saved.
_RESTORED_BY = "hsbleed_restored_by"


def as_restored(
    cube: xr.DataArray, method: str | None, fill: str | None, preset: str | None = None
) -> xr.DataArray:
    """`cube`, marked so that any file that it is saved to says how it was made, and within its depth."""
    marked, stages = cube.copy(deep=False), {"preset": preset, "method": method, "fill": fill}
    if (bits := cube.attrs.get("bits")) and cube.dtype == np.uint16:
        # A fill keeps to the range of the data type, which is wider than that of 12 bits.
        marked = lazily_mapped(cube, lambda block: block.clip(0, 2**bits - 1), "u2")
    how = " and ".join(f"the {kind} {name}" for kind, name in stages.items() if name)
    marked.encoding[_RESTORED_BY] = [*cube.encoding.get(_RESTORED_BY, []), how]
    return marked


def with_history(cube: xr.DataArray, labels: str | None = None) -> xr.DataArray:
    """`cube` as it is to be saved. `labels` says where the labels of its last restoration are."""
    if not (restorations := cube.encoding.get(_RESTORED_BY)):
        return cube
    lines = [f"{OPENING_WORDS} {VERSION}: ink bleed-through removed with {how}." for how in restorations]
    lines[-1] += f" Labels: {labels}" if labels else ""
    noted = cube.assign_attrs(history="\n".join(filter(None, [cube.attrs.get("history"), *lines])))
    noted.encoding = {key: value for key, value in cube.encoding.items() if key != _RESTORED_BY}
    return noted
