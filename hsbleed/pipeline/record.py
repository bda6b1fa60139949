"""The record of a run: what was asked, what that resolved to, and what was found.

It holds no time and nothing of the machine, so that a repeated run writes the same bytes.
"""

from functools import cache
from importlib import metadata
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.labels import Label
from hsbleed.core.side import Segmentation
from hsbleed.core.version import VERSION
from hsbleed.page.doubt import doubtful_marks
from hsbleed.pipeline.parameters import json_ready
from hsbleed.pipeline.recipe import Recipe

RECORD_FORMAT = 1
# Below this confidence a pixel counts as doubtful: the odds for its label are under three to one.
DOUBTFUL = 0.5
# The libraries whose release may change a result.
_LIBRARIES = (
    "numpy",
    "scipy",
    "numba",
    "onnxruntime",
    "scikit-image",
    "scikit-learn",
    "PyMaxflow",
    "pillow",
    "imagecodecs",
)


def record_of(
    recipe: Recipe, cube: xr.DataArray, found: Segmentation, labels: np.ndarray, **leaf: Any
) -> dict[str, Any]:
    """Return the record of one side. `leaf` holds the fields that concern both sides."""
    counts = {label.name.lower(): np.count_nonzero(labels == label.value) for label in Label}
    if found.confidence is not None:
        stroke = found.findings.get("stroke_width")
        doubtful = doubtful_marks(found.confidence, labels, np.ceil(255 * DOUBTFUL), stroke)
        counts["doubtful"] = np.count_nonzero(doubtful)
    is_default = recipe.method == "auto" and recipe.fill == recipe.row.fill and not recipe.repaints
    image = {"shape": cube.shape, "dtype": cube.dtype.name, "negative": bool(cube.attrs.get("negative"))}
    record = {
        "format": RECORD_FORMAT,
        "version": VERSION,
        "method": recipe.method,
        "fill": recipe.fill,
        "preset": recipe.preset or ("archive" if is_default else None),
        "repainted": recipe.repaints,
        "parameters": recipe.with_defaults | found.parameters,
        **leaf,
        "image": image | {"references": cube.attrs.get("references")},
        "pixels": counts,
        "findings": found.findings,
        "libraries": library_versions(),
    }
    return json_ready(record)


@cache
def library_versions() -> dict[str, str | None]:
    """Return the releases of the libraries that a result depends on."""
    import cv2  # Four distributions provide it, so ask the module.

    return {"opencv": cv2.__version__} | {name: _release(name) for name in _LIBRARIES}


def _release(distribution: str) -> str | None:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return None
