"""Folders of one image a band."""

import re
from collections import Counter
from pathlib import Path

import numpy as np
import xarray as xr

from hsbleed.core.errors import InputError
from hsbleed.core.tiles import in_parallel
from hsbleed.io.bands.wavelengths import in_name
from hsbleed.io.common.depth import bits_of, depth_attrs
from hsbleed.io.common.faults import reading, warn
from hsbleed.io.common.likeness import SAMPLE_PIXELS, SHARE_OF_PAGES, share_unlike
from hsbleed.io.common.limits import check_size
from hsbleed.io.common.metadata import TAGS, assembled, described, description_of, present
from hsbleed.io.common.picture import is_rgb_profile, stacked
from hsbleed.io.common.raw import gathered
from hsbleed.io.common.text import read_text
from hsbleed.io.images.png import fits_png, write_png
from hsbleed.io.images.reading import SUFFIXES, open_picture
from hsbleed.io.rigs.capture import headers_in, is_preview, seems_reference
from hsbleed.io.rigs.lighting import REFLECTED, coords_from_names, lighting_of
from hsbleed.io.storage.atomic import Staging

# Holds what the images of a written folder cannot: wavelengths, scale, bad bands.
DESCRIPTION_FILE = "hsbleed-bands.json"
# Truth, and our own outputs if they were written into the folder.
_NOT_BANDS = (".gt", ".labels", ".text", ".preview", ".confidence", ".markup")


def natural_key(name: str) -> list[tuple[float, str]]:
    """Sorts ``F2`` before ``F10``, and ``0.45um`` before ``0.5um``."""
    pieces = re.findall(r"([0-9]+(?:\.[0-9]+(?=[ _-]?[nu\u03bc]m))?)|([^0-9]+)", name.casefold())
    return [(float(digits), "") if digits else (np.inf, letters) for digits, letters in pieces]


def is_litter(file: Path) -> bool:
    """Whether this is a hidden system file of macOS or Windows."""
    return file.name.startswith("._") or file.name.casefold() in ("thumbs.db", "desktop.ini", ".ds_store")


def _images_in(folder: Path) -> list[Path]:
    files = [
        file
        for file in folder.iterdir()
        if SUFFIXES.get(file.suffix.lower(), "pdf") != "pdf" and file.is_file() and file.name[0] != "."
        if not file.stem.lower().endswith(_NOT_BANDS)
    ]
    return sorted(files, key=lambda file: (natural_key(file.stem), file.name))


def band_files(folder: Path) -> list[Path]:
    """The images that are bands, in natural order."""
    files = _images_in(folder)
    if not files:
        raise InputError(f"{folder} holds no images. Give a folder of one image a band, or a file.")
    check_size(folder, (1, 1, len(files)), "u1", described=f"{folder} holds {len(files)} images")
    others = {file for file in files if seems_reference(file.stem) or is_preview(file, [])}
    # With no dark frame beside it, "white" is the page in white light.
    if [file.stem.lower() for file in others] != ["white"]:
        files = [file for file in files if file not in others] or files
    lighting = lighting_of([file.stem for file in files])
    named = [
        file for file, kind in zip(files, lighting, strict=True) if in_name(file.stem) or kind != REFLECTED
    ]
    with_unit = sum(bool(in_name(file.stem)) for file in files)
    return named if with_unit > max(1, (len(files) - len(named) + with_unit) / 2) else files


def read_band_folder(folder: Path) -> xr.DataArray:
    """A folder as a cube."""
    files = band_files(folder)
    if skipped := sorted(file.name for file in set(_images_in(folder)) - set(files)):
        warn(
            f"{folder}: left out {', '.join(skipped)}, for being named as references or previews, "
            "or without the wavelength that the bands have. To use such a file, name it like the others."
        )
    names = [file.stem for file in files]
    if twice := next((name for name, count in Counter(names).items() if count > 1), None):
        raise InputError(f"{folder} holds {twice} in two formats. Keep one image a band in it.")
    pictures = [open_picture(file) for file in files]
    bands = {"band_name": names} | coords_from_names(names)
    # The cube keeps only the attributes that all bands share.
    stated = [picture.upright_attrs for picture in pictures]
    attrs = {key: value for key, value in stated[0].items() if all(one.get(key) == value for one in stated)}
    if is_rgb_profile(attrs.get("icc_profile")):
        del attrs["icc_profile"]
    own = [{key: one.attrs[key] for key in TAGS if key in one.attrs and key not in attrs} for one in pictures]
    if any(own):
        attrs["band_tags"] = dict(zip(names, own, strict=True))
    attrs["band_suffixes"] = {
        file.stem: file.suffix for file in files if SUFFIXES[file.suffix.lower()] in ("tiff", "png")
    }
    cube = assembled(stacked(pictures, folder), bands, attrs)
    if (note := folder / DESCRIPTION_FILE).is_file():
        with reading(note):
            cube = described(cube, read_text(note), folder).assign_coords(band_name=("band", names))
    if "lighting" in cube.coords:
        _warn_of_lighting(folder, names, cube["lighting"].values.tolist())
    return cube


def _warn_of_lighting(folder: Path, names: list[str], lighting: list[str]) -> None:
    counts = Counter(kind for kind in lighting if kind != REFLECTED)
    listed = (f"{count} {kind}, such as {names[lighting.index(kind)]}" for kind, count in counts.items())
    if counts:
        warn(
            f"{folder}: by their names, {counts.total()} images are not reflectance bands "
            f"({'; '.join(listed)}). They stay in the output, but are not used to find the bleed-through. "
            "If that is wrong, rename them."
        )


def shows_one_page(cube: xr.DataArray) -> bool:
    """Whether the bands hold the same strokes. Pages of one size open as a cube too, but theirs differ."""
    step = max(1, round((cube.shape[0] * cube.shape[1] / (9 * SAMPLE_PIXELS)) ** 0.5))
    return share_unlike(cube.shape[2], lambda band: cube[::step, ::step, band].values) < SHARE_OF_PAGES


def warn_if_pages(cube: xr.DataArray) -> None:
    """Warn of a folder of bands that seems to be a folder of pages. This decodes its images."""
    if cube.attrs.get("format") == "folder" and "wavelength" not in cube.coords and not shows_one_page(cube):
        warn(
            f"The images in {cube.attrs['source']} are read as the bands of one page, but their strokes "
            "differ. For a folder of pages use hsbleed batch, and for the two sides of a leaf give --verso."
        )


def warn_of_images_beside(header: Path) -> None:
    """Warn that a folder which is read as its one ENVI cube holds images that are not named after it."""
    own = header.name.partition(".")[0].casefold()
    images = [file for file in _images_in(header.parent) if not is_preview(file, headers_in(header.parent))]
    if others := [file.name for file in images if own not in file.name.casefold()]:
        warn(
            f"{header.parent} is read as the cube {header.name}, without its images, such as {others[0]}. "
            "Name the file that you mean, or use hsbleed batch for all."
        )


def _stems_for(cube: xr.DataArray) -> list[str]:
    """The names that the bands came under, if they will be read back in this order; else numbers."""
    if "band_suffixes" in cube.attrs and "band_name" in cube.coords:
        stems = [str(name) for name in np.atleast_1d(cube["band_name"].values)]
        in_order = stems == sorted(set(stems), key=lambda stem: (natural_key(stem), stem))
        if in_order and all(Path(stem).name == stem for stem in stems):
            return stems
    count = cube.shape[2]
    stems = [f"band{band + 1:0{len(str(count))}}" for band in range(count)]
    if "wavelength" in cube.coords and (nm := np.atleast_1d(cube["wavelength"].values)).min() >= 100:
        return [f"{stem}_{value:g}nm" for stem, value in zip(stems, nm, strict=True)]
    return stems


def write_band_folder(cube: xr.DataArray, folder: Path, staging: Staging) -> None:
    """Write one image a band, each under the name and in the format that it came in if it can be."""
    from hsbleed.io.tiff.writing import write_tiff

    stems, may_be_png = _stems_for(cube), fits_png(cube[..., :1])
    suffixes = [cube.attrs.get("band_suffixes", {}).get(stem, ".png") for stem in stems]
    as_tiff = [SUFFIXES[suffix.lower()] == "tiff" for suffix in suffixes]
    names = [
        stem + (suffix if tiff or may_be_png else ".tif")
        for stem, suffix, tiff in zip(stems, suffixes, as_tiff, strict=True)
    ]
    _refuse_other_files(folder, names)
    (draft := staging.path(folder, folder=True)).mkdir()

    planes = gathered(cube, "bsq")
    shared = ("dpi", "icc_profile", "png_colour", "compression", *TAGS)
    attrs = {key: cube.attrs[key] for key in shared if key in cube.attrs} | depth_attrs(bits_of(cube))

    def write(band: int) -> None:
        writer = write_tiff if as_tiff[band] or not may_be_png else write_png
        own = cube.attrs.get("band_tags", {}).get(stems[band], {})
        history = "\n".join(filter(None, [own.get("history"), attrs.get("history")]))
        plane = assembled(planes[band, ..., np.newaxis], {}, own | attrs | present(history=history))
        writer(plane, draft / names[band])

    list(in_parallel(write, range(len(names)), "Writing bands"))
    remaining = cube.drop_vars("band_name", errors="ignore")
    named = coords_from_names(stems).get("wavelength")
    if named is not None and "wavelength" in cube.coords and (named == cube["wavelength"].values).all():
        remaining = remaining.drop_vars("wavelength")
    if description_of(remaining):
        (draft / DESCRIPTION_FILE).write_text(description_of(cube), "ascii")


def _refuse_other_files(folder: Path, names: list[str]) -> None:
    """Saving replaces the folder, so it may hold only what saving a cube puts there."""
    ours = {name.casefold() for name in (*names, DESCRIPTION_FILE)}
    for entry in sorted(folder.iterdir()) if folder.is_dir() else []:
        if entry.name.casefold() not in ours and not is_litter(entry):
            raise InputError(
                f"{folder} holds {entry.name}, which saving there would delete. Choose a new folder."
            )
