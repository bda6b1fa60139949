"""Decoding the image objects of a PDF, with the values that they store."""

import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import pikepdf

from hsbleed.io.common.depth import full_range
from hsbleed.io.common.faults import damaged
from hsbleed.io.common.limits import check_memory, check_size
from hsbleed.io.common.picture import Picture, cmyk_to_rgb, is_gray_palette
from hsbleed.io.images.jpeg import open_jpeg
from hsbleed.io.images.jpeg2000 import open_jpeg2000

_CHANNELS = {"/DeviceGray": 1, "/CalGray": 1, "/DeviceRGB": 3, "/CalRGB": 3, "/DeviceCMYK": 4}
_CODECS = ("/DCTDecode", "/JPXDecode", "/CCITTFaxDecode", "/JBIG2Decode")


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


def why_rendered(image: Any, path: Path) -> str:
    """What keeps an image from being taken out as it is stored, as a clause; empty if nothing does."""
    (space, channels), codec, mask = base_space(image), _codec(image), image.get("/SMask")
    if (not channels and (space is not None or codec != "/JPXDecode")) or _is_inverted(image) is None:
        return "its colours are not plain gray, RGB or CMYK"
    if codec == "/JBIG2Decode" and not shutil.which("jbig2dec"):
        return "it is compressed with JBIG2, and the program jbig2dec is not installed"
    if isinstance(mask, pikepdf.Stream) and "/SMask" not in mask and not why_rendered(mask, path):
        opacity = picture_of(mask, path).decode()
        mask = None if opacity.min() == np.iinfo(opacity.dtype).max else mask
    return "a mask hides part of its scan" if mask is not None or "/Mask" in image else ""


def check_jpeg(image: Any, path: Path) -> None:
    """Refuse an image that is a damaged JPEG, which PDFium would draw without reporting it."""
    if isinstance(image, pikepdf.Stream) and _codec(image) == "/DCTDecode":
        open_jpeg(path, _unwrapped(image), size=_size(image), inverted_inks=False).decode()


def picture_of(image: Any, path: Path) -> Picture:
    """An image object, for which `why_rendered` gives no reason, as a picture."""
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
        bare = scratch.make_stream(b"", Subtype=pikepdf.Name.Image, Width=image.Width, Height=image.Height)
        bare.ColorSpace, bare.BitsPerComponent = pikepdf.Name.DeviceGray, 1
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
    (height, width), bits = _size(image), int(image.get("/BitsPerComponent", 1))
    data = np.frombuffer(image.read_bytes(pikepdf.StreamDecodeLevel.specialized), "u1")
    row = (width * channels * bits + 7) // 8
    if bits not in (1, 2, 4, 8, 16) or data.size < height * row:
        raise damaged(path, "an image ends too soon")
    data = data[: height * row]
    if bits < 8:
        data = imagecodecs.packints_decode(data.tobytes(), "u1", bits, runlen=width * channels)
    return (data.view(">u2").astype("u2") if bits == 16 else data).reshape(height, width, channels)


def _palette(image: Any, channels: int, attrs: dict[str, Any], path: Path) -> np.ndarray:
    table = image.ColorSpace[3]
    data = table.read_bytes() if isinstance(table, pikepdf.Stream) else bytes(table)
    colours = np.frombuffer(data, "u1", len(data) // channels * channels).reshape(1, -1, channels)
    colours = cmyk_to_rgb(colours, path) if channels == 4 else colours
    return colours[0, :, :1] if is_gray_palette(colours, attrs.get("icc_profile")) else colours[0]
