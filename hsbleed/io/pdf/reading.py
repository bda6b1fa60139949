"""The scan of a page as a picture, with the values that its file holds."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pikepdf

from hsbleed.core.errors import InputError
from hsbleed.io.common.depth import full_range
from hsbleed.io.common.faults import damaged, reading
from hsbleed.io.common.limits import check_memory, check_size
from hsbleed.io.common.picture import Picture, cmyk_to_rgb, is_gray, is_rgb_profile
from hsbleed.io.images.jpeg2000 import open_jpeg2000
from hsbleed.io.images.pillow_formats import open_with_pillow
from hsbleed.io.pdf.scans import images_on, opened, scan_of

_CHANNELS = {"/DeviceGray": 1, "/CalGray": 1, "/DeviceRGB": 3, "/CalRGB": 3, "/DeviceCMYK": 4}
_CODECS = ("/DCTDecode", "/JPXDecode", "/CCITTFaxDecode", "/JBIG2Decode")


def page_labels(path: Path) -> list[str | None]:
    """For each page, the name that the file gives it, if any. None for a page that holds no scan."""
    with opened(path) as pdf, reading(path):
        is_labelled = "/PageLabels" in pdf.Root
        return [(page.label if is_labelled else "") if _may_hold_scan(page) else None for page in pdf.pages]


def _may_hold_scan(page: pikepdf.Page) -> bool:
    try:
        return bool(images_on(page))
    except (pikepdf.PdfError, TypeError, ValueError):
        return True  # A damaged page fails alone, when its turn comes.


def page_count(path: Path) -> int:
    """The pages of a PDF, with a scan or without."""
    with opened(path) as pdf, reading(path):
        return len(pdf.pages)


def _parts(value: Any) -> list[Any]:
    return list(value) if isinstance(value, pikepdf.Array) else [] if value is None else [value]


def base_space(image: Any) -> tuple[Any, int | None]:
    """The colour space of an image or of its palette, and its channels if it is gray, RGB or CMYK."""
    space = image.get("/ColorSpace")
    if _parts(space)[:1] == ["/Indexed"]:
        space = space[1]
    if (parts := _parts(space))[:1] == ["/ICCBased"]:
        return space, int(parts[1].N)
    return space, _CHANNELS.get(str(parts[0])) if parts else 1 if image.get("/ImageMask") else None


def open_page(path: Path, index: int) -> Picture:
    """The scan on the page that has this index, upright as a viewer shows it."""
    with opened(path) as pdf, reading(path):
        scan = scan_of(pdf, index, path)
        picture = _picture(scan.image, path, f"Page {index + 1} of {path}")
        attrs = {key: value for key, value in picture.attrs.items() if key != "dpi"}
        if "/History" in scan.image:
            attrs["history"] = str(scan.image.History)
    return replace(
        picture, attrs=attrs | ({"dpi": scan.dpi} if scan.dpi else {}), orientation=scan.orientation
    )


def _picture(image: Any, path: Path, name: str) -> Picture:
    (space, channels), size = base_space(image), (int(image.Height), int(image.Width))
    codec = next((str(one) for one in _parts(image.get("/Filter")) if str(one) in _CODECS), "")
    is_indexed = _parts(image.get("/ColorSpace"))[:1] == ["/Indexed"]
    ranges = np.array([float(one) for one in image.get("/Decode", [0, 1])]).reshape(-1, 2)
    is_plain = (ranges == [0, 1]).all() or (is_indexed and ranges[0, 0] == 0)
    is_inverted = not is_indexed and (ranges == [1, 0]).all()
    if (not channels and (space is not None or codec != "/JPXDecode")) or not (is_plain or is_inverted):
        raise InputError(
            f"{name} has colours that are neither plain gray, RGB nor CMYK. Export it as a TIFF or a PNG."
        )
    check_size(name, (*size, channels or 1), "u1")
    check_memory(name, 4 * size[0] * size[1] * (channels or 3))
    attrs = {}
    if _parts(space)[:1] == ["/ICCBased"] and channels != 4:
        attrs["icc_profile"] = space[1].read_bytes()
    if codec in _CODECS[:2]:
        content = _unwrapped(image)
        stored = (
            open_jpeg2000(path, content)
            if codec == "/JPXDecode"
            else open_with_pillow(path, "jpeg", content, inverted_inks=is_inverted)
        )
    else:
        values = _bilevel(image, name) if codec else _samples(image, 1 if is_indexed else channels or 1, path)
        if not (is_indexed or codec):
            values = full_range(values, 2 ** int(image.get("/BitsPerComponent", 1)) - 1)
        if is_inverted and not codec:
            values = np.invert(values)
        values = cmyk_to_rgb(values, path) if values.shape[2:] == (4,) else values
        stored = Picture(path, size, values.dtype, lambda: values, has_alpha=False)
        is_inverted = False
    palette = _palette(image, channels or 1, attrs, path) if is_indexed and codec not in _CODECS[2:] else None

    def decode() -> np.ndarray:
        values = stored.decode()
        if palette is not None:
            return np.asarray(palette[np.atleast_3d(values)[..., 0].clip(0, len(palette) - 1)])
        white = stored.attrs.get("reflectance_scale") or np.iinfo(values.dtype).max
        return white - values if is_inverted and channels != 4 else values

    return replace(stored, decode=decode, attrs=stored.attrs | attrs)


def _unwrapped(image: Any) -> bytes:
    """A JPEG or JPEG 2000 stream, out of whatever further filters it is wrapped in."""
    if not (outer := _parts(image.Filter)[:-1]):
        return bytes(image.read_raw_bytes())
    with pikepdf.new() as scratch:
        names = pikepdf.Array([pikepdf.Name(str(one)) for one in outer])
        wrapped = scratch.make_stream(image.read_raw_bytes(), Filter=names)
        return wrapped.read_bytes(pikepdf.StreamDecodeLevel.specialized)


def _bilevel(image: Any, name: str) -> np.ndarray:
    try:
        return np.array(pikepdf.PdfImage(image).as_pil_image().convert("L"))
    except pikepdf.DependencyError:
        raise InputError(
            f"{name} is compressed with JBIG2. Install the program jbig2dec to read it."
        ) from None


def _samples(image: Any, channels: int, path: Path) -> np.ndarray:
    """The ``(y, x, channel)`` of a stream of bare samples, whose rows each begin on a whole byte."""
    height, width, bits = int(image.Height), int(image.Width), int(image.get("/BitsPerComponent", 1))
    data = np.frombuffer(image.read_bytes(pikepdf.StreamDecodeLevel.specialized), "u1")
    row = (width * channels * bits + 7) // 8
    if bits not in (1, 2, 4, 8, 16) or data.size < height * row:
        raise damaged(path, "an image ends too soon")
    rows = data[: height * row].reshape(height, row)
    if bits < 8:
        shifts = np.arange(8 - bits, -1, -bits, dtype="u1")
        rows = ((rows[..., np.newaxis] >> shifts) & (2**bits - 1)).reshape(height, -1)[:, : width * channels]
    return (rows.view(">u2").astype("u2") if bits == 16 else rows).reshape(height, width, channels)


def _palette(image: Any, channels: int, attrs: dict[str, Any], path: Path) -> np.ndarray:
    table = image.ColorSpace[3]
    data = table.read_bytes() if isinstance(table, pikepdf.Stream) else bytes(table)
    colours = np.frombuffer(data, "u1", len(data) // channels * channels).reshape(1, -1, channels)
    colours = cmyk_to_rgb(colours, path) if channels == 4 else colours
    return (
        colours[0, :, :1] if is_gray(colours) and not is_rgb_profile(attrs.get("icc_profile")) else colours[0]
    )
