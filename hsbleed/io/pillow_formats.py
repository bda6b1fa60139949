"""JPEG and BMP, through Pillow."""

from pathlib import Path

import numpy as np
from PIL.BmpImagePlugin import BmpImageFile
from PIL.JpegImagePlugin import JpegImageFile

from hsbleed.io.limits import check_memory
from hsbleed.io.picture import Picture, cmyk_to_rgb, exif_orientation, is_gray


def open_jpeg(path: Path) -> Picture:
    """A JPEG. One that is cut short is refused, not padded with gray."""
    return _opened(path, JpegImageFile)


def open_bmp(path: Path) -> Picture:
    """A Windows bitmap."""
    return _opened(path, BmpImageFile)


def _opened(path: Path, reader: type[JpegImageFile] | type[BmpImageFile]) -> Picture:
    # `Image.open` would refuse pages of a size that is common in archives; our own limits apply.
    with reader(path) as image:
        width, height = image.size
        info, mode = image.info, image.mode

    def decode() -> np.ndarray:
        # Pillow keeps four bytes a pixel, and hands over a copy.
        check_memory(path, height * width * (2 if mode == "L" else 7))
        with reader(path) as image:
            plain = {"1": "L", "P": "RGB"}.get(mode)
            values = np.array(image.convert(plain) if plain else image)
        if mode == "P" and is_gray(values):
            return values[..., 0].copy()
        return cmyk_to_rgb(values, path) if mode == "CMYK" else values

    attrs = {}
    if info.get("icc_profile") and mode != "CMYK":
        attrs["icc_profile"] = info["icc_profile"]
    if all(0 < float(dots) < 1e6 for dots in info.get("dpi", [0])):
        attrs["dpi"] = tuple(round(float(dots), 1) for dots in info["dpi"])
    return Picture(
        path, (height, width), np.dtype("u1"), decode, attrs, exif_orientation(info.get("exif", b""))
    )
