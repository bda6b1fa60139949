"""What every public function does beside its work: it expands ``~``, and shows its progress."""

import os
import sys
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import xarray as xr

from hsbleed.core.progress import showing_progress
from hsbleed.core.sources import noting_sources
from hsbleed.io.paths import expanded, files_of

P = ParamSpec("P")
R = TypeVar("R")


def public(function: Callable[P, R]) -> Callable[P, R]:
    """Wrap `function` as an attribute of `hsbleed`. It is also pickled under that name."""

    @wraps(function)
    def call(*arguments: Any, **options: Any) -> Any:
        given = list(map(expanded, arguments))
        # A transcript is the one argument that is free text.
        options = {key: each if key == "transcript" else expanded(each) for key, each in options.items()}
        with showing_progress(is_notebook="ipykernel" in sys.modules):
            found = function(*given, **options)
        if not isinstance(found, xr.DataArray):
            return found
        # A result must not be saved over the file of its input.
        image = given[0] if given else options.get("image", options.get("cube"))
        if isinstance(image, str | os.PathLike) and "files" not in found.attrs:
            image = xr.DataArray(attrs={"files": files_of(image)})
        return noting_sources(found, image)

    call.__module__ = "hsbleed"
    return call
