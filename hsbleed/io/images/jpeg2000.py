"""JPEG 2000, as a JP2 file or a bare code stream."""

import io
import struct
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import IO, Any

import imagecodecs
import numpy as np
import xarray as xr

from hsbleed.core.progress import tracked
from hsbleed.core.tiles import read_block, runs, thread_count
from hsbleed.io.common.depth import depth_attrs, full_range
from hsbleed.io.common.exif import carried, tags_in
from hsbleed.io.common.faults import damaged
from hsbleed.io.common.grid import UNITS_PER_INCH, valid_dpi
from hsbleed.io.common.limits import check_memory
from hsbleed.io.common.metadata import bytes_in, present
from hsbleed.io.common.picture import Picture, cmyk_to_rgb
from hsbleed.io.common.text import LONGEST_TEXT

CODE_STREAM = b"\xff\x4f\xff\x51"
_CMYK, _SRGB, _GRAY = ((code).to_bytes(4) for code in (12, 16, 17))
_SUPERBOXES = (b"jp2h", b"res ")
_XMP = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
_IPTC = bytes.fromhex("33c7a4d2b81d4723a0baf1a3e097ad38")
_EXIF = (b"JpgTiffExif->JP2", bytes.fromhex("0537cdab9d0c4431a72afa561f2a113e"))
_TILE_PART, _COMMENT, _END = b"\xff\x90", b"\xff\x64", b"\xff\xd9"
# Only at a multiple of its size, a power of two, is a tile coded as it would be alone.
TILE_SIDES = (1024, 2048, 4096)
# The encoder gives a smaller tile fewer levels of resolution than the others.
MIN_TILE_SIDE = 256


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
    profiles = {at: data[3:] for kind, at, data in found if kind == b"colr" and data[:1] in (b"\2", b"\3")}
    profile = next(iter(profiles.values()), b"")
    is_cmyk = colour[3:] == _CMYK or profile[16:20] == b"CMYK"

    def decode() -> np.ndarray:
        # The decoder works in 32 bits a value.
        check_memory(path, (bottom - top) * (right - left) * channels * (4 + dtype.itemsize))
        data = bytearray(path.read_bytes() if content is None else content)
        # The decoder would convert the values to sRGB by a profile, so it is told that they are that already.
        for place in profiles:
            data[place : place + 7] = b"\1\0\0" + (_CMYK if is_cmyk else _GRAY if channels < 3 else _SRGB)
        values = imagecodecs.jpeg2k_decode(data, planar=False, numthreads=thread_count())
        values = full_range(values, 2**bits - 1) if bits < 8 and not (is_signed or as_indices) else values
        return cmyk_to_rgb(values, path) if is_cmyk else values

    exif = next((boxes[key][16:] for key in _EXIF if key in boxes), b"")
    attrs: dict[str, Any] = carried(tags_in(exif), boxes.get(_XMP, b"")[16:], boxes.get(_IPTC, b"")[16:])
    if bits > 8 and bits % 8 and not is_signed:
        attrs |= depth_attrs(bits) or {"reflectance_scale": 2**bits - 1}
    attrs |= present(icc_profile=not is_cmyk and profile)
    if len(density := boxes.get(b"resc") or boxes.get(b"resd", b"")) == 10:
        down, down_by, across, across_by, down_power, across_power = struct.unpack(">4H2b", density)
        per_metre = (across * 10.0**across_power / (across_by or 1), down * 10.0**down_power / (down_by or 1))
        attrs |= present(dpi=valid_dpi(dots * UNITS_PER_INCH["m"] for dots in per_metre))
    # Each entry is a channel, its type and its colour. Types 1 and 2 are opacities.
    types = boxes.get(b"cdef", b"")[5::6]
    has_alpha = channels in (2, 4) and bool({1, 2} & set(types)) and not is_cmyk
    return Picture(path, (bottom - top, right - left), dtype, decode, attrs, has_alpha=has_alpha)


def write_jpeg2000(cube: xr.DataArray, path: Path) -> None:
    """Write a gray or RGB picture as a lossless JP2. Tiles are encoded apart, and joined."""
    height, width = cube.shape[:2]
    down, across = (
        next((side for side in TILE_SIDES if side < size and not 0 < size % side < MIN_TILE_SIDE), size)
        for size in (height, width)
    )
    tiles = list(product(runs(slice(0, height), down), runs(slice(0, width), across)))
    with path.open("wb") as file:
        file.write(_header_boxes(cube) + b"\0\0\0\0jp2c")  # Without a length, a box runs to the end.
        for index, window in enumerate(tracked(tiles, "Saving", len(tiles))):
            block = np.ascontiguousarray(read_block(cube, *window))
            options: dict[str, Any] = {"codecformat": "j2k", "planar": False, "numthreads": thread_count()}
            stream = bytearray(imagecodecs.jpeg2k_encode(block, level=0, reversible=True, **options))
            start = 2
            while stream[start : start + 2] not in (_COMMENT, _TILE_PART):
                start += 2 + int.from_bytes(stream[start + 2 : start + 4])
            if not index:
                struct.pack_into(">6I", stream, 8, width, height, 0, 0, across, down)
                history = cube.attrs.get("history", "").encode("latin-1", "backslashreplace")[-65000:]
                file.write(stream[:start] + _COMMENT + struct.pack(">HH", len(history) + 4, 1) + history)
            start = stream.index(_TILE_PART, start)
            struct.pack_into(">H", stream, start + 4, index)
            file.write(stream[start:-2])
        file.write(_END)


def _box(kind: bytes, *content: bytes) -> bytes:
    return (8 + sum(map(len, content))).to_bytes(4) + kind + b"".join(content)


def _header_boxes(cube: xr.DataArray) -> bytes:
    """All that comes before the code stream. Readers that know no profiles go by the first colour box."""
    header = [
        _box(b"ihdr", struct.pack(">IIHBBBB", *cube.shape, 8 * cube.dtype.itemsize - 1, 7, 0, 0)),
        _box(b"colr", b"\1\0\0", _SRGB if cube.shape[2] == 3 else _GRAY),
        _box(b"colr", b"\2\0\0", cube.attrs["icc_profile"]),
    ]
    if dpi := cube.attrs.get("dpi"):
        # Dots a metre, as a fraction with 254 below, times a power of ten.
        powers = [int(np.floor(np.log10(65535 / dots))) for dots in dpi[::-1]]
        above = [round(dots * 10**power) for dots, power in zip(dpi[::-1], powers, strict=True)]
        density = struct.pack(">4H2b", above[0], 254, above[1], 254, *(4 - power for power in powers))
        header.append(_box(b"res ", _box(b"resc", density), _box(b"resd", density)))
    tags = {_XMP: bytes_in(cube, "xmp"), _IPTC: bytes_in(cube, "iptc"), _EXIF[0]: bytes_in(cube, "exif")}
    boxes = [_box(b"jP  ", b"\r\n\x87\n"), _box(b"ftyp", b"jp2 \0\0\0\0jp2 "), _box(b"jp2h", *header)]
    return b"".join(boxes + [_box(b"uuid", key, content) for key, content in tags.items() if content])
