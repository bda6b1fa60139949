"""The folder that a Specim rig saves: a cube with its white and dark references."""

import re
from pathlib import Path

from hsbleed.core.errors import InputError

_REFERENCE = re.compile(r"(WHITEREF|DARKREF|WHITEDARKREF)(?:_(.*))?", re.IGNORECASE)


def _headers_in(folder: Path) -> list[Path]:
    return sorted(file for file in folder.iterdir() if file.suffix.lower() == ".hdr" and file.name[0] != ".")


def cube_in(folder: Path) -> Path | None:
    """The header of the one ENVI cube in a folder or in its ``capture`` folder; None if there is none."""
    inner = (entry for entry in folder.iterdir() if entry.name.lower() == "capture" and entry.is_dir())
    folder = next(inner, folder)
    cubes = [header for header in _headers_in(folder) if not _REFERENCE.fullmatch(header.stem)]
    cubes = [header for header in cubes if not header.stem.endswith(".restored")] or cubes
    if len(cubes) > 1:
        raise InputError(
            f"{folder} holds several cubes, such as {cubes[0].name} and {cubes[1].name}. "
            "Give one of them, or use `hsbleed batch` for all."
        )
    return cubes[0] if cubes else None


def references_of(header: Path) -> dict[str, Path]:
    """The references that were captured with a cube, as ``whiteref``, ``darkref`` and ``whitedarkref``."""
    if _REFERENCE.fullmatch(header.stem):
        return {}
    found: dict[str, list[Path]] = {}
    own = {}
    for other in _headers_in(header.parent):
        if name := _REFERENCE.fullmatch(other.stem):
            found.setdefault(name[1].lower(), []).append(other)
            if (name[2] or "").casefold() == header.stem.casefold():
                own[name[1].lower()] = other
    if header.resolve().parent.name.lower() != "capture":
        return own
    return {kind: files[0] for kind, files in found.items() if len(files) == 1} | own
