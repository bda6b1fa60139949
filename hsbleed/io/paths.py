"""What format an input has, which files it consists of, and what its output is called."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import xarray as xr

from hsbleed.core.checksums import checksum_of
from hsbleed.core.errors import InputError
from hsbleed.io.common.faults import reading
from hsbleed.io.envi.files import DATA_SUFFIXES, TEXT_SUFFIXES, envi_outputs, header_beside
from hsbleed.io.envi.reading import envi_files
from hsbleed.io.images.png import fits_png
from hsbleed.io.images.reading import CAMERA_RAW, SUFFIXES, UNREAD_SUFFIXES, format_by_content
from hsbleed.io.rigs.band_folder import DESCRIPTION_FILE, band_files, is_litter
from hsbleed.io.rigs.capture import cube_in, references_of
from hsbleed.io.rigs.named_references import named_references

PathLike = str | os.PathLike[str]

NETCDF_SUFFIXES = (".nc", ".nc4", ".netcdf")
HDF5_SUFFIXES = (".h5", ".hdf5", ".he5")
_OUTPUT_SUFFIXES = {
    "envi": ".hdr",
    "tiff": ".tif",
    "folder": "",
    "netcdf": ".nc",
    "zarr": ".zarr",
    "hdf5": ".h5",
}


def expanded(argument: Any) -> Any:
    """`argument`, with the home folder in place of the ``~`` that it begins with if it is a path."""
    if not isinstance(argument, str | os.PathLike) or not os.fspath(argument).startswith("~"):
        return argument
    whole = os.path.expanduser(argument)  # noqa: PTH111 (Path's raises for a file such as ~draft.png)
    return whole if isinstance(argument, str) else Path(whole)


def is_zarr(path: Path) -> bool:
    """Whether `path` is the folder of a Zarr store."""
    return any((path / name).is_file() for name in ("zarr.json", ".zgroup", ".zarray"))


def located(path: Path) -> tuple[str, Path]:
    """The format of an input (empty if unknown), and the path to read: in a capture folder, the header."""
    with reading(path):
        if path.is_dir():
            if is_zarr(path):
                return "zarr", path
            return ("envi", header) if (header := cube_in(path)) else ("folder", path)
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a device or a pipe. Save the image as a file.")
        kind, suffix = format_by_content(path), path.suffix.lower()
        if kind == "tiff" and UNREAD_SUFFIXES.get(suffix) == CAMERA_RAW:
            return "", path  # Most raw files are TIFFs whose first image is a preview.
        # Raw values can begin with any bytes, so a header counts for more unless the suffix agrees.
        if kind and suffix in (*SUFFIXES, *NETCDF_SUFFIXES, *HDF5_SUFFIXES):
            return kind, path
        has_header = suffix not in TEXT_SUFFIXES and header_beside(path)
        if suffix == ".hdr" or (suffix in DATA_SUFFIXES and not kind) or has_header:
            return "envi", path
    return kind or "", path


def own_files(kind: str, path: Path) -> list[Path]:
    """The files of what `located` found, without any references."""
    if kind == "envi":
        return list(envi_files(path))
    if kind == "folder":
        return band_files(path) + [note for note in [path / DESCRIPTION_FILE] if note.is_file()]
    if kind == "zarr":
        return sorted(file for file in path.rglob("*") if file.is_file() and not is_litter(file))
    return [path]


def origin_attrs(path: Path, kind: str, found: Path) -> dict[str, Any]:
    """The attributes that say where a cube came from. `kind` and `found` are what `located` gave."""
    files = [str(file.absolute()) for file in own_files(kind, found)]
    source = os.path.abspath(path)  # noqa: PTH100 (resolving would take the name of a link's target)
    return {"source": source, "format": kind, "files": files}


def files_of(path: PathLike) -> list[Path]:
    """Every file that the input at `path` consists of, with the references that lie beside it."""
    kind, found = located(Path(path))
    with reading(found):
        files = own_files(kind, found)
        main = files[0] if kind == "envi" else found
        for reference in references_of(main).values() if kind == "envi" else []:
            files += envi_files(reference)
    for _, reference in named_references(main):
        with suppress(InputError):  # Opening the cube reports it.
            files += own_files(*located(reference))
    return list({file.absolute(): file for file in files}.values())


def source_files(cube: xr.DataArray) -> list[Path]:
    """Every file that a cube was read from, its references and its list of wavelengths included."""
    return [Path(file) for file in cube.attrs.get("files", ())]


def checksums_of(files: Iterable[PathLike]) -> dict[str, str]:
    """The SHA-256 of each file, by its path."""
    checksums = {}
    for path in map(Path, files):
        with reading(path):
            checksums[str(path)] = checksum_of(path)
    return checksums


def stem_of(path: PathLike) -> str:
    """The name of an input without its format's suffixes, the same from a header as from its data.

    >>> stem_of("f.12r.bil.hdr"), stem_of("f.12r.TIF")
    ('f.12r', 'f.12r')
    """
    path = Path(os.path.abspath(path))  # noqa: PTH100 (resolving would take the name of a link's target)
    if path.is_dir():
        if not is_zarr(path) and path.name.lower() == "capture":
            return stem_of(cube_in(path) or path.parent)
        return path.stem if path.suffix.lower() == ".zarr" else path.name
    if path.suffix.lower() not in (".hdr", *SUFFIXES) and path.is_file():
        path = header_beside(path) or path
    stem = Path(path.stem)
    return stem.stem if path.suffix.lower() == ".hdr" and stem.suffix.lower() in DATA_SUFFIXES else stem.name


def output_name(cube: xr.DataArray, stem: str) -> str:
    """The name under which a cube keeps the format of its input. Pass a stem such as ``"12r.restored"``.

    Formats that are only read become PNG, or TIFF if PNG cannot hold the values.
    """
    kind = cube.attrs.get("format", "png" if fits_png(cube) else "envi")
    suffix = _OUTPUT_SUFFIXES.get(kind, ".png" if fits_png(cube) else ".tif")
    is_long = suffix == ".tif" and cube.attrs.get("source", "").lower().endswith(".tiff")
    return stem + (".tiff" if is_long else suffix)


def output_files(path: PathLike) -> list[Path]:
    """What saving a cube as `path` makes: for ENVI, the data file and the header."""
    path = Path(path)
    return list(envi_outputs(path)) if path.suffix.lower() in (".hdr", *DATA_SUFFIXES) else [path]
