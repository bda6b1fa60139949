"""The inputs that a folder holds, in page order, and why each other file is passed over."""

import os
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hsbleed.core.errors import InputError
from hsbleed.io.envi.files import DATA_SUFFIXES, TEXT_SUFFIXES
from hsbleed.io.images.reading import SUFFIXES, UNREAD_SUFFIXES, format_by_content
from hsbleed.io.opening import cube_of_reference
from hsbleed.io.paths import HDF5_SUFFIXES, NETCDF_SUFFIXES
from hsbleed.io.rigs import capture
from hsbleed.io.rigs.band_folder import natural_key
from hsbleed.runs.outputs import ALL_PICTURES
from hsbleed.runs.volume.summary import SUMMARY_FILES

READABLE = {*SUFFIXES, *NETCDF_SUFFIXES, *HDF5_SUFFIXES, ".hdr", ".zarr"}
# The suffixes of ENVI data that other files seldom have.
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


@dataclass(frozen=True)
class Reason:
    """Why a file is passed over, and whether it may be a page that its owner expects to see restored."""

    words: str
    may_be_page: bool = False


def listing_of(
    folder: Path, output: Path, in_use: Collection[Path], outer: tuple[Path, ...] = ()
) -> dict[Path, Reason | None]:
    """Return the entries of a folder and of its subfolders "recto" and "verso". A side has no `Reason`.

    The results in `output` and the files `in_use` are left out. `outer` holds the enclosing folders.
    """
    real, inner, own_headers = folder.resolve(), capture.inner_folders(folder), capture.headers_in(folder)
    headers = [header for place in (folder, *inner) for header in capture.headers_in(place)]
    scenes, stems = set(capture.scenes_among(own_headers)), {header.stem.casefold() for header in own_headers}
    listing: dict[Path, Reason | None] = {}
    for entry in sorted(folder.iterdir(), key=lambda entry: (natural_key(entry.stem), entry.name)):
        is_ours = real == output and (RESULT_NAME.fullmatch(entry.name) or entry.name in SUMMARY_FILES)
        if entry.name.startswith(".") or is_ours or Path(os.path.realpath(entry)) in (output, *in_use):
            continue
        try:
            if _is_envi_data(entry, stems):
                continue
            if reason := _of_entry(entry, inner):
                listing[entry] = reason
            elif not entry.is_dir():
                listing[entry] = _of_file(entry, headers, scenes)
            elif entry.resolve() in (real, *outer) or len(outer) == DEEPEST:
                listing[entry] = Reason("a link back to an outer folder, or a folder that lies too deep")
            elif SIDE_FOLDER.fullmatch(entry.name) or _holds_several_scans(entry):
                listing |= listing_of(entry, output, in_use, (*outer, real))
            else:
                listing[entry] = _of_folder(entry)
        except (OSError, InputError) as error:
            listing[entry] = Reason(f"it cannot be read ({getattr(error, 'strerror', None) or error})", True)
    return listing


def _of_entry(entry: Path, rig_folders: list[Path]) -> Reason | None:
    if _OF_THE_SYSTEM.search(entry.name):
        return Reason("it belongs to the operating system or the file server")
    if not entry.exists():
        return Reason("a link that leads to no file", True)
    if RESULT_NAME.fullmatch(entry.name) and entry.suffix.lower() != ".json":
        return Reason("an earlier result")
    if cube := cube_of_reference(entry):
        return Reason(f"a reference of {cube.name}")
    return Reason("the rig's own results for the cube in capture") if entry in rig_folders[1:] else None


def _is_envi_data(entry: Path, stems: Collection[str]) -> bool:
    """Whether a file goes with a header, and is restored or passed over under that name."""
    plain = Path(entry.name.casefold().removesuffix(".gz"))
    if plain.suffix in (*READABLE, *TEXT_SUFFIXES, *UNREAD_SUFFIXES) or not entry.is_file():
        return False
    return plain.name in stems or (plain.stem in stems and plain.suffix in DATA_SUFFIXES)


def _holds_several_scans(folder: Path) -> bool:
    return folder.name.lower() == "capture" and len(capture.scenes_among(capture.headers_in(folder))) > 1


def _of_file(file: Path, headers: list[Path], scenes: Collection[Path]) -> Reason | None:
    suffix = file.suffix.lower()
    if name := UNREAD_SUFFIXES.get(suffix):
        return Reason(f"a {name} file, which hsbleed does not read: export it as a TIFF", True)
    # ENVI data without a header count as a side, so that they are reported as failed.
    if suffix not in READABLE | ENVI_DATA:
        with suppress(InputError):
            if file.is_file() and format_by_content(file) in SUFFIXES.values():
                return Reason("an image without the suffix of one: rename it", True)
        return Reason("not an image")
    if re.search(r"(?i)\.(markup|protect)$", file.stem):
        return Reason("a mask that no leaf can use: name it STEM.markup.png or STEM.protect.png", True)
    if re.search(r"(?i)\.(gt|registration)$", file.stem):
        return Reason("ground truth, or a picture of a registration")
    if capture.is_reference(file.stem):
        return Reason("a rig's reference")
    if capture.seems_reference(file.stem):
        return Reason("named like a reference: give it as --white or --dark, or a page in a manifest", True)
    if suffix == ".hdr":
        return None if file in scenes else Reason("another version of a cube that is restored")
    is_preview = suffix in SUFFIXES and capture.is_preview(file, headers)
    return Reason("a preview or a thumbnail") if is_preview else None


def _of_folder(folder: Path) -> Reason | None:
    """Return None for a folder of bands, a rig's capture or a Zarr store."""
    try:
        entries = [entry for entry in folder.iterdir() if not _OF_THE_SYSTEM.search(entry.name)]
        is_capture = bool(capture.inner_folders(folder))
    except OSError:
        return None  # To be reported as a leaf that cannot be read.
    if any(entry.name.lower().endswith(".labels.png") for entry in entries):
        return Reason("a folder of earlier results")
    readable = [entry for entry in entries if entry.suffix.lower() in READABLE - {".pdf"}]
    if re.fullmatch(r"(?i)thumb(nail)?s|previews", folder.name):
        return Reason("a folder of previews or thumbnails")
    has_only_references = readable and all(capture.seems_reference(file.stem) for file in readable)
    if has_only_references or capture.seems_reference(folder.name):
        return Reason("a folder of references")
    if folder.suffix.lower() == ".zarr" or is_capture or readable:
        return None
    if _holds_images(folder):
        return Reason("a folder with several sides: give it to a batch of its own", True)
    return Reason("a folder without images")


def _holds_images(folder: Path) -> bool:
    """Whether images lie in a folder or below it. One that is too deep to search may hold some."""
    for place, _, names in os.walk(folder):
        is_image = (Path(name).suffix.lower() in {*READABLE, *UNREAD_SUFFIXES} for name in names)
        if any(is_image) or len(Path(place).relative_to(folder).parts) == DEEPEST:
            return True
    return False
