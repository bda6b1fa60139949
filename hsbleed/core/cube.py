"""The cube: a DataArray with dims ``("y", "x", "band")`` that holds values as they were stored.

What is known of each band is a coordinate along ``band``, so that it follows any selection:
``wavelength`` (nm), ``good`` (False for a bad band), ``gain`` and ``offset``. What is known of the
whole is in ``attrs``: ``source`` (the path it was read from), ``reflectance_scale`` (the value that
stands for reflectance 1), ``ignore_value`` (marks missing data) and ``negative`` (true where ink is
bright). Readers keep what only their format knows under further names, which docs/formats.md lists.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from hsbleed.core.tiles import lazy_values, read_block

DIMS = ("y", "x", "band")

# The reflectance given to bare paper when the file states no scale: that of aged rag paper.
PAPER_REFLECTANCE = 0.8
# Most of a page is bare paper, and reflections or a white target seldom cover a tenth of it.
PAPER_QUANTILE = 0.9
# No part of a page is this many times as bright as its brightest hundredth.
OUTLIER_FACTOR = 4
# Paper darker than this share of an integer type's range means that the range is not in use.
DARKEST_FULL_RANGE_PAPER = 0.25
# Floats whose paper lies in this range are reflectance already.
PLAUSIBLE_PAPER = (0.05, 1.5)


def name_of(cube: xr.DataArray) -> str:
    """What to call a cube in a message."""
    return Path(cube.attrs["source"]).name if "source" in cube.attrs else "the image"


def wavelengths_of(cube: xr.DataArray) -> np.ndarray | None:
    """The bands' wavelengths in nm, in the cube's order, if they are known."""
    return np.atleast_1d(cube["wavelength"].values).astype(float) if "wavelength" in cube.coords else None


def good_bands(cube: xr.DataArray) -> np.ndarray:
    """False for each band that the file calls bad, unless it calls all of them bad."""
    if "good" in cube.coords and cube["good"].values.any():
        return np.atleast_1d(cube["good"].values).astype(bool)
    return np.ones(cube.sizes.get("band", 1), bool)


def missing(cube: xr.DataArray, block: np.ndarray) -> np.ndarray | None:
    """Which stored values of `block` hold no data; None if all do."""
    absent = ~np.isfinite(block) if block.dtype.kind == "f" else None
    if (marker := cube.attrs.get("ignore_value")) is not None:
        with np.errstate(over="ignore"):
            marked = block == (block.dtype.type(marker) if block.dtype.kind == "f" else marker)
        absent = marked if absent is None else absent | marked
    return absent if absent is not None and absent.any() else None


def outlier_limit(sample: np.ndarray) -> float:
    """For a ``(..., band)`` sample, the magnitude above which a value is a hot pixel or a failed division."""
    magnitudes = np.abs(sample.astype("f4", copy=False)).reshape(-1, sample.shape[-1])
    magnitudes[~np.isfinite(magnitudes)] = 0
    return OUTLIER_FACTOR * float(np.quantile(magnitudes.T, 0.99, axis=-1).max()) or np.inf


def sample_rows(cube: xr.DataArray, pixels: int) -> np.ndarray:
    """The stored values of about `pixels` pixels, evenly spread, as ``(y, x, band)``."""
    height, width = cube.shape[:2]
    step = max(1.0, (height * width / pixels) ** 0.5)
    # Reading is slow for each new row, so take few rows and many pixels from each.
    count = min(height, max(16, round(height / step / 4)))
    rows = ((np.arange(count) + 0.5) * height / count).astype(int)
    column_step = max(1, count * width // pixels)
    return np.concatenate([read_block(cube, slice(row, row + 1))[:, ::column_step] for row in rows])


@dataclass(frozen=True)
class Scaling:
    """The map from a cube's stored values to reflectance: ``stored * gain + offset``, band by band."""

    cube: xr.DataArray
    gain: np.ndarray
    offset: np.ndarray

    def __call__(self, block: np.ndarray, bands: slice | np.ndarray = slice(None)) -> np.ndarray:
        """Stored values, whose last axis holds `bands`, as float32 reflectance; NaN where missing."""
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.multiply(block, self.gain[bands], dtype="f4")
        if self.offset.any():
            values += self.offset[bands]
        if (absent := missing(self.cube, block)) is not None:
            values[absent] = np.nan
        return values


def unscaled(cube: xr.DataArray) -> Scaling:
    """The map by a cube's gain and offset alone, to whatever unit the camera counts in."""
    gain, offset = (
        np.broadcast_to(cube[name].values if name in cube.coords else default, cube.shape[2:]).astype("f4")
        for name, default in (("gain", 1), ("offset", 0))
    )
    return Scaling(cube, gain, offset)


def scale_of(cube: xr.DataArray) -> float:
    """The value that stands for reflectance 1, after gain and offset: as stated, or as the data imply."""
    return float(cube.attrs.get("reflectance_scale") or _implied_scale(unscaled(cube)))


def scaling_of(cube: xr.DataArray) -> Scaling:
    """Compute a cube's scaling. Without a stated scale this samples the cube: do it once, not per tile."""
    counts, scale = unscaled(cube), scale_of(cube)
    gain, offset = counts.gain / scale, counts.offset / scale
    return Scaling(cube, -gain, 1 - offset) if cube.attrs.get("negative") else Scaling(cube, gain, offset)


def _implied_scale(stated: Scaling) -> float:
    cube = stated.cube
    counts = cube.dtype.kind in "ui" and (stated.gain == 1).all() and not stated.offset.any()
    if counts and cube.dtype == np.uint8:
        return 255
    values = stated(sample_rows(cube, 10_000))[..., good_bands(cube)]
    values = values[np.isfinite(values)]
    # On a negative the bright part is the ink, of which there is little.
    share = 0.999 if cube.attrs.get("negative") else PAPER_QUANTILE
    paper = float(np.quantile(values, share, axis=-1)) if values.size else 0
    if counts and cube.dtype == np.uint16 and paper > DARKEST_FULL_RANGE_PAPER * 65535:
        return 65535
    if paper <= 0 or (not counts and PLAUSIBLE_PAPER[0] <= paper <= PLAUSIBLE_PAPER[1]):
        return 1
    return paper / PAPER_REFLECTANCE


def in_reflectance(cube: xr.DataArray) -> xr.DataArray:
    """A lazy float32 cube of reflectance, marked so that it is never scaled again."""
    scaling = scaling_of(cube)

    def read(rows: slice, columns: slice, bands: slice) -> np.ndarray:
        return scaling(read_block(cube, rows, columns, bands), bands)

    scaled = with_values(cube, lazy_values(read, cube.shape, "f4"))
    scaled = scaled.drop_vars(["gain", "offset"], errors="ignore")
    kept = {key: value for key, value in cube.attrs.items() if key not in ("ignore_value", "negative")}
    scaled.attrs = kept | {"reflectance_scale": 1.0}
    return scaled


def with_values(cube: xr.DataArray, values: np.ndarray) -> xr.DataArray:
    """A cube with the metadata of `cube` and other values, which stay lazy if they are."""
    other = xr.DataArray(xr.Variable(DIMS, values), coords=cube.coords, name=cube.name)
    other.attrs, other.encoding = dict(cube.attrs), dict(cube.encoding)
    return other


def as_stored(values: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Computed values in a cube's data type: rounded and clipped if that holds integers."""
    if dtype.kind == "f":
        return values.astype(dtype, copy=False)
    limits = np.iinfo(dtype)
    # The largest integer of a wide type rounds up as a float, and would then wrap around.
    top = values.dtype.type(limits.max)
    top = top if int(top) <= limits.max else np.nextafter(top, 0)
    return np.rint(values).clip(limits.min, top).astype(dtype)
