"""JPEG 2000, as a JP2 file or a bare code stream."""

import struct
from pathlib import Path

import imagecodecs
import numpy as np

from hsbleed.core.tiles import thread_count
from hsbleed.io.faults import damaged
from hsbleed.io.limits import check_memory
from hsbleed.io.picture import Picture, cmyk_to_rgb
from hsbleed.io.png import INCHES_A_METRE
from hsbleed.io.text import LONGEST_TEXT

CODE_STREAM = b"\xff\x4f\xff\x51"
_CMYK = b"\0\0\0\x0c"


def open_jpeg2000(path: Path) -> Picture:
    """A JPEG 2000 image at its own depth."""
    with path.open("rb") as file:
        head = file.read(LONGEST_TEXT)
    start = 0 if head.startswith(CODE_STREAM) else head.find(b"jp2c" + CODE_STREAM) + 4
    if not head.startswith(CODE_STREAM, start) and (start := head.find(CODE_STREAM)) < 0:
        raise damaged(path, "it holds no image")
    right, bottom, left, top, channels, depth = struct.unpack_from(">4I16xHB", head, start + 8)
    bits, boxes = (depth & 0x7F) + 1, head[:start]
    dtype = np.dtype(f"{'i' if depth & 0x80 else 'u'}{1 if bits <= 8 else 2 if bits <= 16 else 4}")
    colour = _box(boxes, b"colr")
    is_cmyk = colour[:1] == b"\1" and colour[3:7] == _CMYK

    def decode() -> np.ndarray:
        # The decoder works in 32 bits a value.
        check_memory(path, (bottom - top) * (right - left) * channels * (4 + dtype.itemsize))
        values = imagecodecs.jpeg2k_decode(path.read_bytes(), planar=False, numthreads=thread_count())
        return cmyk_to_rgb(values, path) if is_cmyk else values

    attrs: dict[str, object] = {}
    if bits % 8 and dtype.kind == "u" and not _box(boxes, b"pclr"):
        attrs["reflectance_scale"] = 2**bits - 1
    if colour[:1] in (b"\2", b"\3"):
        attrs["icc_profile"] = colour[3:]
    if len(density := _box(boxes, b"resc") or _box(boxes, b"resd")) == 10:
        down, down_by, across, across_by, down_power, across_power = struct.unpack(">4H2b", density)
        dpi = (across * 10.0**across_power / (across_by or 1), down * 10.0**down_power / (down_by or 1))
        attrs["dpi"] = tuple(round(dots / INCHES_A_METRE, 1) for dots in dpi)
    has_alpha = channels in (2, 4) and bool(_box(boxes, b"cdef")) and not is_cmyk
    return Picture(path, (bottom - top, right - left), dtype, decode, attrs, has_alpha=has_alpha)


def _box(boxes: bytes, kind: bytes) -> bytes:
    if (place := boxes.find(kind)) < 4:
        return b""
    return boxes[place + 4 : place - 4 + int.from_bytes(boxes[place - 4 : place])]
