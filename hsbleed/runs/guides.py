"""Markup and protection that exist only in memory, written beside a result so that its record repeats."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.errors import InputError, InputWarning
from hsbleed.io.masks import read_markup, read_protect, write_markup, write_protect
from hsbleed.io.storage.atomic import Staging
from hsbleed.runs.job import Job


def read_guide(role: str, source: Any, cube: xr.DataArray) -> np.ndarray:
    """The markup or the protection of a `role` among ``GUIDES``, for the side `cube`."""
    return read_markup(source, cube) if role.endswith("markup") else read_protect(source, cube)


def with_guides(
    job: Job, guides: Mapping[str, np.ndarray | None], cubes: list[Any], folder: Path, staging: Staging
) -> Job:
    """`job` with `guides`, by their roles. One that its file does not hold goes to `folder`."""
    files = dict(job.files)
    for role, guide in guides.items():
        side, kind = int(role.startswith("verso")), role.removeprefix("verso_")
        if guide is None:
            files.pop(role, None)
        elif not (role in files and _holds(files[role], role, guide, cubes[side])):
            files[role] = folder / f"{job.stems[side]}.{kind}.png"
            (write_markup if kind == "markup" else write_protect)(staging.path(files[role]), guide)
    return replace(job, files=files)


def _holds(path: Path, role: str, guide: np.ndarray, cube: xr.DataArray) -> bool:
    with suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # The run gives them.
        return np.array_equal(read_guide(role, path, cube), guide)
    return False
