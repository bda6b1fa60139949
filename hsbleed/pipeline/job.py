"""Everything that decides the outputs for one leaf."""

import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.errors import InputError
from hsbleed.io import stem_of
from hsbleed.io.masks import read_markup, read_protect
from hsbleed.pipeline.inputs import opened_sides, take_opening
from hsbleed.pipeline.parameters import json_ready
from hsbleed.pipeline.recipe import Recipe, recipe_for

SIDES = ("recto", "verso")
GUIDES = ("markup", "verso_markup", "protect", "verso_protect")
REFERENCES = ("white", "dark", "verso_white", "verso_dark", "wavelengths")
ROLES = SIDES + GUIDES + REFERENCES
# The keywords of `open_cube` that are not files, with their types in a record. Wavelengths may be either.
OPENING: dict[str, Any] = {
    "wavelengths": list | str,
    "white_reflectance": int | float | list,
    "negative": bool,
    "pages": bool,
    "region": list | str,
    "bands": list | str | int,
}


@dataclass(frozen=True)
class Job:
    """One leaf to restore.

    Attributes
    ----------
    files
        The inputs that are files, by their role among `ROLES`.
    opening
        The keywords of `open_cube`, except those that name files.
    names
        The stem of each side's outputs. By default they follow from the files.
    page_numbers
        For a side whose file is a volume, which page it is.
    checksums
        The checksums of its files that are known already, or are being computed, by their paths.
    save_removed
        Whether to write the removed layer as a picture too.
    held
        The sides, markup and protection that are in memory, by role. They take the place of `files`.
    """

    files: dict[str, Path]
    method: str = "auto"
    fill: str | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    opening: dict[str, Any] = field(default_factory=dict)
    verso_mirrored: bool = False
    verso_registered: bool = False
    names: tuple[str, ...] = ()
    page_numbers: dict[str, int] = field(default_factory=dict)
    checksums: dict[Path, Any] = field(default_factory=dict)
    save_removed: bool = False
    held: dict[str, Any] = field(default_factory=dict, compare=False)
    preset: str | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle of an earlier release lacks the later fields.
        vars(self).update(vars(Job({})) | {name: state[name] for name in state if name != "recipe"})

    @classmethod
    def from_options(cls, **options: Any) -> "Job":
        """Make a job from files by role, keywords of `open_cube` and other fields. None means not given."""
        given = {name: value for name, value in options.items() if value is not None}
        files = {role: Path(given.pop(role)) for role in ROLES if _is_file(role, given.get(role))}
        opening = {name: json_ready(given.pop(name)) for name in OPENING if name in given}
        if array := next((role for role in ROLES if role in given), None):
            raise InputError(f"{array} must be a path here, so that the record can name it. Save it first.")
        return cls(files, opening=opening, **given)

    @classmethod
    def from_call(cls, cube: Any, parameters: dict[str, Any], **arguments: Any) -> "Job":
        """Make a checked job from the arguments of `restore`, whose images may be in memory."""
        files = {role: Path(arguments.pop(role)) for role in GUIDES if _is_file(role, arguments.get(role))}
        held = {role: image for role in SIDES + GUIDES if (image := arguments.pop(role, None)) is not None}
        opening = take_opening(arguments) | take_opening(parameters)
        job = cls(files, parameters=parameters, opening=opening, held={"recto": cube} | held, **arguments)
        job.check()
        return replace(job, parameters=job.recipe.given).anchored()

    @cached_property
    def recipe(self) -> Recipe:
        return recipe_for(self.method, self.fill, self.parameters, self.preset)

    @property
    def sources(self) -> dict[str, Any]:
        """Every input by its role, from a file or in memory."""
        return self.files | self.held

    @property
    def sides(self) -> list[str]:
        return [side for side in SIDES if side in self.sources]

    @property
    def stems(self) -> tuple[str, ...]:
        if self.names:
            return self.names
        pages = {side: f".p{number:04}" for side, number in self.page_numbers.items()}
        stems = tuple(_stem(self.files[side]) + pages.get(side, "") for side in self.sides)
        # Some file systems do not tell upper case from lower case.
        alike = len({stem.casefold() for stem in stems}) < len(stems)
        return (stems[0], f"{stems[1]}.verso") if alike else stems

    @property
    def inputs(self) -> dict[str, Path]:
        """`files`, and the files that parameters name."""
        return self.files | {name: path for name, path in self.recipe.given.items() if isinstance(path, Path)}

    @property
    def requested(self) -> dict[str, Any]:
        """What was asked to be done to the images, as the record holds it."""
        return {
            "method": self.method,
            "fill": self.fill,
            "parameters": self.recipe.given,
            "verso_mirrored": bool(self.verso_mirrored),
            "verso_registered": bool(self.verso_registered),
        } | ({"preset": self.preset} if self.preset else {})

    @property
    def settings(self) -> dict[str, Any]:
        """All that was asked for, apart from the files, as a record on disk holds it."""
        optional = {"save_removed": bool(self.save_removed), "page_numbers": self.page_numbers}
        settings = self.requested | {"opening": self.opening, "names": self.stems}
        return json_ready(settings | {name: value for name, value in optional.items() if value})

    def anchored(self) -> "Job":
        """Return the job with absolute paths, which mean the same in any folder and on any worker."""
        paths = {role: _absolute(path) for role, path in self.inputs.items()}
        parameters = {name: paths.get(name, value) for name, value in self.parameters.items()}
        files = {role: paths[role] for role in ROLES if role in paths}
        return replace(self, files=files, parameters=parameters)

    def check(self) -> None:
        """Refuse inputs that do not fit the method or each other, before any image is read."""
        roles = set(self.sources)
        self.recipe.check_inputs(verso="verso" in roles, markup=bool({"markup", "verso_markup"} & roles))
        for_verso = any(role.startswith("verso_") for role in (*roles, *self.opening))
        if "verso" not in roles and (for_verso or self.verso_mirrored or self.verso_registered):
            raise InputError("An option for the verso was given, but no verso: give it, or omit the option.")

    def open_sides(self) -> list[xr.DataArray]:
        """Open the recto, and the verso if there is one."""
        opening = self.opening | {role: path for role, path in self.files.items() if role in REFERENCES}
        pages = [self.page_numbers.get(side) for side in self.sides]
        return opened_sides([self.sources[side] for side in self.sides], opening, self.verso_mirrored, pages)

    def guides(self, cubes: list[xr.DataArray]) -> dict[str, np.ndarray]:
        """Read the markup and the protection for these sides, by role."""
        return {
            role: (read_markup if "markup" in role else read_protect)(source, cubes["verso" in role])
            for role, source in self.sources.items()
            if role in GUIDES
        }


def _stem(path: Path) -> str:
    try:
        return stem_of(path)
    except (OSError, InputError):  # Opening the input says what is wrong with it.
        return path.stem


def _is_file(role: str, value: Any) -> bool:
    """Whether `value` names a file. For wavelengths, text may instead list them."""
    is_text = isinstance(value, str) and (role != "wavelengths" or os.path.isfile(value))  # noqa: PTH113 (a list may be too long for a path)
    return is_text or isinstance(value, os.PathLike)


def _absolute(path: Path) -> Path:
    # A link keeps its own name, since the outputs are named after it.
    has_name = path.name not in ("", "..")
    return Path(os.path.realpath(path.parent), path.name) if has_name else Path(os.path.realpath(path))
