"""Cubes from paths, and from whatever else a script holds."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import in_reflectance, name_of
from hsbleed.core.errors import InputError
from hsbleed.io.arrays import checked, from_array, from_data_array
from hsbleed.io.band_folder import read_band_folder, warn_of_images_beside
from hsbleed.io.envi.files import header_beside
from hsbleed.io.envi.header import Header
from hsbleed.io.envi.reading import read_envi
from hsbleed.io.faults import reading, warn
from hsbleed.io.images import SUFFIXES, open_picture
from hsbleed.io.paths import PathLike, located, own_files, source_files
from hsbleed.io.rigs.capture import references_of
from hsbleed.io.text import number
from hsbleed.io.wavelength_lists import Wavelengths, from_user
from hsbleed.page.polarity import looks_negative
from hsbleed.spectra.calibration import calibrated


def open_cube(
    path: PathLike,
    white: Any = None,
    dark: Any = None,
    wavelengths: Wavelengths | None = None,
    *,
    white_reflectance: float | Sequence[float] | None = None,
    negative: bool | None = None,
) -> xr.DataArray:
    """Open an image, a cube or a folder of bands as a DataArray with dims ``("y", "x", "band")``.

    Values stay as they are stored, and those of a large file are read only when they are needed.

    Parameters
    ----------
    path
        An ENVI header or data file; a TIFF, PNG, JPEG, JPEG 2000 or BMP image; a folder of one image a
        band; a Specim capture folder; or a NetCDF or Zarr file.
    white, dark
        References, as paths or arrays. With them the cube is float32 reflectance. Those of a capture
        folder are found unaided; ``white=False`` leaves its counts as they are.
    wavelengths
        One a band, in place of the file's: numbers, text such as ``"450,550,650"``, or a text file.
    white_reflectance
        That of the white target, from 0 to 1: one number, or one a band. By default 1.
    negative
        Whether the ink is bright, as on microfilm. By default an image is looked at to tell.

    Raises
    ------
    InputError
        If a file is missing, damaged, ambiguous or beyond the limits.
    """
    cube = _read(Path(path)) if isinstance(path, str | os.PathLike) else as_cube(path)
    if wavelengths is not None:
        cube = _with_wavelengths(cube, wavelengths)
    cube = _with_references(cube, white, dark, white_reflectance)
    is_image = cube.attrs.get("format") in SUFFIXES.values()
    if negative is None and is_image and "negative" not in cube.attrs and looks_negative(cube):
        warn(
            f"{path} has bright writing on a dark ground, and was read as a negative. "
            "If it is none, give --no-negative."
        )
        negative = True
    return cube if negative is None else cube.assign_attrs(negative=bool(negative))


def _read(path: Path) -> xr.DataArray:
    kind, found = located(path)
    with reading(found):
        if kind == "envi":
            cube = read_envi(found)
            if found.parent == path:
                warn_of_images_beside(found)
        elif kind == "folder":
            cube = read_band_folder(found)
        elif kind == "tiff":
            from hsbleed.io.tiff.reading import read_tiff

            cube = read_tiff(found)
        elif kind in ("netcdf", "zarr"):
            from hsbleed.io.datasets import read_dataset

            cube = read_dataset(found, kind)
        elif kind:
            cube = open_picture(found).cube()
        else:
            raise InputError(
                f"{path} is not an image that can be read, or is damaged. Give an ENVI cube, a TIFF, PNG, "
                "JPEG, JPEG 2000 or BMP image, a folder of bands, or a NetCDF or Zarr file."
            )
        files = [str(file.absolute()) for file in own_files(kind, found)]
    source = os.path.abspath(path)  # noqa: PTH100 (resolving would take the name of a link's target)
    return checked(cube.assign_attrs(source=source, format=kind, files=files))


def _with_wavelengths(cube: xr.DataArray, given: Wavelengths) -> xr.DataArray:
    names = list(map(str, cube["band_name"].values)) if "band_name" in cube.coords else []
    cube = cube.assign_coords(wavelength=("band", from_user(given, cube.shape[2], name_of(cube), names)))
    if isinstance(given, str | os.PathLike) and os.path.isfile(given):  # noqa: PTH113 (a list may be too long for a path)
        return cube.assign_attrs(files=[*cube.attrs.get("files", []), str(Path(given).absolute())])
    return cube


def _with_references(
    cube: xr.DataArray, white: Any, dark: Any, white_reflectance: float | Sequence[float] | None
) -> xr.DataArray:
    given = {"whiteref": white, "darkref": dark}
    is_counts = cube.dtype.kind != "f" and "reflectance_scale" not in cube.attrs
    if cube.attrs.get("format") == "envi" and is_counts and white is not False:
        found = references_of(source_files(cube)[0])
        if white is not None:
            found.pop("whitedarkref", None)
        given = found | {kind: source for kind, source in given.items() if source is not None}
    references = {
        kind: _read(Path(source))
        if isinstance(source, str | os.PathLike)
        else as_cube(_as_lines(source, cube))
        for kind, source in given.items()
        if source is not None and source is not False
    }
    if white_reflectance is not None and "whiteref" not in references:
        raise InputError("The white target's reflectance is given, but no white reference. Give --white too.")
    if not references:
        return cube
    exposures = _exposure(cube), _exposure(references.get("whiteref", cube))
    result = calibrated(
        cube,
        references.get("whiteref"),
        references.get("darkref"),
        white_dark=references.get("whitedarkref"),
        white_reflectance=1 if white_reflectance is None else white_reflectance,
        exposure_ratio=exposures[1] / exposures[0] if all(exposures) else 1,
    )
    used = [str(file) for one in (cube, *references.values()) for file in source_files(one)]
    named = {kind.removesuffix("ref"): one.attrs.get("source") for kind, one in references.items()}
    return result.assign_attrs(files=used, references=named)


def _as_lines(reference: Any, cube: xr.DataArray) -> Any:
    """A reference that a script has averaged already, to ``(x, band)`` or ``(band,)``, as one line."""
    if isinstance(reference, np.ndarray) and cube.shape[2] > 1 and reference.ndim in (1, 2):
        return reference.reshape(1, -1, reference.shape[-1])
    return reference


def _exposure(cube: xr.DataArray) -> float:
    """The integration time that Specim rigs note in the header; 0 if it is not known."""
    time = number(Header(cube.attrs.get("envi_header", ""), name_of(cube)).word("tint")) or 0
    return time if 0 < time < np.inf else 0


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
    if "spectral" in sys.modules and isinstance(image, sys.modules["spectral"].image.Image):
        return _from_spy(image)
    return from_array(image)


def _from_spy(image: Any) -> xr.DataArray:
    is_whole_file = type(image).__name__ in ("BsqFile", "BilFile", "BipFile")
    if is_whole_file and header_beside(Path(image.filename)):
        # Read afresh, since SPy misreads some headers and ignores gains and bad bands.
        return open_cube(image.filename)
    # SPy applies the scale factor as it loads, so the header's must not be applied again.
    cube = from_array(image if isinstance(image, np.ndarray) else image.load())
    if len(centres := image.bands.centers or []) == cube.shape[2]:
        return open_cube(cube, wavelengths=centres)
    return cube


def reflectance(image: Any) -> xr.DataArray:
    """An image as lazy float32 reflectance, from 0 to about 1, with NaN where data are missing.

    Scale factor, gain and offset are applied exactly once, however often this is called. Counts with no
    stated scale are scaled by the level of the paper. A single band of ``(y, x)`` comes back as such.

    >>> reflectance(np.array([[0, 51, 255]], "u1")).values.round(4)
    array([[0. , 0.2, 1. ]], dtype=float32)
    """
    scaled = in_reflectance(as_cube(image))
    return scaled.isel(band=0) if getattr(image, "ndim", 3) == 2 else scaled
