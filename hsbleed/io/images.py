"""Image files, told apart by their first bytes, since suffixes often lie."""

from pathlib import Path

from hsbleed.core.errors import InputError
from hsbleed.io.faults import reading
from hsbleed.io.picture import Picture

SUFFIXES = {
    **dict.fromkeys((".tif", ".tiff", ".btf", ".tf8"), "tiff"),
    ".png": "png",
    **dict.fromkeys((".jpg", ".jpeg", ".jpe", ".jfif"), "jpeg"),
    **dict.fromkeys((".jp2", ".j2k", ".j2c", ".jpx", ".jpf", ".jpc"), "jpeg2000"),
    ".bmp": "bmp",
}
_FIRST_BYTES = {
    "tiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "png": (b"\x89PNG",),
    "jpeg": (b"\xff\xd8\xff",),
    "jpeg2000": (b"\0\0\0\x0cjP  ", b"\xff\x4f\xff\x51"),
    "bmp": (b"BM",),
    "netcdf": (b"\x89HDF", b"CDF\1", b"CDF\2"),
}


def format_by_content(path: Path) -> str | None:
    """The format that a file's first bytes announce."""
    with reading(path), path.open("rb") as file:
        head = file.read(8)
    if not head:
        raise InputError(f"{path} is empty. Copy or export it again.")
    return next((name for name, starts in _FIRST_BYTES.items() if head.startswith(starts)), None)


def open_picture(path: Path) -> Picture:
    """The one image in a file of any image format."""
    with reading(path):
        # Each format's library loads only when it is needed: start-up time counts.
        match format_by_content(path):
            case "tiff":
                from hsbleed.io.tiff.reading import open_tiff

                return open_tiff(path)
            case "png":
                from hsbleed.io.png import open_png

                return open_png(path)
            case "jpeg2000":
                from hsbleed.io.jpeg2000 import open_jpeg2000

                return open_jpeg2000(path)
            case "jpeg" | "bmp" as kind:
                from hsbleed.io.pillow_formats import open_bmp, open_jpeg

                return open_jpeg(path) if kind == "jpeg" else open_bmp(path)
    raise InputError(f"{path} is not a TIFF, PNG, JPEG, JPEG 2000 or BMP image. Export it as TIFF or PNG.")
