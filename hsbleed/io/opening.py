"""Cubes from paths, and from whatever else a script holds."""

import os
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import in_reflectance, name_of
from hsbleed.core.errors import InputError, ignoring_warnings
from hsbleed.core.region import cropped
from hsbleed.io.arrays.datasets import read_dataset
from hsbleed.io.arrays.memory import checked, from_array, from_data_array
from hsbleed.io.arrays.spy import from_spy, is_spy
from hsbleed.io.bands.choice import with_bands
from hsbleed.io.bands.wavelength_lists import Wavelengths, from_user
from hsbleed.io.common.faults import reading, warn
from hsbleed.io.common.metadata import present, with_band_coords
from hsbleed.io.envi.reading import read_envi
from hsbleed.io.images.reading import READ, SUFFIXES, UNREAD_SUFFIXES, open_picture
from hsbleed.io.paths import (
    HDF5_SUFFIXES,
    NETCDF_SUFFIXES,
    PathLike,
    expanded,
    located,
    origin_attrs,
)
from hsbleed.io.references import with_references
from hsbleed.io.rigs.band_folder import read_band_folder, warn_of_images_beside
from hsbleed.io.rigs.named_references import named_after, shows_writing
from hsbleed.io.volumes import VOLUME_FORMATS, read_page
from hsbleed.page.polarity import looks_negative

# A key of `encoding`: the options that a cube was opened with, by which a record can name its file.
OPENED_WITH = "hsbleed_opened_with"


def open_cube(
    path: PathLike,
    white: Any = None,
    dark: Any = None,
    wavelengths: Wavelengths | None = None,
    *,
    white_reflectance: float | Sequence[float] | None = None,
    negative: bool | None = None,
    pages: bool | None = None,
    page: int | None = None,
    region: Sequence[int] | str | None = None,
    bands: Sequence[int] | str | None = None,
) -> xr.DataArray:
    """Open an image, a cube or a folder of bands as a DataArray with dims ``("y", "x", "band")``.

    Values stay as they are stored, and those of a large file are read only when they are needed.

    Parameters
    ----------
    path
        An ENVI header or data file; a TIFF, PNG, JPEG, JPEG 2000, BMP, WebP, GIF or PNM image; a scanned
        PDF; a folder of one image a band; a rig's capture folder; or a NetCDF, HDF5 or Zarr file.
    white, dark
        References, as paths or arrays. With them the cube is float32 reflectance. Those of a capture
        folder are found automatically, and so are ``NAME_white`` and ``NAME_dark`` beside ``NAME``;
        ``white=False`` leaves the counts as they are.
    wavelengths
        One a band, in place of the file's: numbers, text such as ``"450,550,650"``, or a text file.
    white_reflectance
        The reflectance of the white target, from 0 to 1: one number, or one a band. By default 1.
    negative
        Whether the ink is bright, as on microfilm. By default this is detected from an image.
    pages
        Whether the images of a TIFF are the pages of a volume, and not the bands of one page. By default its
        tags tell, or else its images. A volume is refused: it is for `batch`.
    page
        The one page to open of a multi-page TIFF or a PDF, counted from 1.
    region
        The x, y, width and height of the part to keep, in pixels from the top left. Masks and markup of
        the whole page still fit it.
    bands
        The bands to keep: indices from 0, or text such as ``"0,4-7"`` or ``"450nm,700-900nm"``.

    Raises
    ------
    InputError
        If a file is missing, damaged, ambiguous or beyond the limits.
    """
    is_file = isinstance(path, str | os.PathLike)
    asked = {"white": white, "dark": dark, "wavelengths": wavelengths, "white_reflectance": white_reflectance}
    asked |= {"negative": negative, "pages": pages, "region": region, "bands": bands}
    cube = _read(Path(path), pages, page) if is_file else as_cube(path)
    if wavelengths is not None:
        cube = _with_wavelengths(cube, wavelengths)
    read_reference = partial(_reference, cube=cube)
    cube = with_references(cube, white, dark, white_reflectance, read_reference, is_file=is_file)
    is_image = cube.attrs.get("format") in SUFFIXES.values()
    if negative is None and is_image and "negative" not in cube.attrs and looks_negative(cube):
        warn(
            f"{path} has bright writing on a dark ground, and was read as a negative. "
            "If it is none, give --no-negative."
        )
        negative = True
    cube = cube if bands is None else with_bands(cube, bands)
    cube = cube if region is None else cropped(cube, region)
    cube = cube.copy(deep=False) if negative is None else cube.assign_attrs(negative=bool(negative))
    earlier = {} if is_file else cube.encoding.get(OPENED_WITH, {})
    cube.encoding[OPENED_WITH] = earlier | {
        name: _with_absolute_path(value) for name, value in asked.items() if value is not None
    }
    return cube


def cube_of_reference(path: Path) -> Path | None:
    """The cube beside it that `path` is a white or dark reference of, by its name and its content."""
    if not (named := named_after(path)):
        return None
    with suppress(InputError), ignoring_warnings():
        return None if shows_writing(_read(path, pages=False), _read(named[1], pages=False)) else named[1]
    return None


def _with_absolute_path(option: Any) -> Any:
    """An option that means the same from another folder."""
    is_path = isinstance(option, str | os.PathLike) and os.path.exists(option)  # noqa: PTH110 (a list may be too long for a path)
    return Path(option).absolute() if is_path else option


def _read(path: Path, pages: bool | None = None, page: int | None = None) -> xr.DataArray:
    kind, found = located(path := expanded(path))
    if page not in (None, 1) and kind not in VOLUME_FORMATS:
        raise InputError(f"{path} has no page {page!r}: only a TIFF or a PDF has several. Leave out --page.")
    with reading(found):
        if kind == "envi":
            cube = read_envi(found)
            if found.parent == path:
                warn_of_images_beside(found)
        elif kind == "folder":
            cube = read_band_folder(found)
        elif kind in VOLUME_FORMATS:
            cube = read_page(found, kind, pages, page)
        elif kind in ("netcdf", "zarr"):
            cube, kind = read_dataset(found, kind)
        elif kind:
            cube = open_picture(found).cube()
        elif name := UNREAD_SUFFIXES.get(path.suffix.lower()):
            raise InputError(f"{path} is a {name} file, which hsbleed does not read. Export it as a TIFF.")
        elif path.suffix.lower() in (*SUFFIXES, *NETCDF_SUFFIXES, *HDF5_SUFFIXES):
            raise InputError(
                f"{path} does not begin like a {path.suffix} file: it is in another format, or is damaged. "
                "Copy or export it again."
            )
        else:
            raise InputError(
                f"{path} is not an image that hsbleed reads. Give an ENVI cube, {READ}, a PDF, "
                "a folder of bands, or a NetCDF, HDF5 or Zarr file."
            )
        attrs = origin_attrs(path, kind, found) | present(page=page)
    return checked(cube.assign_attrs(attrs))


def _with_wavelengths(cube: xr.DataArray, given: Wavelengths) -> xr.DataArray:
    names = list(map(str, cube["band_name"].values)) if "band_name" in cube.coords else []
    cube = with_band_coords(cube, wavelength=from_user(given, cube.shape[2], name_of(cube), names))
    if isinstance(given, str | os.PathLike) and os.path.isfile(given):  # noqa: PTH113 (a list may be too long for a path)
        return cube.assign_attrs(files=[*cube.attrs.get("files", []), str(Path(given).absolute())])
    return cube


def _reference(source: Any, cube: xr.DataArray) -> xr.DataArray:
    if isinstance(source, str | os.PathLike):
        return _read(Path(source), pages=False)
    # A script may have averaged it already, to (x, band) or (band,).
    if isinstance(source, np.ndarray) and cube.shape[2] > 1 and source.ndim in (1, 2):
        source = source.reshape(1, -1, source.shape[-1])
    return as_cube(source)


def as_cube(image: Any) -> xr.DataArray:
    """A checked cube from a path, a NumPy array, a SPy image or a DataArray. What is lazy stays so.

    An array is taken as ``(y, x)`` or ``(y, x, band)``. The dimensions of a DataArray may come in any
    order if they are named.

    >>> as_cube(np.zeros((4, 6), "u1")).sizes
    Frozen({'y': 4, 'x': 6, 'band': 1})
    """
    if isinstance(image, str | os.PathLike):
        return open_cube(image)
    if isinstance(image, xr.DataArray):
        return from_data_array(image)
    return from_spy(image, open_cube) if is_spy(image) else from_array(image)


def reflectance(image: Any) -> xr.DataArray:
    """An image as lazy float32 reflectance, from 0 to about 1, with NaN where data are missing.

    Scale factor, gain and offset are applied exactly once, however often this is called. Counts with no
    stated scale are scaled by the level of the paper. A single band of ``(y, x)`` comes back as such.

    >>> reflectance(np.array([[0, 51, 255]], "u1")).values.round(4)
    array([[0. , 0.2, 1. ]], dtype=float32)
    """
    scaled = in_reflectance(as_cube(image))
    return scaled.isel(band=0) if getattr(image, "ndim", 3) == 2 else scaled
