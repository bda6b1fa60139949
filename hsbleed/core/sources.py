"""Which files an image was read from, however it was opened."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

# A key of `encoding`: files that a cube was read from, but that its attributes do not name.
READ_FROM = "hsbleed_read_from"


def files_behind(image: Any) -> list[Path]:
    """The files that an image was read from, by hsbleed, xarray, NumPy, SPy or Pillow."""
    names = []
    if isinstance(image, xr.DataArray):
        names += [*image.attrs.get("files", ()), *image.encoding.get(READ_FROM, ())]
        # Arithmetic drops the encoding of the values, but keeps that of the coordinates.
        names += [each.encoding.get("source") for each in (image, *image.coords.values())]
        image = image.data if image.variable._in_memory else None
    while image is not None:
        names.append(getattr(image, "filename", None))
        image = np.ndarray.base.__get__(image) if isinstance(image, np.ndarray) else None
    paths = (Path(name).absolute() for name in names if name and isinstance(name, str | os.PathLike))
    return list(dict.fromkeys(paths))


def noting_sources(cube: xr.DataArray, *images: Any) -> xr.DataArray:
    """Return `cube` with a note of the files behind `images`, so that saving it cannot replace them."""
    known = files_behind(cube)
    if all(file in known for image in images for file in files_behind(image)):
        return cube
    noted = cube.copy(deep=False)
    noted.encoding[READ_FROM] = [str(file) for image in (cube, *images) for file in files_behind(image)]
    return noted
