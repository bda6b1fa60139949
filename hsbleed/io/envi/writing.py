"""Writing ENVI files: cubes, classifications and spectral libraries."""

import sys
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from hsbleed.core.errors import InputError
from hsbleed.io.common.grid import GRID_COORDS, crop_of
from hsbleed.io.common.metadata import assembled, bytes_in
from hsbleed.io.common.raw import Layout, write_values
from hsbleed.io.envi.bands import HISTORY, description_fields
from hsbleed.io.envi.files import envi_outputs
from hsbleed.io.envi.header import Field, header_of, spelt
from hsbleed.io.envi.reading import BYTE_ORDERS, DATA_TYPES, LAYOUT_FIELDS
from hsbleed.io.envi.selection import POSITIONS, follow_bands, follow_crop
from hsbleed.io.storage.atomic import Staging

_PROJECTION = ("projection info", "coordinate system string")


def write_envi(cube: xr.DataArray, path: Path, staging: Staging) -> None:
    """Write a cube in the interleave and byte order that its attributes name."""
    data, header = envi_outputs(path)
    for other in (data.with_name(data.name + ".hdr"), header.with_suffix("")):
        # Other programs would pair these with the new files, and misread them.
        if other not in (data, header) and other.is_file():
            raise InputError(f"{other} would be taken for part of {path}. Move it, or choose another name.")
    dtype = np.dtype("i2") if cube.dtype == np.int8 else cube.dtype
    byte_order = BYTE_ORDERS.index(cube.attrs.get("byte_order", sys.byteorder))
    lines, samples, bands = cube.shape
    embedded = embedded_header_of(cube)
    stored_type = dtype.newbyteorder(">" if byte_order else "<")
    layout = Layout((lines, samples, bands), stored_type, cube.attrs.get("interleave", "bsq"), len(embedded))
    code = next(code for code, name in DATA_TYPES.items() if dtype == name)
    copied = header_of(cube)
    follow_bands(copied, cube)
    follow_crop(copied, cube)
    own = (samples, lines, bands, layout.offset, code, layout.interleave, byte_order)
    fields = [Field(key, str(value)) for key, value in zip(LAYOUT_FIELDS, own, strict=False)]
    fields += description_fields(cube, copied)
    if not any(field.name == "file type" for field in copied.fields):
        fields.insert(4, Field("file type", "ENVI Standard"))
    copied.drop(*LAYOUT_FIELDS, HISTORY, *(field.name for field in fields))
    # Programs that take the inside of a description for fields let the last one count.
    copied.fields = sorted(copied.fields, key=lambda field: field.name != "description")
    first = sum(field.name == "description" for field in copied.fields)
    copied.fields[first:first] = fields
    drafts = staging.path(data), staging.path(header)
    with staging.writing(drafts[0]) as file:
        file.write(embedded)
        write_values(cube, file, layout)
    drafts[1].write_bytes(copied.encoded(cube.attrs.get("envi_encoding", "utf-8")))


def embedded_header_of(cube: xr.DataArray) -> bytes:
    """The bytes that lay before the values in the cube's file, if they still describe the cube."""
    if "envi_embedded" not in cube.attrs:
        return b""
    stored_as = [cube.dtype.name, cube.attrs.get("interleave"), cube.attrs.get("byte_order")]
    crop, numbers = crop_of(cube), cube.coords.get("band_number", ())
    unchanged = (
        list(cube.shape) == list(cube.attrs["envi_shape"])
        and stored_as == list(cube.attrs["envi_stored_as"])
        and crop is not None
        and np.array_equal(numbers, range(1, cube.shape[2] + 1))
    )
    return bytes_in(cube, "envi_embedded") if unchanged else b""


def write_classification(
    labels: np.ndarray, classes: dict[str, np.ndarray], cube: xr.DataArray, path: Path, staging: Staging
) -> None:
    """Write the labels of `cube` at its map position. `classes` has the name and colour of each value."""
    source = header_of(cube)
    source.fields = [field for field in source.fields if field.name in POSITIONS + _PROJECTION]
    source.fields += [
        Field("file type", "ENVI Classification"),
        Field("classes", str(len(classes))),
        Field("class names", spelt(np.array(list(classes)))),
        Field("class lookup", spelt(np.concatenate(list(classes.values())))),
    ]
    attrs = {"envi_header": str(source), "envi_encoding": cube.attrs.get("envi_encoding", "utf-8")}
    plane = assembled(np.asarray(labels, "u1")[..., np.newaxis], {"band_name": ["labels"]}, attrs)
    grid = {name: cube[name].variable for name in GRID_COORDS if name in cube.coords}
    write_envi(plane.assign_coords(grid), path, staging)


def write_library(
    spectra: Mapping[str, np.ndarray],
    wavelengths: np.ndarray | None,
    header: Path,
    staging: Staging,
    description: str = "The mean of each class, from hsbleed bands",
) -> None:
    """Write named spectra as `header` and its ``.sli``, for ENVI, SPy and QGIS. NaN marks a bad band."""
    values = np.array(list(spectra.values()), "f4")
    fields = {
        "description": "{" + description + "}",
        "file type": "ENVI Spectral Library",
        "spectra names": spelt(np.array(list(spectra))),
        "bbl": spelt(np.isfinite(values).all(axis=0)),
        "wavelength units": "Index" if wavelengths is None else "Nanometers",
        "wavelength": spelt(np.arange(values.shape[1]) if wavelengths is None else np.asarray(wavelengths)),
    }
    text = "".join(f"{name} = {value}\n" for name, value in fields.items())
    library = assembled(values[..., np.newaxis], {}, {"envi_header": text, "reflectance_scale": 1})
    write_envi(library, header.with_suffix(".sli"), staging)
