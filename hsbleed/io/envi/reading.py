"""Reading a cube: the layout that its header describes, checked against its data."""

import gzip
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from hsbleed.core.errors import InputError
from hsbleed.core.room import byte_count, room_for, size_text
from hsbleed.io.common.faults import damaged, reading, warn
from hsbleed.io.common.grid import numbered
from hsbleed.io.common.limits import BEST_DEFLATE_RATIO, check_size
from hsbleed.io.common.metadata import as_text, assembled, present
from hsbleed.io.common.raw import INTERLEAVES, Layout, mapped_values
from hsbleed.io.envi.bands import take_description
from hsbleed.io.envi.files import data_beside, header_beside
from hsbleed.io.envi.header import Header, read_header
from hsbleed.io.envi.selection import POSITIONS

DATA_TYPES = {
    1: "u1",
    2: "i2",
    3: "i4",
    4: "f4",
    5: "f8",
    6: "c8",
    9: "c16",
    12: "u2",
    13: "u4",
    14: "i8",
    15: "u8",
}
BYTE_ORDERS = ("little", "big")
# With no byte order stated, big-endian is used if it makes the values this many times smoother.
MIN_SMOOTHNESS_RATIO = 2
# Bytes before the values that are kept as a rig's own header. HySpex's largest take a third of this.
LARGEST_EMBEDDED = 64 * 2**20

LAYOUT_FIELDS: tuple[str, ...] = (
    "samples",
    "lines",
    "bands",
    "header offset",
    "data type",
    "interleave",
    "byte order",
)
LAYOUT_FIELDS += ("file compression", "major frame offsets", "minor frame offsets")


def envi_files(path: Path) -> tuple[Path, Path]:
    """The header and the data file, from the path of either."""
    if path.suffix.lower() == ".hdr":
        return path, data_beside(path, _layout_of(read_header(path)).end)
    if (header := header_beside(path)) is None:
        raise InputError(f"{path} has no ENVI header beside it. Put {path.stem}.hdr in the same folder.")
    return header, path


def read_envi(path: Path) -> xr.DataArray:
    """Open a cube lazily, from the path of its header or of its data."""
    header_path, data = envi_files(path)
    header = read_header(header_path)
    layout = _layout_of(header)
    size = data.stat().st_size
    with data.open("rb") as file:
        packed = file.read(3) == b"\x1f\x8b\x08"
    if packed and (size != layout.end or header.word("file compression") == "1"):
        content = _unpacked(data, layout, header_path)
        layout = _with_byte_order(layout, header, content)
        values = layout.view(content).astype(layout.dtype.newbyteorder("="), copy=False)
    else:
        _check_length(data, size, layout, header_path)
        content = np.memmap(data, "u1", "r")
        layout = _with_byte_order(layout, header, content)
        values = mapped_values(data, layout)
    is_big_endian = layout.dtype.str[0] == ">" or header.whole_number("byte order", 0)
    header.drop(*LAYOUT_FIELDS)
    coords, attrs = take_description(header, layout.shape[2])
    attrs |= {
        "interleave": layout.interleave,
        "byte_order": BYTE_ORDERS[is_big_endian],
        "envi_header": str(header),
        "envi_shape": list(layout.shape),
        **present(envi_encoding=header.encoding),
    }
    if 0 < layout.offset <= LARGEST_EMBEDDED:
        attrs["envi_embedded"] = as_text(content[: layout.offset].tobytes())
        attrs["envi_stored_as"] = [layout.dtype.name, layout.interleave, attrs["byte_order"]]
    cube = assembled(values, coords, attrs)
    return numbered(cube) if any(field.name in POSITIONS for field in header.fields) else cube


def _layout_of(header: Header) -> Layout:
    name = header.origin
    if re.search("(?i)tiff|jpeg|png|hdf|meta|library", file_type := header.word("file type")):
        raise InputError(
            f'{name} describes a file of the type "{file_type[:40]}", not a raw cube. '
            "Open that file itself, or export it as ENVI Standard."
        )
    shape = header.whole_number("lines"), header.whole_number("samples"), header.whole_number("bands")
    if (code := header.whole_number("data type")) not in DATA_TYPES:
        raise InputError(f'{name} says "data type = {code}", which is no ENVI type. Use 1 to 5 or 12 to 15.')
    check_size(name, shape, DATA_TYPES[code])
    interleave = header.word("interleave").lower() or ("bsq" if shape[2] == 1 else "")
    if interleave not in INTERLEAVES:
        fault = f'says "interleave = {interleave[:40]}"' if interleave else "does not give the interleave"
        raise InputError(f'{name} {fault}. Write "interleave = bsq", "bil" or "bip", as the rig saves it.')
    if (order := header.whole_number("byte order", 0)) > 1:
        raise InputError(
            f'{name} says "byte order = {order}". Write 0 for little-endian or 1 for big-endian.'
        )
    dtype = np.dtype(DATA_TYPES[code]).newbyteorder(">" if order else "<")
    offset = header.whole_number("header offset", 0)
    return Layout(shape, dtype, interleave, offset, _line_padding(header, interleave))


def _line_padding(header: Header, interleave: str) -> tuple[int, int]:
    major, minor = (header.numbers(f"{kind} frame offsets", 2) for kind in ("major", "minor"))
    if major is not None and minor is not None and not any(minor):
        if not any(major):
            return 0, 0
        if interleave != "bsq" and len(major) == 2 and all(0 <= n < 2**31 and n % 1 == 0 for n in major):
            return int(major[0]), int(major[1])
    raise InputError(
        f'{header.origin} has "frame offsets" of a kind that cannot be read. Export the cube without them.'
    )


def _check_length(data: Path, size: int, layout: Layout, header: Path) -> None:
    if size == layout.end:
        return
    lines, samples, bands = layout.shape
    held, described = size_text(size), size_text(layout.end)
    if held == described:
        held, described = f"{size} bytes", f"{layout.end} bytes"
    facts = (
        f"{data} holds {held}, but {header.name} describes {described} ({lines} lines x {samples} samples x "
        f"{bands} bands, {layout.dtype.name})."
    )
    if size < layout.end:
        raise InputError(f'{facts} The file may be cut short: copy it again, or correct "lines".')
    if (size - layout.end) % byte_count(layout.shape, layout.dtype) == 0:
        raise InputError(f'{facts} Correct "data type", "lines", "samples" or "bands" in the header.')
    warn(f'{facts} The rest is not read. If the picture looks wrong, check those sizes and "header offset".')


def _unpacked(data: Path, layout: Layout, header: Path) -> np.ndarray:
    if layout.end > data.stat().st_size * BEST_DEFLATE_RATIO:
        raise damaged(data, f"it cannot unpack to the {size_text(layout.end)} that {header.name} describes")
    content, size = room_for(data, (layout.end,), "u1"), 0
    with reading(data), gzip.open(data) as file:
        # Reading on to the end is what verifies the checksum.
        while size < 2 * layout.end and (piece := file.read(min(2**24, 2 * layout.end - size))):
            room = content[size : size + len(piece)]
            room[:] = np.frombuffer(piece, "u1", len(room))
            size += len(piece)
    _check_length(data, size, layout, header)
    return content


def _with_byte_order(layout: Layout, header: Header, content: np.ndarray) -> Layout:
    """If the header gives no byte order, use little-endian, unless big-endian is clearly smoother."""
    if "byte order" in header or layout.dtype.itemsize == 1:
        return layout
    lines, _, bands = layout.shape
    sample = layout.view(content)[:: 1 + lines // 8, :4096, :: 1 + bands // 8]
    if sample.shape[1] < 8 or sample.size < 64:
        return layout

    def roughness(order: str) -> float:
        # The bits of floats rise with their values, and unlike them are never NaN.
        counts = np.ascontiguousarray(sample).view(f"{order}u{layout.dtype.itemsize}").astype(float)
        return np.abs(np.diff(counts, axis=1)).mean() / max(np.abs(counts - counts.mean()).mean(), 1e-9)

    if roughness(">") * MIN_SMOOTHNESS_RATIO >= roughness("<"):
        return layout
    warn(
        f"{header.origin} gives no byte order, and its values make sense only as big-endian, so they were "
        'read so. Add "byte order = 1" to confirm it, or "byte order = 0".'
    )
    return replace(layout, dtype=layout.dtype.newbyteorder(">"))
