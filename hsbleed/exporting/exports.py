"""`export`: which files to write, and in which format."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.errors import InputError
from hsbleed.core.progress import tracked
from hsbleed.core.ranges import check_range
from hsbleed.exporting.colours import LAB_NAMES, Colour, rendering_of
from hsbleed.exporting.pictures import picture_of
from hsbleed.exporting.sources import LAYERS, layer_of
from hsbleed.io import output_files, write_cube
from hsbleed.io.images.jpeg import write_jpeg
from hsbleed.io.images.jpeg2000 import write_jpeg2000
from hsbleed.io.images.png import write_png
from hsbleed.io.paths import PathLike
from hsbleed.io.storage.atomic import Staging, staged
from hsbleed.io.storage.replacement import check_output_folder, check_replaceable
from hsbleed.io.tiff.pyramid import write_pyramid
from hsbleed.runs.reopening import records_in

_PICTURES = ("tif", "png", "jpg", "jp2")
_CUBES = ("hdr", "nc", "h5", "zarr")
_SPELLINGS = {"tiff": "tif", "ptif": "tif", "jpeg": "jpg", "jpeg2000": "jp2", "envi": "hdr"}
DEFAULT_JPEG_QUALITY = 92


def export(
    source: Any,
    path: PathLike,
    *,
    layer: str = "restored",
    colour: Colour = "srgb",
    illuminant: str | None = None,
    observer: int = 2,
    depth: int = 8,
    quality: int | None = None,
    dpi: float | None = None,
    format: str | None = None,
    overwrite: bool = False,
    **opening: Any,
) -> list[Path]:
    """Write a result, a batch or any cube as pictures for other programs, and return their paths.

    Parameters
    ----------
    source
        A result, its record STEM.json, a file of `save_result`, a folder of results, or any image or cube.
    path
        The file: ``.jpg``, ``.png``, ``.jp2``, or ``.tif`` for a tiled pyramid. For a batch, a folder.
    layer
        "restored" or "original"; "removed", a float32 cube of optical density, as ``.hdr``, ``.tif``,
        ``.nc``, ``.h5`` or ``.zarr``; or "crossings", a mask that is white where bleed-through lies under
        the text.
    colour
        "srgb"; "lab" for CIELAB, as ``.tif``, or in floats as a cube; the false colours "infrared" and
        "ultraviolet"; or three wavelengths in nm for red, green and blue.
    illuminant, observer
        A CIE illuminant such as "D50", "A" or "FL11", by default D65 for sRGB and D50 for CIELAB, and the
        observer of 2 or 10 degrees.
    depth
        8 or 16 bits.
    quality
        From 1 to 100, for JPEG (by default 92). With it, a TIFF has JPEG tiles and not lossless ones.
    dpi
        The resolution to state, in place of the source's.
    format
        The suffix of the files of a batch. By default "tif".
    overwrite
        Replace earlier exports. The files of the source are never replaced.
    **opening
        Options of `open_cube`, such as ``white`` or ``region``. For a result, they apply to its layer.

    Raises
    ------
    InputError
        If the format cannot hold what is asked for, or a file exists already.
    """
    path, opening = Path(path), {key: value for key, value in opening.items() if value is not None}
    is_folder = isinstance(source, str | os.PathLike) and Path(source).is_dir()
    records = list(records_in(Path(source))) if is_folder else []
    is_file = _kind(path.suffix) in _PICTURES + _CUBES or not records
    kind = _kind(path.suffix if is_file else format or "tif")
    if format and _kind(format) != kind:
        raise InputError(f"{path} does not end in the format {format!r}. Give a file name that does.")
    if is_file and records[1:]:
        raise InputError(f"{source} holds {len(records)} results, and {path} is one file. Give a folder.")
    options = _Options(kind, layer, colour, illuminant, observer, depth, quality, dpi)
    options.check(path)
    if is_file:
        _export_one(records[0] if records else source, path, options, opening, overwrite)
        return [path]

    check_output_folder(path)
    # The file names include the layer, so that several layers can share a folder.
    infix = {"restored": "", "removed": "density."}.get(layer, f"{layer}.")
    targets = {record: path / f"{record.stem}.{infix}{kind}" for record in records}
    for file in (file for target in targets.values() for file in output_files(target)):
        check_replaceable(file, [], overwrite)
    failures = []
    for record, target in tracked(targets.items(), "Exporting", len(targets)):
        try:
            _export_one(record, target, options, opening, overwrite)
        except InputError as error:
            failures.append(f"{record.name}: {error}")
    if failures:
        done = f"{len(targets) - len(failures)} of {len(targets)} results were exported to {path}."
        raise InputError("\n".join([f"{done} These failed:", *failures]))
    return list(targets.values())


def _kind(suffix: str) -> str:
    return _SPELLINGS.get(word := suffix.lower().lstrip("."), word)


@dataclass(frozen=True)
class _Options:
    """The parameters of `export` that say what is written. `kind` is the format's usual suffix."""

    kind: str
    layer: str
    colour: Colour
    illuminant: str | None
    observer: int
    depth: int
    quality: int | None
    dpi: float | None

    @property
    def is_lab(self) -> bool:
        return str(self.colour).lower() in LAB_NAMES

    def check(self, path: Path) -> None:
        if self.layer not in LAYERS:
            raise InputError(f"The layer {self.layer!r} is not known. Choose one of {', '.join(LAYERS)}.")
        if self.depth not in (8, 16):
            raise InputError(f"The depth {self.depth!r} is not offered. Choose 8 or 16.")
        check_range("quality", self.quality, 1, 100)
        check_range("dpi", self.dpi, 1, 65535)
        is_measure = self.layer in LAYERS[2:]
        if is_measure and (str(self.colour).lower(), self.illuminant, self.depth) != ("srgb", None, 8):
            raise InputError(f"The layer {self.layer!r} has no colour, illuminant or depth. Leave them out.")
        what, kinds = "a picture", list(_PICTURES)
        if self.layer == "crossings":
            what, kinds = "a mask", ["png", "tif", *_CUBES]
        elif is_measure or self.is_lab:
            what, kinds = "CIELAB" if self.is_lab else "the removed layer", ["tif", *_CUBES]
        elif self.depth == 16:
            what, kinds = "16 bits", ["tif", "png", "jp2"]
        if self.kind not in kinds:
            raise InputError(
                f"{path} cannot hold {what} in the format {self.kind!r}. Use .{', .'.join(kinds)}."
            )
        if self.quality and (self.kind not in ("jpg", "tif") or what != "a picture"):
            raise InputError(
                f"{path} is written without loss. Leave out the quality: it is for 8-bit JPEG and TIFF."
            )


def _export_one(source: Any, path: Path, options: _Options, opening: dict[str, Any], overwrite: bool) -> None:
    cube, inputs = layer_of(source, options.layer, opening)
    cube = cube.assign_attrs(dpi=(options.dpi, options.dpi)) if options.dpi else cube
    with staged(inputs=inputs, overwrite=overwrite) as staging:
        staging.check(*output_files(path))
        if options.layer in LAYERS[2:]:
            write_cube(cube, path, staging)
        else:
            _write_picture(cube, path, options, staging)


def _write_picture(cube: xr.DataArray, path: Path, options: _Options, staging: Staging) -> None:
    rendering = rendering_of(cube, options.colour, options.illuminant, options.observer)
    dtype = np.dtype("f4" if options.kind in _CUBES else f"u{options.depth // 8}")
    picture = picture_of(cube, rendering, dtype)
    match options.kind:
        case "tif":
            write_pyramid(picture, staging.path(path), quality=options.quality, is_lab=options.is_lab)
        case "png":
            write_png(picture, staging.path(path))
        case "jpg":
            write_jpeg(picture, staging.path(path), options.quality or DEFAULT_JPEG_QUALITY)
        case "jp2":
            write_jpeg2000(picture, staging.path(path))
        case _:
            write_cube(picture.assign_coords(band_name=("band", ["L*", "a*", "b*"])), path, staging)
