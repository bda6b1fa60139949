"""Choosing the white and dark references of a cube, and applying them exactly once."""

import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import name_of, scale_of
from hsbleed.core.errors import InputError
from hsbleed.io.common.faults import warn
from hsbleed.io.envi.header import header_of
from hsbleed.io.images.reading import SUFFIXES
from hsbleed.io.paths import source_files
from hsbleed.io.rigs import capture, hyspex
from hsbleed.io.rigs.exposure import check_dark, exposure_ratio
from hsbleed.io.rigs.named_references import named_references, shows_writing
from hsbleed.spectra.calibration import calibrated


def is_calibrated(cube: xr.DataArray) -> bool:
    """Whether hsbleed or a rig has divided this cube by a white reference."""
    return bool(
        "white" in cube.attrs.get("references", ())
        or any(
            capture.is_reflectance(file.stem)
            for file in source_files(cube)[:1]
            if file.suffix.lower() == ".hdr"
        )
        or re.search(r"(?i)HEADWALL.*,\s*\[?REFLECTANCE", header_of(cube).text("description"))
        or cube.attrs.get("envi_reflectance_gain")
        or (cube.dtype.kind == "f" and cube.attrs.get("reflectance_scale") == 1)
    )


def with_references(
    cube: xr.DataArray,
    white: Any,
    dark: Any,
    white_reflectance: float | Sequence[float] | None,
    read: Callable[[Any], xr.DataArray],
    *,
    is_file: bool,
) -> xr.DataArray:
    """`cube` calibrated by the references that are given, or else by those that were saved with it."""
    given = {kind: source for kind, source in (("whiteref", white), ("darkref", dark)) if source is not None}
    is_counts = cube.dtype.kind != "f" and "reflectance_scale" not in cube.attrs and not is_calibrated(cube)
    if cube.attrs.get("format") == "envi" and is_counts and white is not False:
        given = _beside(cube, given) | given
    references = {kind: read(source) for kind, source in given.items() if source is not False}
    if is_file and white is not False:
        references |= _named_after(cube, given, read)
    if white_reflectance is not None and "whiteref" not in references:
        raise InputError("The white target's reflectance is given, but no white reference. Give --white too.")
    if not references:
        return cube
    _refuse_second_calibration(cube, references)
    if "darkref" not in given | references and hyspex.binary_header(cube):
        references |= _embedded_darks(cube, references["whiteref"])
    if "darkref" in references:
        check_dark(cube, references["darkref"])
    result = calibrated(
        cube,
        references.get("whiteref"),
        references.get("darkref"),
        white_dark=references.get("whitedarkref"),
        white_reflectance=1 if white_reflectance is None else white_reflectance,
        exposure_ratio=exposure_ratio(cube, references["whiteref"]) if "whiteref" in references else 1,
    )
    # Its dark frame and gains would be applied a second time by the rig's own program.
    result.attrs.pop("envi_embedded", None)
    used = [str(file) for one in (cube, *references.values()) for file in source_files(one)]
    named = {kind.removesuffix("ref"): one.attrs.get("source") for kind, one in references.items()}
    return result.assign_attrs(files=used, references=named)


def _beside(cube: xr.DataArray, given: dict[str, Any]) -> dict[str, Path]:
    header = source_files(cube)[0]
    found = capture.references_of(header)
    if "whiteref" in given:
        found.pop("whitedarkref", None)
    if not (given or found or named_references(header)) and (unused := capture.unclaimed_references(header)):
        warn(
            f"{unused[0].name} lies beside {header.name}, but nothing says that it belongs to it, so "
            "it is not used. If the cube holds raw counts, give its references as --white and --dark."
        )
    return found


def _named_after(
    cube: xr.DataArray, given: Collection[str], read: Callable[[Any], xr.DataArray]
) -> dict[str, xr.DataArray]:
    """The references that are named after `cube`, for the roles that are not `given`."""
    if "page" in cube.attrs:
        return {}
    path = source_files(cube)[0] if cube.attrs["format"] == "envi" else Path(cube.attrs["source"])
    named = [(kind, other) for kind, other in named_references(path) if kind not in given]
    found, shapes = {}, (cube.shape[1:], (1, cube.shape[2]))
    for kind, other in named if named and not is_calibrated(cube) else []:
        reference = read(other)
        if [role for role, _ in named].count(kind) > 1:
            problem = "another file is named so too"
        elif shows_writing(reference, cube):
            problem = "it shows writing"
        elif _units(reference) != _units(cube) or reference.shape[1:] not in shapes:
            problem = "its width, bands, data type or scale differ"
        elif cube.dtype.kind == "f" and scale_of(cube) == 1:
            problem = "the cube seems to be reflectance already"
        else:
            found[kind] = reference
            continue
        warn(
            f"{other.name} is named as a reference of {path.name}, but {problem}, so it is not used. "
            f"If it is one, give it as --{kind.removesuffix('ref')}."
        )
    return found


def _units(cube: xr.DataArray) -> tuple[bool, float | None]:
    return cube.dtype == np.uint8, cube.attrs.get("reflectance_scale")


def _refuse_second_calibration(cube: xr.DataArray, references: dict[str, xr.DataArray]) -> None:
    for kind, reference in references.items():
        role = kind.removesuffix("ref")
        # A white that is reflectance itself only evens out the light.
        in_other_units = is_calibrated(cube) and reference.dtype.kind != "f" and not is_calibrated(reference)
        if in_other_units or (role in cube.attrs.get("references", ()) and not is_calibrated(reference)):
            raise InputError(
                f"{name_of(cube)} is calibrated already, and the {role} reference would be applied to it a "
                "second time. Leave out --white and --dark, or give the raw cube."
            )
    if (white := references.get("whiteref")) is not None and "source" in white.attrs:
        ours, theirs = (one.attrs.get("reflectance_scale") for one in (cube, white))
        if ours and ours != theirs:
            warn(
                f"{name_of(cube)} says that {ours:g} stands for reflectance 1, and {name_of(white)} does "
                "not, so the cube may be calibrated already. If it is, leave out --white and --dark."
            )


def _embedded_darks(cube: xr.DataArray, white: xr.DataArray) -> dict[str, xr.DataArray]:
    ours, theirs = hyspex.dark_frame(cube), hyspex.dark_frame(white)
    if ours is not None and theirs is not None:
        return {"darkref": ours, "whitedarkref": theirs}
    warn(
        f"{name_of(cube)} holds HySpex's own dark frame, which was not subtracted, since it is not certain "
        "that both it and the white reference still need that. Give --dark, or convert both to radiance."
    )
    return {}


def refuse_if_no_page(cube: xr.DataArray) -> None:
    """Refuse to restore a rig's reference, and warn of what seems to be a preview of a cube."""
    if not (files := source_files(cube)) or cube.attrs.get("format") == "folder":
        return
    if capture.is_reference(files[0].stem):
        raise InputError(
            f"{files[0]} is a white or dark reference, and no page. Give the cube that it was captured with."
        )
    # Only within a rig's own folders: elsewhere the user probably means the picture.
    folder = files[0].parent.parent if files[0].parent.name.lower() == "results" else files[0].parent
    with suppress(OSError):
        headers = [header for inner in capture.inner_folders(folder) for header in capture.headers_in(inner)]
        if headers and files[0].suffix.lower() in SUFFIXES and capture.is_preview(files[0], headers):
            warn(f"{files[0]} is only the rig's preview of a cube. To restore the cube, give {folder}.")
