"""Image files, told apart by their first bytes, since suffixes often lie."""

import re
from pathlib import Path

from hsbleed.core.errors import InputError
from hsbleed.io.common.faults import reading
from hsbleed.io.common.picture import Picture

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
_FIRST_BYTES = {
    "tiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "png": (b"\x89PNG",),
    "jpeg": (b"\xff\xd8\xff",),
    "jpeg2000": (b"\0\0\0\x0cjP  ", b"\xff\x4f\xff\x51"),
    "bmp": (b"BM",),
    "gif": (b"GIF87a", b"GIF89a"),
    "netcdf": (b"\x89HDF", b"CDF\1", b"CDF\2", b"CDF\5"),
}
_FIRST_PATTERNS = {"webp": rb"(?s)RIFF....WEBP", "pnm": rb"P[1-6]\s+[#\d]", "pdf": rb"(?s).*%PDF-\d\.\d"}
_FIRST_PATTERNS["netcdf"] = rb"(?s).{512}\x89HDF"  # After a block of the user's own, as MATLAB writes it.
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
    found = [name for name, starts in _FIRST_BYTES.items() if head.startswith(starts)]
    return next(
        iter(found + [name for name, start in _FIRST_PATTERNS.items() if re.match(start, head)]), None
    )


def open_picture(path: Path) -> Picture:
    """The one image in a file of any image format."""
    with reading(path):
        # Each format's library loads only when it is needed: start-up time counts.
        match format_by_content(path):
            case "tiff":
                from hsbleed.io.tiff.reading import open_tiff

                return open_tiff(path)
            case "png":
                from hsbleed.io.images.png import open_png

                return open_png(path)
            case "jpeg2000":
                from hsbleed.io.images.jpeg2000 import open_jpeg2000

                return open_jpeg2000(path)
            case "pnm":
                from hsbleed.io.images.pnm import open_pnm

                return open_pnm(path)
            case "jpeg":
                from hsbleed.io.images.jpeg import open_jpeg

                return open_jpeg(path)
            case "bmp" | "webp" | "gif" as kind:
                from hsbleed.io.images.pillow_formats import open_with_pillow

                return open_with_pillow(path, kind)
    raise InputError(f"{path} is not {READ}. Export it as TIFF or PNG.")
