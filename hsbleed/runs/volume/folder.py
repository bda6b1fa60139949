"""The inputs that a folder holds: images, cubes and folders of bands, in page order."""

import re
import warnings
from collections.abc import Collection
from pathlib import Path

from hsbleed.core.errors import InputWarning
from hsbleed.io.band_folder import natural_key
from hsbleed.io.images import SUFFIXES
from hsbleed.io.paths import NETCDF_SUFFIXES
from hsbleed.runs.leaf import RESULT_NAME

READABLE = {*SUFFIXES, *NETCDF_SUFFIXES, ".hdr", ".zarr"}
# Those suffixes of ENVI data that other files seldom have.
ENVI_DATA = {".img", ".raw", ".bil", ".bip", ".bsq"}
SIDE_FOLDER = re.compile(r"(recto|verso)s?", re.IGNORECASE)

_NOT_A_PAGE = re.compile(
    r"^[.@$]|^__MACOSX$|^(WHITE|DARK|WHITEDARK)REF[_.]"  # the system's files, and a rig's references
    r"|\.(gt|markup|protect|registration)\.\w+$",
    re.IGNORECASE,
)


def inputs_in(folder: Path, passed_over: Collection[Path]) -> list[Path]:
    """The sides in `folder` and in its subfolders "recto" and "verso", but for those `passed_over`."""
    entries = sorted(folder.iterdir(), key=lambda entry: (natural_key(entry.stem), entry.name))
    headers = {entry.stem.casefold() for entry in entries if entry.suffix.lower() == ".hdr"}
    found = []
    for entry in entries:
        suffix = entry.suffix.lower()
        if (
            _NOT_A_PAGE.search(entry.name)
            or RESULT_NAME.fullmatch(entry.name)
            or entry.resolve() in passed_over
        ):
            continue
        if entry.is_dir() and SIDE_FOLDER.fullmatch(entry.name):
            found += inputs_in(entry, passed_over)
        elif entry.is_dir():
            found += [entry] * (suffix == ".zarr" or _is_one_side(entry))
        elif suffix in READABLE:
            found.append(entry)
        elif suffix in ENVI_DATA and not headers & {entry.stem.casefold(), entry.name.casefold()}:
            found.append(entry)  # It will fail for want of a header, which is better than being overlooked.
    if marked := [entry.name for entry in entries if re.search(r"\.(markup|protect)\.\w+$", entry.name)]:
        message = (
            f"{folder / marked[0]} is not used: to give leaves markup or masks, list them in a manifest."
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    return found


def _is_one_side(folder: Path) -> bool:
    """Whether this is a folder of bands or a rig's capture, and not one of results or of other things."""
    try:
        names = [entry.name.lower() for entry in folder.iterdir()]
    except OSError:
        return True  # To be reported as a leaf that cannot be read.
    if any(name.endswith(".labels.png") for name in names):
        return False
    return "capture" in names or any(Path(name).suffix in READABLE for name in names)
