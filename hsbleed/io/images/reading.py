"""Image files, told apart by their first bytes, since suffixes often lie."""

import re
from collections.abc import Callable
from pathlib import Path

from hsbleed.core.errors import InputError
from hsbleed.io.common.faults import reading
from hsbleed.io.common.picture import Picture
from hsbleed.io.images.jpeg import open_jpeg
from hsbleed.io.images.jpeg2000 import open_jpeg2000
from hsbleed.io.images.pillow_formats import open_with_pillow
from hsbleed.io.images.png import open_png
from hsbleed.io.images.pnm import open_pnm

SUFFIXES = {
    **dict.fromkeys((".tif", ".tiff", ".btf", ".tf8"), "tiff"),
    ".png": "png",
    **dict.fromkeys((".jpg", ".jpeg", ".jpe", ".jfif"), "jpeg"),
    **dict.fromkeys((".jp2", ".j2k", ".j2c", ".jpx", ".jpf", ".jpc"), "jpeg2000"),
    ".bmp": "bmp",
    ".webp": "webp",
    ".gif": "gif",
    **dict.fromkeys((".pnm", ".pbm", ".pgm", ".ppm"), "pnm"),
    ".pdf": "pdf",
}
# The first that matches counts. MATLAB puts a block of its own before HDF5.
_SIGNATURES = {
    "tiff": rb"II[*+]\0|MM\0[*+]",
    "png": rb"\x89PNG",
    "jpeg": rb"\xff\xd8\xff",
    "jpeg2000": rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51",
    "bmp": rb"BM",
    "gif": rb"GIF8[79]a",
    "webp": rb"RIFF....WEBP",
    "pnm": rb"P[1-6]\s+[#\d]",
    "netcdf": rb"CDF[\x01\x02\x05]|(.{512})?\x89HDF",
    "pdf": rb".*%PDF-\d\.\d",
}
_OPENERS: dict[str, Callable[[Path], Picture]] = {
    "png": open_png,
    "jpeg": open_jpeg,
    "jpeg2000": open_jpeg2000,
    "pnm": open_pnm,
}
CAMERA_RAW = "camera raw"
# Formats that may hold pages and are not read, by the name that their users know.
UNREAD_SUFFIXES = {
    **dict.fromkeys((".djvu", ".djv"), "DjVu"),
    **dict.fromkeys((".heic", ".heif", ".avif"), "HEIF"),
    **dict.fromkeys((".psd", ".psb"), "Photoshop"),
    **dict.fromkeys((".dng", ".cr2", ".cr3", ".nef", ".nrw", ".arw", ".sr2", ".raf", ".orf"), CAMERA_RAW),
    **dict.fromkeys((".rw2", ".iiq", ".eip", ".3fr", ".fff", ".mos", ".pef", ".srw", ".dcr"), CAMERA_RAW),
    **dict.fromkeys((".fits", ".fit"), "FITS"),
    **dict.fromkeys((".mat", ".npy", ".npz", ".hdf", ".cu3", ".cu3s"), "data"),
    **{f".{name.lower()}": name for name in ("JXL", "EXR", "TGA", "PCX", "PAM", "PFM", "JB2", "XCF", "SID")},
}
READ = "a TIFF, PNG, JPEG, JPEG 2000, BMP, WebP, GIF or PNM image"


def format_by_content(path: Path) -> str | None:
    """The format that a file's first bytes announce."""
    with reading(path), path.open("rb") as file:
        head = file.read(1024)
    if not head:
        raise InputError(f"{path} is empty. Copy or export it again.")
    return next((name for name, pattern in _SIGNATURES.items() if re.match(pattern, head, re.DOTALL)), None)


def open_picture(path: Path) -> Picture:
    """The one image in a file of any image format."""
    with reading(path):
        if (kind := format_by_content(path)) == "tiff":
            from hsbleed.io.tiff.reading import open_tiff  # tifffile is slow to import.

            return open_tiff(path)
        if kind in ("bmp", "webp", "gif"):
            return open_with_pillow(path, kind)
        if kind in _OPENERS:
            return _OPENERS[kind](path)
    raise InputError(f"{path} is not {READ}. Export it as TIFF or PNG.")
