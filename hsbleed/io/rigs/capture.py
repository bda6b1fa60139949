"""The folder that a rig saves: a cube, its references, what was derived from it, and previews.

docs/formats.md lists the names of each rig. Only those that a public parser confirms are acted on.
"""

import re
from pathlib import Path

from hsbleed.core.errors import InputError
from hsbleed.io.rigs.named_references import named_after

_SPECIM_REFERENCE = re.compile(r"(WHITEREF|DARKREF|WHITEDARKREF)(?:[_-](.*))?", re.IGNORECASE)
_HEADWALL_REFERENCE = re.compile(r"(white|dark)Reference", re.IGNORECASE)
# What people call their own references. The names do not say which cube they belong to.
_LIKE_A_REFERENCE = re.compile(
    r"^(white|dark)$|(?<![a-z])((white|dark)[ _-]?(ref(erence)?|frame|current)|flat[ _-]?field)(?![a-z])",
    re.IGNORECASE,
)
_HEADWALL_RAW = re.compile(r"raw(_\d+)?", re.IGNORECASE)
# Of each, the first group is the name of the raw cube. Headwall: radiance, reflectance, rectified.
_DERIVED = (re.compile(r"(?i)REFLECTANCE_(.+)"), re.compile(r"(?i)(raw(?:_\d+)?)(?:_rd|_rf|_or)+"))
_REFLECTANCE = re.compile(r"REFLECTANCE_.+|raw(_\d+)?(_rd)?_rf(_or)?(\..*)?", re.IGNORECASE)
_PREVIEW = re.compile(
    r"^(REFLECTANCE|RGBSCENE|RGBVIEWFINDER|RGBBACKGROUND)_|(?<![a-z])(thumb(nail)?|quicklook)$", re.IGNORECASE
)
# A TIFF under a cube's name may well be a photograph in its own right.
_PREVIEW_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp")
_OUR_OUTPUT = re.compile(r".*\.(restored|removed|labels)")


def is_reference(stem: str) -> bool:
    """Whether a rig gives this name to a white or a dark reference."""
    return bool(_SPECIM_REFERENCE.fullmatch(stem) or _HEADWALL_REFERENCE.fullmatch(stem))


def seems_reference(stem: str) -> bool:
    """Whether a rig or a person might give this name to a reference."""
    return is_reference(stem) or bool(_LIKE_A_REFERENCE.search(stem))


def is_reflectance(stem: str) -> bool:
    """Whether a rig gives this name to a cube that it has calibrated."""
    return bool(_REFLECTANCE.fullmatch(stem))


def _raw_name(header: Path) -> str:
    derived = next(filter(None, (pattern.fullmatch(header.stem) for pattern in _DERIVED)), None)
    return (derived[1] if derived else header.stem).casefold()


def headers_in(folder: Path) -> list[Path]:
    """The ENVI headers that lie in a folder."""
    return sorted(file for file in folder.iterdir() if file.suffix.lower() == ".hdr" and file.name[0] != ".")


def inner_folders(folder: Path) -> list[Path]:
    """Specim's ``capture`` and ``results`` in a folder, in that order, if they hold a rig's cubes."""
    inner = {entry.name.lower(): entry for entry in folder.iterdir() if entry.is_dir()}
    found = [inner[name] for name in ["capture"] if name in inner and headers_in(inner[name])]
    if "results" in inner and any(is_reflectance(header.stem) for header in headers_in(inner["results"])):
        found.append(inner["results"])
    return found


def scenes_among(headers: list[Path]) -> list[Path]:
    """One header for each scan: the raw cube if it has a white reference, or else the rig's reflectance."""
    scans: dict[str, list[Path]] = {}
    for header in headers:
        if not is_reference(header.stem):
            scans.setdefault(_raw_name(header), []).append(header)

    def rank(header: Path) -> tuple[bool, bool, int]:
        return "whiteref" not in references_of(header), not is_reflectance(header.stem), len(header.name)

    return [min(versions, key=rank) if versions[1:] else versions[0] for versions in scans.values()]


def cube_in(folder: Path) -> Path | None:
    """The header of the one ENVI cube in a folder or in its ``capture`` folder; None if there is none."""
    folder = next(iter(inner_folders(folder)), folder)
    cubes = scenes_among(headers_in(folder))
    cubes = [header for header in cubes if not header.stem.endswith(".labels")]
    cubes = [header for header in cubes if not named_after(header)]
    for is_other in _OUR_OUTPUT.fullmatch, seems_reference:
        cubes = [header for header in cubes if not is_other(header.stem)] or cubes
    if len(cubes) > 1:
        raise InputError(
            f"{folder} holds several cubes, such as {cubes[0].name} and {cubes[1].name}. "
            "Give one of them, or use hsbleed batch for all."
        )
    return cubes[0] if cubes else None


def is_preview(picture: Path, headers: list[Path]) -> bool:
    """Whether a picture only shows one of the cubes that lie beside it, or is called a thumbnail."""
    if _PREVIEW.search(picture.stem):
        return True
    stems = {name.casefold() for header in headers for name in (header.stem, Path(header.stem).stem)}
    in_headwall_folder = "whitereference" in stems and any(map(_HEADWALL_RAW.fullmatch, stems))
    return picture.suffix.lower() in _PREVIEW_SUFFIXES and (
        picture.stem.casefold() in stems or in_headwall_folder
    )


def references_of(header: Path) -> dict[str, Path]:
    """The references that were captured with a raw cube: ``whiteref``, ``darkref`` and ``whitedarkref``."""
    if is_reference(header.stem) or _raw_name(header) != header.stem.casefold():
        return {}
    found: dict[str, list[Path]] = {}
    own = {}
    for other in headers_in(header.parent):
        if name := _SPECIM_REFERENCE.fullmatch(other.stem):
            found.setdefault(name[1].lower(), []).append(other)
            if (name[2] or "").casefold() == header.stem.casefold():
                own[name[1].lower()] = other
        elif (name := _HEADWALL_REFERENCE.fullmatch(other.stem)) and _HEADWALL_RAW.fullmatch(header.stem):
            own[f"{name[1].lower()}ref"] = other
    if header.resolve().parent.name.lower() != "capture":
        return own
    return {kind: files[0] for kind, files in found.items() if len(files) == 1} | own


def unclaimed_references(header: Path) -> list[Path]:
    """What looks like a reference beside a cube, and is not named after another cube."""
    if seems_reference(header.stem) or _OUR_OUTPUT.fullmatch(header.stem):
        return []
    headers = headers_in(header.parent)
    stems = {other.stem.casefold() for other in headers}
    return [
        other
        for other in headers
        if seems_reference(other.stem)
        and not named_after(other)
        and not ((name := _SPECIM_REFERENCE.fullmatch(other.stem)) and (name[2] or "").casefold() in stems)
    ]
