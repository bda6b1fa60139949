"""JPEG 2000, as a JP2 file or a bare code stream."""

import io
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import imagecodecs
import numpy as np

from hsbleed.core.tiles import thread_count
from hsbleed.io.common.depth import depth_attrs, full_range
from hsbleed.io.common.exif import carried, tags_in
from hsbleed.io.common.faults import damaged
from hsbleed.io.common.limits import check_memory
from hsbleed.io.common.picture import Picture, cmyk_to_rgb
from hsbleed.io.common.text import LONGEST_TEXT
from hsbleed.io.images.png import INCHES_A_METRE

CODE_STREAM = b"\xff\x4f\xff\x51"
_CMYK, _SRGB, _GRAY = ((code).to_bytes(4) for code in (12, 16, 17))
_SUPERBOXES = (b"jp2h", b"res ")
_XMP = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
_IPTC = bytes.fromhex("33c7a4d2b81d4723a0baf1a3e097ad38")
_EXIF = (b"JpgTiffExif->JP2", bytes.fromhex("0537cdab9d0c4431a72afa561f2a113e"))


def _boxes(file: IO[bytes], end: int) -> Iterator[tuple[bytes, int, bytes]]:
    """The type, the place and the content of each box. Of a code stream, only the start."""
    while (start := file.tell()) + 8 <= end:
        length, kind = struct.unpack(">I4s", file.read(8))
        length = int.from_bytes(file.read(8)) if length == 1 else length or end - start
        if (size := start + length - (place := file.tell())) < 0:
            return
        if kind in _SUPERBOXES:
            continue  # Its boxes follow as if they stood alone.
        yield kind, place, file.read(min(size, 64 if kind == b"jp2c" else LONGEST_TEXT))
        file.seek(start + length)


def open_jpeg2000(path: Path, content: bytes | None = None, *, as_indices: bool = False) -> Picture:
    """The image at `path`, or `content` that lay within that file, with its values as stored.

    Fewer than 8 bits are scaled to 8, unless the values serve `as_indices` into a PDF's palette.
    """
    with path.open("rb") if content is None else io.BytesIO(content) as file:
        head, end = file.read(64), file.seek(0, io.SEEK_END)
        file.seek(0)
        found = [(b"jp2c", 0, head)] if head.startswith(CODE_STREAM) else list(_boxes(file, end))
    # The first of a kind counts.
    boxes = {data[:16] if kind == b"uuid" else kind: data for kind, _, data in reversed(found)}
    if not boxes.get(b"jp2c", b"").startswith(CODE_STREAM):
        raise damaged(path, "it holds no image")
    right, bottom, left, top, channels, depth = struct.unpack_from(">4I16xHB", boxes[b"jp2c"], 8)
    is_signed, colour = bool(depth & 0x80), boxes.get(b"colr", b"")
    bits = ((boxes[b"pclr"][3] if b"pclr" in boxes else depth) & 0x7F) + 1
    channels = boxes[b"pclr"][2] if b"pclr" in boxes else channels
    dtype = np.dtype(f"{'i' if is_signed else 'u'}{1 if bits <= 8 else 2 if bits <= 16 else 4}")
    profiles = [
        (place, data) for kind, place, data in found if kind == b"colr" and data[:1] in (b"\2", b"\3")
    ]
    profile = profiles[0][1][3:] if profiles else b""
    is_cmyk = colour[3:] == _CMYK or profile[16:20] == b"CMYK"

    def decode() -> np.ndarray:
        # The decoder works in 32 bits a value.
        check_memory(path, (bottom - top) * (right - left) * channels * (4 + dtype.itemsize))
        data = bytearray(path.read_bytes() if content is None else content)
        # The decoder would convert the values to sRGB by a profile, so it is told that they are that already.
        for place, _ in profiles:
            data[place : place + 7] = b"\1\0\0" + (_CMYK if is_cmyk else _GRAY if channels < 3 else _SRGB)
        values = imagecodecs.jpeg2k_decode(data, planar=False, numthreads=thread_count())
        values = full_range(values, 2**bits - 1) if bits < 8 and not (is_signed or as_indices) else values
        return cmyk_to_rgb(values, path) if is_cmyk else values

    exif = next((boxes[key][16:] for key in _EXIF if key in boxes), b"")
    attrs: dict[str, Any] = carried(tags_in(exif), boxes.get(_XMP, b"")[16:], boxes.get(_IPTC, b"")[16:])
    if bits > 8 and bits % 8 and not is_signed:
        attrs |= depth_attrs(bits) or {"reflectance_scale": 2**bits - 1}
    if profile and not is_cmyk:
        attrs["icc_profile"] = profile
    if len(density := boxes.get(b"resc") or boxes.get(b"resd", b"")) == 10:
        down, down_by, across, across_by, down_power, across_power = struct.unpack(">4H2b", density)
        dpi = (across * 10.0**across_power / (across_by or 1), down * 10.0**down_power / (down_by or 1))
        if all(0 < dots / INCHES_A_METRE < 1e6 for dots in dpi):
            attrs["dpi"] = tuple(round(dots / INCHES_A_METRE, 1) for dots in dpi)
    # Each entry is a channel, its type and its colour. Types 1 and 2 are opacities.
    types = boxes.get(b"cdef", b"")[5::6]
    has_alpha = channels in (2, 4) and bool({1, 2} & set(types)) and not is_cmyk
    return Picture(path, (bottom - top, right - left), dtype, decode, attrs, has_alpha=has_alpha)
