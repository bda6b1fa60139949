"""The files that are written for one restored side."""

import math
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import cv2
import numpy as np
import xarray as xr

from hsbleed.core.labels import Label
from hsbleed.core.restoration import Restoration
from hsbleed.core.tiles import by_squares, thread_count
from hsbleed.io import output_files, output_name, write_cube
from hsbleed.io.common.history import with_history
from hsbleed.io.common.metadata import assembled
from hsbleed.io.images.png import write_png
from hsbleed.io.masks import write_envi_labels, write_labels, write_picture
from hsbleed.io.storage.atomic import Staging
from hsbleed.reporting.preview import Preview
from hsbleed.reporting.removed import removed_picture

PICTURES = ("labels", "text", "preview")
ALL_PICTURES = (*PICTURES, "confidence", "overlay", "removed")
# A full-size overlay would be larger than the restored page. `hsbleed register` writes that one.
OVERLAY_PIXELS = 5_000_000


def output_names(cube: xr.DataArray, stem: str, kinds: Iterable[str] = ALL_PICTURES) -> list[str]:
    """Return the names of a side's files with these `kinds` of pictures. The restored file comes first."""
    restored = output_name(cube, f"{stem}.restored")
    names = [restored, *(file.name for file in output_files(restored) if file.name != restored)]
    names += [f"{stem}.{kind}.png" for kind in kinds]
    return names + [f"{stem}.labels.{suffix}" for suffix in ("hdr", "img") if _is_spectral(cube)]


def write_side(result: Restoration, folder: Path, stem: str, removed: bool, staging: Staging) -> list[str]:
    """Write all files of a side except its record, and return their names."""
    absent = {"confidence": result.confidence is None, "overlay": result.registration is None}
    kinds = [kind for kind in ALL_PICTURES if not absent.get(kind) and (removed or kind != "removed")]
    names = output_names(result.original, stem, kinds)
    drafts = {kind: staging.path(folder / f"{stem}.{kind}.png") for kind in kinds}
    preview_draft = drafts.pop("preview")
    # The pictures are encoded while the cube streams to disk.
    pool = ThreadPoolExecutor(max(1, thread_count() // 2))
    try:
        written = pool.map(partial(_write_picture, result), drafts, drafts.values())
        preview = Preview(result)
        write_cube(with_history(preview.restored, f"{stem}.labels.png"), folder / names[0], staging)
        write_picture(preview_draft, preview.picture())
        list(written)  # Waits for them, and raises their errors.
    finally:
        pool.shutdown(cancel_futures=True)
    if _is_spectral(result.original):
        write_envi_labels(folder / f"{stem}.labels.hdr", result.labels, result.original, staging)
    return names


def _is_spectral(cube: xr.DataArray) -> bool:
    """Whether a cube is for spectral imaging software, and not a gray or colour picture."""
    is_rgb = cube.shape[2] == 3 + len(cube.attrs.get("extra_samples", ()))
    is_picture = (cube.shape[2] == 1 or is_rgb) and "wavelength" not in cube.coords
    return cube.attrs.get("format") in ("envi", "folder") or not is_picture


def _write_picture(result: Restoration, kind: str, draft: Path) -> None:
    def write(plane: np.ndarray) -> None:
        # OCR programs need the resolution.
        resolution = {key: value for key, value in result.original.attrs.items() if key == "dpi"}
        write_png(assembled(np.atleast_3d(plane), {}, resolution), draft)

    if kind == "labels":
        write_labels(draft, result.labels.values)
    elif kind == "text":
        write((result.labels.values != Label.TEXT.value) * np.uint8(255))
    elif kind == "confidence" and result.confidence is not None:
        write(by_squares(_as_bytes, result.confidence.variable, margin=0, dtype="u1"))
    elif kind == "removed":
        write(removed_picture(result))
    elif kind == "overlay":
        reduction = math.ceil(math.sqrt(result.labels.size / OVERLAY_PIXELS))
        write_picture(draft, result.registration.overlay(reduction=reduction))


def _as_bytes(shares: xr.Variable) -> np.ndarray:
    return cv2.convertScaleAbs(shares.values, alpha=255)
