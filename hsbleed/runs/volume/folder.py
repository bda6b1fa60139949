"""The inputs that a folder holds, in page order, and why each other file in it is none."""

import os
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from hsbleed.core.errors import InputError
from hsbleed.io.envi.files import DATA_SUFFIXES, TEXT_SUFFIXES
from hsbleed.io.images.reading import SUFFIXES, UNREAD_SUFFIXES, format_by_content
from hsbleed.io.opening import cube_of_reference
from hsbleed.io.paths import HDF5_SUFFIXES, NETCDF_SUFFIXES
from hsbleed.io.rigs.band_folder import natural_key
from hsbleed.io.rigs.capture import (
    headers_in,
    inner_folders,
    is_preview,
    is_reference,
    scenes_among,
    seems_reference,
)
from hsbleed.runs.outputs import ALL_PICTURES

READABLE = {*SUFFIXES, *NETCDF_SUFFIXES, *HDF5_SUFFIXES, ".hdr", ".zarr"}
# Those suffixes of ENVI data that other files seldom have.
ENVI_DATA = {".img", ".raw", ".bil", ".bip", ".bsq", ".hyspex"}
SIDE_FOLDER = re.compile(r"(recto|verso)s?", re.IGNORECASE)

# The name of any of a side's outputs. The first group is the stem.
RESULT_NAME = re.compile(
    rf"(.+)\.(restored(\.\w+)?|labels\.(hdr|img)|({'|'.join(ALL_PICTURES)})\.png|json)",
    re.IGNORECASE,
)
# Folders are searched for images down to this depth.
DEEPEST = 8

_OF_THE_SYSTEM = re.compile(
    r"^\.|^(__MACOSX|thumbs\.db|desktop\.ini|@eaDir|@Recycle|\$RECYCLE\.BIN|System Volume Information)$",
    re.IGNORECASE,
)
_OURS = ("summary.csv", "index.html")


@dataclass(frozen=True)
class Reason:
    """Why a file is passed over, and whether it may be a page that its owner expects to see restored."""

    words: str
    may_be_page: bool = False


@dataclass
class Listing:
    """The sides in a folder and in its subfolders "recto" and "verso", and all that is none."""

    sides: list[Path] = field(default_factory=list)
    passed_over: dict[Path, Reason] = field(default_factory=dict)


def listing_of(folder: Path, output: Path, in_use: Collection[Path], outer: tuple[Path, ...] = ()) -> Listing:
    """Sort out a folder within the `outer` ones, without the results in `output` and the files `in_use`."""
    listing, real = Listing(), folder.resolve()
    entries = sorted(folder.iterdir(), key=lambda entry: (natural_key(entry.stem), entry.name))
    inner = inner_folders(folder)
    headers = [header for place in (folder, *inner) for header in headers_in(place)]
    scenes = set(scenes_among(headers_in(folder)))
    stems = {header.stem.casefold() for header in headers_in(folder)}

    def sort_out(entry: Path) -> Reason | None:
        if _OF_THE_SYSTEM.search(entry.name):
            return Reason("it belongs to the operating system or the file server")
        if not entry.exists():
            return Reason("a link that leads to no file", True)
        if RESULT_NAME.fullmatch(entry.name) and entry.suffix.lower() != ".json":
            return Reason("an earlier result")
        if cube := cube_of_reference(entry):
            return Reason(f"a reference of {cube.name}")
        if entry in inner[1:]:
            return Reason("the rig's own results for the cube in capture")
        if entry.is_dir() and (entry.resolve() in (real, *outer) or len(outer) == DEEPEST):
            return Reason("a link back to an outer folder, or a folder that lies too deep")
        if entry.is_dir() and (SIDE_FOLDER.fullmatch(entry.name) or _holds_several_scans(entry)):
            within = listing_of(entry, output, in_use, (*outer, real))
            listing.sides += within.sides
            listing.passed_over |= within.passed_over
            return None
        reason = _of_folder(entry) if entry.is_dir() else _of_file(entry, headers, scenes)
        listing.sides += [] if reason else [entry]
        return reason

    for entry in entries:
        is_ours = real == output and (RESULT_NAME.fullmatch(entry.name) or entry.name in _OURS)
        if entry.name.startswith(".") or is_ours or Path(os.path.realpath(entry)) in (output, *in_use):
            continue
        try:
            reason = None if _is_envi_data(entry, stems) else sort_out(entry)
        except (OSError, InputError) as error:
            reason = Reason(f"it cannot be read ({getattr(error, 'strerror', None) or error})", True)
        if reason:
            listing.passed_over[entry] = reason
    return listing


def _is_envi_data(entry: Path, stems: Collection[str]) -> bool:
    """Whether a file goes with a header, and is restored or passed over under that name."""
    plain = Path(entry.name.casefold().removesuffix(".gz"))
    if plain.suffix in (*READABLE, *TEXT_SUFFIXES, *UNREAD_SUFFIXES) or not entry.is_file():
        return False
    return plain.name in stems or (plain.stem in stems and plain.suffix in DATA_SUFFIXES)


def _holds_several_scans(folder: Path) -> bool:
    return folder.name.lower() == "capture" and len(scenes_among(headers_in(folder))) > 1


def _of_file(file: Path, headers: list[Path], scenes: Collection[Path]) -> Reason | None:
    suffix = file.suffix.lower()
    if name := UNREAD_SUFFIXES.get(suffix):
        return Reason(f"a {name} file, which hsbleed does not read: export it as a TIFF", True)
    # Data without a header will fail for want of one, which is better than being overlooked.
    if suffix not in READABLE | ENVI_DATA:
        is_image = _starts_like_image(file)
        return (
            Reason("an image without the suffix of one: rename it", True)
            if is_image
            else Reason("not an image")
        )
    if re.search(r"(?i)\.(markup|protect)$", file.stem):
        return Reason(
            "markup or a mask that no leaf can use: name it STEM.markup.png or STEM.protect.png", True
        )
    if re.search(r"(?i)\.(gt|registration)$", file.stem):
        return Reason("ground truth, or a picture of a registration")
    if is_reference(file.stem):
        return Reason("a rig's reference")
    if seems_reference(file.stem):
        return Reason("named like a reference: give it as --white or --dark, or a page in a manifest", True)
    if suffix == ".hdr":
        return None if file in scenes else Reason("another version of a cube that is restored")
    return Reason("a preview or a thumbnail") if suffix in SUFFIXES and is_preview(file, headers) else None


def _starts_like_image(file: Path) -> bool:
    try:
        return file.is_file() and format_by_content(file) in SUFFIXES.values()
    except InputError:
        return False


def _of_folder(folder: Path) -> Reason | None:
    """None for a folder of bands, a rig's capture or a Zarr store."""
    try:
        entries = [entry for entry in folder.iterdir() if not _OF_THE_SYSTEM.search(entry.name)]
        is_capture = bool(inner_folders(folder))
    except OSError:
        return None  # To be reported as a leaf that cannot be read.
    if any(entry.name.lower().endswith(".labels.png") for entry in entries):
        return Reason("a folder of earlier results")
    readable = [entry for entry in entries if entry.suffix.lower() in READABLE - {".pdf"}]
    if re.fullmatch(r"(?i)thumb(nail)?s|previews", folder.name):
        return Reason("a folder of previews or thumbnails")
    if seems_reference(folder.name) or (readable and all(seems_reference(file.stem) for file in readable)):
        return Reason("a folder of references")
    if folder.suffix.lower() == ".zarr" or is_capture or readable:
        return None
    if _holds_images(folder):
        return Reason("a folder that is no one side: give it to a batch of its own", True)
    return Reason("a folder without images")


def _holds_images(folder: Path) -> bool:
    """Whether images lie in a folder or below it. One that is too deep to search may hold some."""
    for place, _, names in os.walk(folder):
        is_image = (Path(name).suffix.lower() in {*READABLE, *UNREAD_SUFFIXES} for name in names)
        if any(is_image) or len(Path(place).relative_to(folder).parts) == DEEPEST:
            return True
    return False
