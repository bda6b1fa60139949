"""A rendering as a lazy cube of 8 or 16 bits, with its profile, resolution, tags and history."""

from typing import Any

import numpy as np
import xarray as xr
from PIL import ExifTags, TiffTags

from hsbleed.core.cube import as_stored, scale_of
from hsbleed.core.tiles import lazy_values, runs
from hsbleed.exporting.colours import Rendering, srgb_profile
from hsbleed.io.common.exif import exif_bytes, tags_in
from hsbleed.io.common.history import SOFTWARE, with_history
from hsbleed.io.common.metadata import TAGS, as_text, assembled, bytes_in
from hsbleed.spectra.mixing import mixed

# Pixels that are converted at once: each step makes a float32 copy of them.
PIXELS_AT_ONCE = 400_000
_Tag = ExifTags.Base
_COLOUR_TAGS = (_Tag.WhitePoint, _Tag.PrimaryChromaticities, _Tag.ColorSpace, _Tag.Gamma)


def described_as(cube: xr.DataArray, description: str) -> dict[str, Any]:
    """Return the attributes that an export of `cube` keeps, with `description` added to its history."""
    attrs = with_history(cube).attrs
    lines = [attrs.get("history"), f"Exported by {SOFTWARE}: {description}."]
    kept = {key: attrs[key] for key in ("dpi", *TAGS) if attrs.get(key)}
    return kept | {"history": "\n".join(filter(None, lines))}


def picture_of(cube: xr.DataArray, rendering: Rendering, dtype: np.dtype) -> xr.DataArray:
    """Return the picture in integers, with a* and b* offset by half the range; or CIELAB in floats."""
    # A profile describes the whole range of the type. Any other scale is judged once, and not for each strip.
    is_profiled = "icc_profile" in cube.attrs and cube.dtype.kind == "u" and "wavelength" not in cube.coords
    scale = cube.attrs.get("reflectance_scale") or (
        np.iinfo(cube.dtype).max if is_profiled else scale_of(cube)
    )
    source, channels = cube.assign_attrs(reflectance_scale=scale, negative=False), len(rendering.weights)
    is_lab, top = rendering.lab_white is not None, 1 if dtype.kind == "f" else np.iinfo(dtype).max
    # TIFF's encoding of CIELAB: L* from 0 to 100, and a* and b* from -128 to 128.
    steps = [[top / 100, *[(top + 1) / 256] * 2], [0, *[(top + 1) / 2] * 2]]
    gain, offset = np.array(steps if is_lab and dtype.kind != "f" else [top, 0], "f4")

    def read(rows: slice, columns: slice, bands: slice) -> np.ndarray:
        width, parts = columns.stop - columns.start, []
        for run in runs(rows, PIXELS_AT_ONCE // width):
            sums = np.nan_to_num(mixed(part := source[run, columns], rendering.weights), copy=False)
            if "alpha" in part.coords:  # On white, as a viewer shows it.
                sums += (1 - _opacity(part)) * (1 - sums)
            parts.append(as_stored(rendering.encode(sums) * gain + offset, dtype))
        return np.concatenate(parts)[..., bands]

    attrs = described_as(cube, rendering.description) | {"exif": _exif(cube, rendering.lab_white)}
    attrs |= {} if is_lab else {"icc_profile": srgb_profile(channels)}
    return assembled(lazy_values(read, (*cube.shape[:2], 3 if is_lab else channels), dtype), {}, attrs)


def _opacity(cube: xr.DataArray) -> np.ndarray:
    alpha = cube["alpha"].transpose("y", "x").values[..., np.newaxis]
    return np.asarray(alpha / np.float32(np.iinfo(alpha.dtype).max if alpha.dtype.kind == "u" else 1))


def _exif(cube: xr.DataArray, white: np.ndarray | None) -> str:
    """Return the cube's tags without those that describe its old colours, and with the white of CIELAB."""
    tags = tags_in(bytes_in(cube, "exif"))
    for directory in tags, tags.get(ExifTags.IFD.Exif, (0, {}))[1]:
        for code in (*_COLOUR_TAGS, ExifTags.IFD.Interop):
            directory.pop(code, None)
    if white is not None:
        tags[_Tag.WhitePoint] = TiffTags.RATIONAL, tuple((white[:2] / white.sum()).round(5).tolist())
    return as_text(exif_bytes(tags))
