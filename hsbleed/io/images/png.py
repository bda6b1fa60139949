"""PNG at any depth. The chunks are handled here, because Pillow cuts 16-bit colour to 8 bits."""

import os
import struct
import zlib
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import imagecodecs
import numpy as np
import xarray as xr
from isal import isal_zlib

from hsbleed.core.cube import as_stored
from hsbleed.core.errors import InputError
from hsbleed.core.tiles import in_parallel, read_block, strips
from hsbleed.io.common.depth import bits_of, check_depth, depth_attrs, lazily_mapped
from hsbleed.io.common.exif import turn_in
from hsbleed.io.common.faults import damaged
from hsbleed.io.common.limits import BEST_DEFLATE_RATIO, check_memory
from hsbleed.io.common.metadata import bytes_in
from hsbleed.io.common.picture import Picture, is_gray_palette, profile_for
from hsbleed.io.common.text import LONGEST_TEXT
from hsbleed.io.images.png_text import OUR_KEYWORD, TEXT_CHUNKS, tags_and_attrs, text_chunks, text_in

MAGIC = b"\x89PNG\r\n\x1a\n"
INCHES_A_METRE = 1 / 0.0254

_CHANNELS = {0: 1, 4: 2, 2: 3, 6: 4}  # by colour type
_PALETTE = 3
_NO_FILTER, _FILTER_UP = 0, 2
_ZLIB_HEADER = b"\x78\x01"
# How a file without an ICC profile says what its colours mean.
_COLOUR_CHUNKS = (b"gAMA", b"cHRM", b"sRGB")


def _chunks_of(path: Path) -> tuple[dict[bytes, bytes], dict[str, str]]:
    """The chunks that describe the image by their types, and its texts by their keywords."""
    chunks: dict[bytes, bytes] = {}
    texts: dict[str, str] = {}
    with path.open("rb") as file:
        file.seek(len(MAGIC))
        while len(head := file.read(8)) == 8:
            length, kind = struct.unpack(">I4s", head)
            if kind == b"IEND":
                return chunks, texts
            chunks[kind] = data = file.read(length) if kind != b"IDAT" and length <= LONGEST_TEXT else b""
            if kind in TEXT_CHUNKS and data and sum(map(len, texts.values())) < LONGEST_TEXT:
                texts |= text_in(kind, data)
            file.seek(length - len(data) + 4, os.SEEK_CUR)
    raise damaged(path, "it ends before the image does")


def open_png(path: Path) -> Picture:
    """A PNG, with its palette looked up and fewer than 8 bits scaled to 8."""
    chunks, texts = _chunks_of(path)
    tags, attrs = tags_and_attrs(texts, chunks.get(b"eXIf", b""))
    width, height, depth, colour_type = struct.unpack(">IIBB", chunks[b"IHDR"][:10])
    palette = np.frombuffer(chunks.get(b"PLTE", b""), "u1").reshape(-1, 3)
    # What we spread over 16 bits for other programs to show, we read as the values that it was.
    description = texts.get(OUR_KEYWORD, "")
    bits = chunks.get(b"sBIT", b"\0")[0]
    shift = 16 - bits if depth == 16 and f'"bits": {bits}' in description and depth_attrs(bits) else 0

    def decode() -> np.ndarray:
        if height * width * depth / 8 > path.stat().st_size * BEST_DEFLATE_RATIO:
            raise damaged(path, f"it is too small to hold {width} x {height} pixels")
        check_memory(path, height * width * _CHANNELS.get(colour_type, 3) * max(1, depth // 8))
        values = imagecodecs.png_decode(path.read_bytes())
        if colour_type == _PALETTE and is_gray_palette(palette, attrs.get("icc_profile")):
            return np.delete(values, [1, 2], axis=2)
        return values >> shift if shift else values

    attrs |= depth_attrs(bits) if shift else {}
    if profile := chunks.get(b"iCCP"):
        attrs["icc_profile"] = zlib.decompressobj().decompress(profile.partition(b"\0")[2][1:], LONGEST_TEXT)
    if colour := {kind.decode(): chunks[kind].hex() for kind in _COLOUR_CHUNKS if kind in chunks}:
        attrs["png_colour"] = colour
    if (density := chunks.get(b"pHYs", b""))[8:] == b"\1" and any(density[:4]) and any(density[4:8]):
        attrs["dpi"] = tuple(_as_dpi(dots) for dots in struct.unpack(">II", density[:8]))
    dtype = np.dtype("u2" if depth == 16 else "u1")
    return Picture(path, (height, width), dtype, decode, attrs, turn_in(tags), description=description)


def _as_dpi(dots_a_metre: int) -> float:
    dpi = dots_a_metre / INCHES_A_METRE
    return float(round(dpi)) if round(round(dpi) * INCHES_A_METRE) == dots_a_metre else dpi


def fits_png(cube: xr.DataArray) -> bool:
    """Whether a PNG can hold the cube's values exactly."""
    return cube.shape[2] in (1, 3) and cube.dtype in (np.uint8, np.uint16)


def as_png(cube: xr.DataArray, path: Path) -> xr.DataArray:
    """`cube` if it `fits_png`. The floats of `to_rgb` and `to_gray` are a picture, and become 8 bits."""
    if cube.attrs.get("rendered") and cube.dtype.kind == "f":
        cube = lazily_mapped(cube, lambda block: as_stored(np.nan_to_num(block) * 255, np.dtype("u1")), "u1")
        cube.attrs.pop("reflectance_scale", None)
    if not fits_png(cube):
        raise InputError(
            f"{path} cannot hold {cube.shape[2]} bands of {cube.dtype}: PNG takes 1 or 3 bands of uint8 "
            "or uint16. Save it as .tif or .hdr, or make a picture of it with hsbleed export."
        )
    return cube


def packed_rows(cube: xr.DataArray) -> Iterator[bytes]:
    """The filtered and compressed rows of a cube that `fits_png`, as PNG and PDF hold them, in pieces."""
    alpha = cube["alpha"].transpose("y", "x").values if "alpha" in cube.coords else None

    def packed(rows: slice) -> tuple[np.ndarray, bytes]:
        block = read_block(cube, rows)
        if alpha is not None:
            block = np.dstack([block, alpha[rows].astype(block.dtype)])
        if bits := bits_of(cube):
            check_depth(block, cube)
            block = block << (16 - bits) | block >> (2 * bits - 16)
        lines = np.ascontiguousarray(block, f">u{cube.dtype.itemsize}").reshape(len(block), -1).view("u1")
        filtered = np.empty((len(lines), 1 + lines.shape[1]), "u1")
        filtered[0, 0], filtered[0, 1:], filtered[1:, 0] = _NO_FILTER, lines[0], _FILTER_UP
        np.subtract(lines[1:], lines[:-1], out=filtered[1:, 1:])
        # ISA-L packs scans about as tightly as zlib does, in a fraction of the time.
        packer = isal_zlib.compressobj(2, wbits=-15)
        ending = isal_zlib.Z_FINISH if rows.stop == len(cube) else isal_zlib.Z_SYNC_FLUSH
        return filtered, packer.compress(filtered) + packer.flush(ending)

    parts, checksum = strips(cube.shape), 1
    yield _ZLIB_HEADER
    for filtered, piece in in_parallel(packed, parts, "Saving" if parts[1:] else None):
        checksum = isal_zlib.adler32(filtered, checksum)
        yield piece
    yield struct.pack(">I", checksum)


def write_png(cube: xr.DataArray, path: Path, *, palette: np.ndarray | None = None) -> None:
    """Write a cube that `fits_png`. With a `palette` of RGB or RGBA rows, its one band holds the indices."""
    height, width, bands = cube.shape
    channels, size = bands + ("alpha" in cube.coords), cube.dtype.itemsize
    plain_type = next(code for code, count in _CHANNELS.items() if count == channels)
    colour_type = plain_type if palette is None else _PALETTE
    first = [(b"IHDR", struct.pack(">IIBBxxx", width, height, 8 * size, colour_type))]
    first += [(kind, data) for kind, data in _optional_chunks(cube, channels, palette) if data]
    with path.open("wb") as file:
        file.write(MAGIC)
        for kind, data in chain(first, ((b"IDAT", piece) for piece in packed_rows(cube)), [(b"IEND", b"")]):
            checksum = isal_zlib.crc32(data, zlib.crc32(kind))
            file.writelines([struct.pack(">I4s", len(data), kind), data, struct.pack(">I", checksum)])


def _optional_chunks(
    cube: xr.DataArray, channels: int, palette: np.ndarray | None
) -> Iterator[tuple[bytes, bytes]]:
    """The chunks between the header and the image. Those that the cube does not need may be empty."""
    if bits := bits_of(cube):
        yield b"sBIT", bytes([bits] * channels)
    for kind, data in cube.attrs.get("png_colour", {}).items():
        yield kind.encode(), bytes.fromhex(data)
    if profile := profile_for(cube):
        yield b"iCCP", b"ICC profile\0\0" + zlib.compress(profile)
    if dpi := cube.attrs.get("dpi"):
        yield b"pHYs", struct.pack(">IIB", *(round(dots * INCHES_A_METRE) for dots in dpi), 1)
    yield b"eXIf", bytes_in(cube, "exif")
    yield from text_chunks(cube)
    if palette is not None:
        yield b"PLTE", palette[:, :3].tobytes()
        yield b"tRNS", palette[:, 3:].tobytes()
