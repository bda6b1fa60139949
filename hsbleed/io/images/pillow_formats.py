"""JPEG, BMP, WebP, GIF and PBM, which hold 8 bits at most and so can go through Pillow."""

import io
import json
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from hsbleed.core.errors import InputError
from hsbleed.core.tiles import CACHED_VALUES, runs
from hsbleed.io.common.exif import PHOTOSHOP_IPTC, carried, dpi_in, tags_in, turn_in
from hsbleed.io.common.grid import valid_dpi
from hsbleed.io.common.limits import check_memory
from hsbleed.io.common.metadata import present
from hsbleed.io.common.picture import Picture, cmyk_to_rgb, is_gray_palette

_PLUGINS = {"jpeg": "Jpeg", "bmp": "Bmp", "webp": "WebP", "gif": "Gif", "pnm": "Ppm"}


def open_with_pillow(
    path: Path, kind: str, content: bytes | None = None, *, inverted_inks: bool = True
) -> Picture:
    """The image at `path`, or `content` that lay within that file. One that is cut short is refused.

    A CMYK JPEG by itself has `inverted_inks`, by Adobe's custom. Within a PDF, that is for the PDF to say.
    """
    # `Image.open` would refuse pages of a size that is common in archives; our own limits apply.
    reader = getattr(import_module(f"PIL.{_PLUGINS[kind]}ImagePlugin"), f"{_PLUGINS[kind]}ImageFile")

    def opened() -> Any:
        return reader(path if content is None else io.BytesIO(content))

    with opened() as image:
        (width, height), info, mode = image.size, dict(image.info), image.mode
        if getattr(image, "is_animated", False):
            raise InputError(f"{path} is an animation of {image.n_frames} frames. Save each page by itself.")
    tags = tags_in(info.get("exif", b""))
    attrs: dict[str, Any] = carried(tags, info.get("xmp"), info.get("photoshop", {}).get(PHOTOSHOP_IPTC))
    # Where a JPEG's own header has no unit, Pillow says 72 dpi.
    has_dpi = "dpi" in info and (kind != "jpeg" or info.get("jfif_unit") in (1, 2))
    dpi = (has_dpi and valid_dpi(info["dpi"])) or dpi_in(tags)
    attrs |= present(icc_profile=mode != "CMYK" and info.get("icc_profile"), dpi=dpi)
    if comment := info.get("comment"):
        attrs["text_chunks"] = json.dumps({"Comment": comment.decode(errors="replace").replace("\0", "")})

    def decode() -> np.ndarray:
        # Pillow keeps four bytes a pixel, beside our copy.
        check_memory(path, height * width * (2 if mode == "L" else 7))
        with opened() as image:
            plain = {"1": "L", "P": "RGB"}.get(mode)
            if "transparency" in info:
                plain = "RGBA" if mode == "P" else "LA"
            values = _values_of(image.convert(plain) if plain else image)
        if mode == "P" and is_gray_palette(values[..., :3], attrs.get("icc_profile")):
            return np.delete(values, [1, 2], axis=2)
        return cmyk_to_rgb(values if inverted_inks else ~values, path) if mode == "CMYK" else values

    return Picture(path, (height, width), np.dtype("u1"), decode, attrs, turn_in(tags))


def _values_of(image: Any) -> np.ndarray:
    """A few rows at a time: asked for all, Pillow would make two more copies on the way."""
    width, height = image.size
    first = np.asarray(image.crop((0, 0, width, 1)))
    values = np.empty((height, *first.shape[1:]), first.dtype)
    for rows in runs(slice(0, height), CACHED_VALUES // width):
        values[rows] = image.crop((0, rows.start, width, rows.stop))
    return values
