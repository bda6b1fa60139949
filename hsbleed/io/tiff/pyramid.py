"""A tiled TIFF with a pyramid of halved images, as IIIF image servers read it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import tifffile
import xarray as xr

from hsbleed.core.progress import tracked
from hsbleed.core.room import new_plane
from hsbleed.core.tiles import runs, thread_count
from hsbleed.io.tiff.writing import LARGEST_CLASSIC_PACKED, tag_options, tiff_writer

TILE = 256
# tifffile would gather 512 MB of tiles to compress them.
BUFFER_BYTES = 2**24


def write_pyramid(
    cube: xr.DataArray, path: Path, *, quality: int | None = None, is_lab: bool = False
) -> None:
    """Write a gray, RGB or CIELAB picture: lossless, or with JPEG tiles of this `quality`.

    The a* and b* of CIELAB come offset by half the range of their unsigned type.
    """
    channels, dpi = cube.shape[2], cube.attrs.get("dpi")
    options: dict[str, Any] = {
        "photometric": "cielab" if is_lab else "rgb" if channels == 3 else "minisblack",
        "tile": (TILE, TILE),
        "dtype": cube.dtype,
        "iccprofile": cube.attrs.get("icc_profile"),
        "resolutionunit": "inch" if dpi else None,
        "metadata": None,
        "maxworkers": thread_count(),
        "buffersize": BUFFER_BYTES,
    }
    lossy = {"compression": "jpeg", "compressionargs": {"level": quality}}
    options |= lossy if quality else {"compression": "adobe_deflate", "predictor": True}
    signs = np.array([0, *[2 ** (8 * cube.dtype.itemsize - 1)] * 2] if is_lab else 0, cube.dtype)
    with tiff_writer(path, cube.nbytes > LARGEST_CLASSIC_PACKED) as (writer, file):
        level: Any = cube.variable
        tags = tag_options(cube, writer, file, {}, channels)
        while level is not None:
            height, width = level.shape[:2]
            is_last = max(height, width) <= TILE or min(height, width) < 2
            half = None if is_last else new_plane((height // 2, width // 2, channels), cube.dtype)
            writer.write(
                _tiles(level, half, signs),
                shape=level.shape if channels > 1 else (height, width),
                resolution=dpi and (dpi[0] * width / cube.shape[1], dpi[1] * height / cube.shape[0]),
                **options | tags,
            )
            level, tags = half, {"subfiletype": tifffile.FILETYPE.REDUCEDIMAGE, "software": False}


def _tiles(level: Any, half: np.ndarray | None, signs: np.ndarray) -> Iterator[np.ndarray]:
    """The tiles of one level, row by row. On the way, `half` is filled with the next level."""
    parts = runs(slice(0, len(level)), TILE)
    for rows in tracked(parts, "Saving", len(parts)):
        strip = np.asarray(level[rows])
        if half is not None and (target := half[rows.start // 2 : rows.stop // 2]).size:
            even = strip[: 2 * len(target), : 2 * target.shape[1]]
            target[:] = np.atleast_3d(cv2.resize(even, target.shape[1::-1], interpolation=cv2.INTER_AREA))
        # Padded with the edge, because black would bleed into the picture in JPEG tiles.
        padding = [(0, -size % TILE) for size in strip.shape[:2]]
        yield from np.hsplit(np.pad(strip ^ signs, [*padding, (0, 0)], "edge"), -(-strip.shape[1] // TILE))
