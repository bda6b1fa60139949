"""The scan of a page as a picture, with the values that its file holds."""

import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pikepdf

from hsbleed.io.common.depth import full_range
from hsbleed.io.common.faults import damaged, reading, warn
from hsbleed.io.common.limits import check_memory, check_size
from hsbleed.io.common.picture import Picture, cmyk_to_rgb, is_gray, is_rgb_profile
from hsbleed.io.images.jpeg import open_jpeg
from hsbleed.io.images.jpeg2000 import open_jpeg2000
from hsbleed.io.pdf.content import drawn_on
from hsbleed.io.pdf.scans import Scan, holds_scan, opened, scan_of

_CHANNELS = {"/DeviceGray": 1, "/CalGray": 1, "/DeviceRGB": 3, "/CalRGB": 3, "/DeviceCMYK": 4}
_CODECS = ("/DCTDecode", "/JPXDecode", "/CCITTFaxDecode", "/JBIG2Decode")


def page_labels(path: Path) -> list[str | None]:
    """For each page, the name that the file gives it, if any. None for a page that holds no scan."""
    with opened(path) as pdf, reading(path):
        is_labelled = "/PageLabels" in pdf.Root
        return [(page.label if is_labelled else "") if _may_hold_scan(page) else None for page in pdf.pages]


def _may_hold_scan(page: pikepdf.Page) -> bool:
    try:
        return holds_scan(page, drawn_on(page))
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


def scan_on(pdf: pikepdf.Pdf, index: int, path: Path) -> Scan:
    """The scan on the page that has this index."""
    return scan_of(pdf, index, path, lambda image: _why_rendered(image, path))


def open_page(path: Path, index: int) -> Picture:
    """The scan on the page that has this index, cropped and upright as a viewer shows it."""
    with opened(path) as pdf, reading(path):
        scan = scan_on(pdf, index, path)
        picture = _rendered(path, index, scan) if scan.image is None else _picture(scan.image, path)
        attrs = {key: value for key, value in picture.attrs.items() if key != "dpi"}
        if scan.image is not None and "/History" in scan.image:
            attrs["history"] = str(scan.image.History)
        attrs |= {"dpi": scan.dpi} if scan.dpi else {}
        picture = replace(picture, attrs=attrs, orientation=scan.orientation)
    if scan.window is None:
        return picture
    (left, top), (right, bottom) = np.rint(scan.window * picture.stored_size[::-1]).astype(int).tolist()
    return replace(
        picture,
        stored_size=(bottom - top, right - left),
        decode=lambda: picture.decode()[top:bottom, left:right].copy(),
    )


def _rendered(path: Path, index: int, scan: Scan) -> Picture:
    from hsbleed.io.pdf.rendering import rendered

    for layer in (each.image for each in drawn_on(scan.page) if isinstance(each.image, pikepdf.Stream)):
        if _codec(layer) == "/DCTDecode":  # PDFium would draw a damaged one without a word.
            open_jpeg(path, _unwrapped(layer), size=_size(layer), inverted_inks=False).decode()
    values = rendered(path, index, scan)
    warn(
        f"Page {index + 1} of {path} was rendered as a viewer shows it, because {scan.reason}. "
        "Its values are not those of the scanner: ask for the original scans if you need them."
    )
    return Picture(path, values.shape[:2], values.dtype, lambda: values)


def _size(image: Any) -> tuple[int, int]:
    return int(image.Height), int(image.Width)


def _codec(image: Any) -> str:
    return next((str(one) for one in _parts(image.get("/Filter")) if str(one) in _CODECS), "")


def _is_indexed(image: Any) -> bool:
    return _parts(image.get("/ColorSpace"))[:1] == ["/Indexed"]


def _is_inverted(image: Any) -> bool | None:
    """Whether the image's values run backwards. None if they are mapped in some other way."""
    top = 2 ** int(image.get("/BitsPerComponent", 1)) - 1 if _is_indexed(image) else 1
    ranges = np.array([float(one) for one in image.get("/Decode", [0, top])]).reshape(-1, 2)
    return False if (ranges == [0, top]).all() else True if (ranges == [top, 0]).all() else None


def _why_rendered(image: Any, path: Path) -> str:
    """What keeps an image from being taken out as it is stored, as a clause; empty if nothing does."""
    (space, channels), codec, mask = base_space(image), _codec(image), image.get("/SMask")
    if (not channels and (space is not None or codec != "/JPXDecode")) or _is_inverted(image) is None:
        return "its colours are not plain gray, RGB or CMYK"
    if codec == "/JBIG2Decode" and not shutil.which("jbig2dec"):
        return "it is compressed with JBIG2, and the program jbig2dec is not installed"
    if isinstance(mask, pikepdf.Stream) and "/SMask" not in mask and not _why_rendered(mask, path):
        opacity = _picture(mask, path).decode()
        mask = None if opacity.min() == np.iinfo(opacity.dtype).max else mask
    return "a mask hides part of its scan" if mask is not None or "/Mask" in image else ""


def _picture(image: Any, path: Path) -> Picture:
    (space, channels), size, codec = base_space(image), _size(image), _codec(image)
    is_indexed, is_inverted = _is_indexed(image), bool(_is_inverted(image))
    top = 2 ** int(image.get("/BitsPerComponent", 1)) - 1
    check_size(path, (*size, channels or 1), "u1")
    check_memory(path, 4 * size[0] * size[1] * (channels or 3))
    attrs = {}
    if _parts(space)[:1] == ["/ICCBased"] and channels != 4:
        attrs["icc_profile"] = space[1].read_bytes()
    if codec == "/JPXDecode":
        stored = open_jpeg2000(path, _unwrapped(image), as_indices=is_indexed)
    elif codec == "/DCTDecode":
        stored = open_jpeg(path, _unwrapped(image), size=size, inverted_inks=is_inverted)
    else:
        values = _bilevel(image) if codec else _samples(image, 1 if is_indexed else channels or 1, path)
        values = values if is_indexed else full_range(values, top)
        if values.shape[2:] == (4,):
            values = cmyk_to_rgb(np.invert(values) if is_inverted else values, path)
        stored = Picture(path, size, values.dtype, lambda: values, has_alpha=False)
    palette = _palette(image, channels or 1, attrs, path) if is_indexed else None

    def decode() -> np.ndarray:
        values = stored.decode()
        if palette is not None:
            indices = np.atleast_3d(values)[..., 0]
            return np.asarray(palette.take(top - indices if is_inverted else indices, axis=0, mode="clip"))
        white = stored.attrs.get("reflectance_scale") or np.iinfo(values.dtype).max
        return white - values if is_inverted and channels != 4 else values

    return replace(stored, decode=decode, attrs=stored.attrs | attrs)


def _unwrapped(image: Any) -> bytes:
    """An encoded image, out of whatever further filters it is wrapped in."""
    if not (outer := _parts(image.Filter)[:-1]):
        return bytes(image.read_raw_bytes())
    with pikepdf.new() as scratch:
        names = pikepdf.Array([pikepdf.Name(str(one)) for one in outer])
        wrapped = scratch.make_stream(image.read_raw_bytes(), Filter=names)
        return wrapped.read_bytes(pikepdf.StreamDecodeLevel.specialized)


def _bilevel(image: Any) -> np.ndarray:
    """The bits of a fax or JBIG2 stream. pikepdf applies palettes and inversion only for some of these."""
    with pikepdf.new() as scratch:
        entries = {key: image[f"/{key}"] for key in ("Width", "Height")}
        bare = scratch.make_stream(b"", Subtype=pikepdf.Name.Image, BitsPerComponent=1, **entries)
        bare.ColorSpace = pikepdf.Name.DeviceGray
        bare.write(_unwrapped(image), filter=pikepdf.Name(_codec(image)))
        settings = (_parts(image.get("/DecodeParms")) or [None])[-1] or {}
        bare.DecodeParms = pikepdf.Dictionary(
            {
                key: scratch.make_stream(value.read_bytes()) if isinstance(value, pikepdf.Stream) else value
                for key, value in settings.items()
            }
        )
        return np.array(pikepdf.PdfImage(bare).as_pil_image().convert("L")) // 255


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
