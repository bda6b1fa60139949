"""JPEG: its true height, missing data, the kinds that Pillow lacks, and writing in strips."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import xarray as xr
from PIL import Image

from hsbleed.core.cube import name_of
from hsbleed.core.errors import InputError
from hsbleed.core.progress import tracked
from hsbleed.core.tiles import read_block, runs
from hsbleed.io.common.depth import depth_attrs
from hsbleed.io.common.exif import iptc_as_photoshop
from hsbleed.io.common.faults import damaged, unsupported, warn
from hsbleed.io.common.limits import check_memory
from hsbleed.io.common.metadata import bytes_in
from hsbleed.io.common.picture import Picture
from hsbleed.io.images.pillow_formats import open_with_pillow

# Markers: the kinds of frame, and then the others.
BASELINE, EXTENDED, PROGRESSIVE, LOSSLESS, JPEG_LS = 0xC0, 0xC1, 0xC2, 0xC3, 0xF7
SCAN, END, LINE_COUNT, RESTART_INTERVAL = 0xDA, 0xD9, 0xDC, 0xDD
_FRAMES = {*range(0xC0, 0xD0), JPEG_LS} - {0xC4, 0xC8, 0xCC}
_MARKER, _RESTART = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]"), re.compile(rb"\xff[\xd0-\xd7]")
# What a decoder puts in place of the blocks that it has no data for.
MISSING_LEVEL = 128
_FILLER = b"\x5a" * 64
# The side of the largest block, with the pixels around it that share its colour samples.
LAST_BLOCK = 18
COEFFICIENT_BITS = 14
MAX_SIDE, MAX_SEGMENT_BYTES = 65_500, 65_500
# A multiple of 8 rows of blocks, so that the numbers of the restart markers run on from strip to strip.
STRIP_ROWS = 256


def _segments(data: bytes) -> Iterator[tuple[int, int, int]]:
    """Each marker up to the end of the image, with the start and the end of its parameters."""
    end = 2
    while found := _MARKER.search(data, end):
        marker, start = found[0][1], found.end() + 2
        end = start if marker == END else found.end() + max(2, int.from_bytes(data[found.end() : start]))
        yield marker, start, end
        if marker == END:
            return


def _parameters(data: bytes, found: list[tuple[int, int, int]], wanted: int) -> list[bytes]:
    return [data[start:end] for marker, start, end in found if marker == wanted]


def open_jpeg(
    path: Path,
    content: bytes | None = None,
    *,
    size: tuple[int, int] | None = None,
    inverted_inks: bool = True,
) -> Picture:
    """The image at `path`, or `content` that lay within that file, which states its `size`."""
    data = path.read_bytes() if content is None else content
    found = list(_segments(data))
    kind, frame = next(((marker, start) for marker, start, _ in found if marker in _FRAMES), (0, 0))
    if not kind:
        raise damaged(path, "it holds no image")
    if kind not in (BASELINE, EXTENDED, PROGRESSIVE, LOSSLESS, 0xC9, 0xCA):
        raise unsupported(path, "JPEG-LS" if kind == JPEG_LS else "a rare kind of JPEG")
    stated, width = (int.from_bytes(data[at : at + 2]) for at in (frame + 1, frame + 3))
    # A sheet-fed scanner writes the header before it knows where the sheet ends.
    counted = [int.from_bytes(count) for count in _parameters(data, found, LINE_COUNT)]
    is_too_tall = size and size[1] == width and not 0 < stated <= size[0]
    height = size[0] if size and is_too_tall else counted[0] if counted else stated
    if height != stated:
        content = data = data[: frame + 1] + height.to_bytes(2) + data[frame + 3 :]
    if data[frame] != 8 or kind == LOSSLESS:
        return _deep_picture(path, data, (height, width), data[frame])
    picture = open_with_pillow(path, "jpeg", content, inverted_inks=inverted_inks)
    lacks_restarts = _lacks_restarts(data, found, frame)
    if kind == PROGRESSIVE and found[-1][0] == END and not _has_all_scans(data, found, data[frame + 5]):
        warn(f"{path} lacks some of its passes, and so some detail. It may be damaged: copy it again.")

    def decode() -> np.ndarray:
        values = picture.decode()
        # A folder holds many pictures at once, so their files are read again and not kept.
        if lacks_restarts or _lacks_data(path, content or path.read_bytes(), values, kind):
            raise damaged(path, "part of its image data is missing")
        return values

    return replace(picture, decode=decode)


def _deep_picture(path: Path, data: bytes, size: tuple[int, int], bits: int) -> Picture:
    """A JPEG of 12 bits, or a lossless one."""

    def decode() -> np.ndarray:
        check_memory(path, 6 * size[0] * size[1])
        return imagecodecs.jpeg8_decode(data)

    if not data.rstrip(b"\0").endswith(bytes([0xFF, END])):
        raise damaged(path, "it ends before the image does")
    return Picture(path, size, np.dtype("u1" if bits <= 8 else "u2"), decode, depth_attrs(bits))


def _lacks_restarts(data: bytes, found: list[tuple[int, int, int]], frame: int) -> bool:
    """Whether a JPEG of one scan has fewer restart markers than its size needs."""
    intervals = [int.from_bytes(count) for count in _parameters(data, found, RESTART_INTERVAL)]
    scans = [index for index, (marker, *_) in enumerate(found[:-1]) if marker == SCAN]
    if len(scans) != 1 or not intervals or not intervals[-1]:
        return False
    sampling = data[frame + 7 : frame + 6 + 3 * data[frame + 5] : 3] if data[frame + 5] > 1 else b"\x11"
    down = -(-int.from_bytes(data[frame + 1 : frame + 3]) // (8 * max(one & 15 for one in sampling)))
    across = -(-int.from_bytes(data[frame + 3 : frame + 5]) // (8 * max(one >> 4 for one in sampling)))
    markers = _RESTART.findall(data, found[scans[0]][2], found[scans[0] + 1][1])
    return (len(markers) + 1) * intervals[-1] < down * across


def _has_all_scans(data: bytes, found: list[tuple[int, int, int]], channels: int) -> bool:
    """Whether the scans of a progressive JPEG give every bit of all 64 coefficients of each channel."""
    bits = 0
    for scan in _parameters(data, found, SCAN):
        (first, last), (high, low) = scan[-3:-1], divmod(scan[-1], 16)
        bits += scan[0] * (last - first + 1) * ((high or COEFFICIENT_BITS) - low)
    return bits >= COEFFICIENT_BITS * 64 * channels


def _lacks_data(path: Path, data: bytes, values: np.ndarray, kind: int) -> bool:
    """The decoder does not report missing data. But only then do extra bytes after the data change pixels."""
    # Without this sign a sequential JPEG is complete, and a second decoding would double the time.
    has_gray = (np.atleast_3d(values)[3::8, 3::8] == MISSING_LEVEL).all(axis=2)
    is_suspect = kind == PROGRESSIVE or (kind < PROGRESSIVE and (has_gray[:, 1:] & has_gray[:, :-1]).any())
    if not is_suspect:
        return False
    pieces, done = list[bytes](), 0
    for (marker, _, start), (_, following, _) in pairwise(_segments(data)):
        if marker == SCAN:
            coded = _RESTART.sub(lambda restart: _FILLER + restart[0], data[start : following - 4])
            pieces += [data[done:start], coded.rstrip(b"\xff"), _FILLER]
            done = following - 4
    padded = open_with_pillow(path, "jpeg", b"".join([*pieces, data[done:]])).decode()
    # Some encoders leave out the last bits if they are zero.
    padded[-LAST_BLOCK:, -LAST_BLOCK:] = values[-LAST_BLOCK:, -LAST_BLOCK:]
    return not np.array_equal(padded, values)


def write_jpeg(cube: xr.DataArray, path: Path, quality: int) -> None:
    """Write an 8-bit gray or RGB picture. Strips are encoded apart, and joined by restart markers."""
    if max(cube.shape[:2]) > MAX_SIDE:
        raise InputError(
            f"{name_of(cube)} is too large for JPEG, which ends at {MAX_SIDE:,} pixels. Use .tif."
        )
    parts = runs(slice(0, len(cube)), STRIP_ROWS)
    options = {"quality": quality, "subsampling": 0, "restart_marker_rows": 1, **_metadata_options(cube)}
    with path.open("wb") as file:
        for rows in tracked(parts, "Saving", len(parts)):
            block = read_block(cube, rows)
            image = Image.fromarray(block if block.shape[2] > 1 else block[..., 0])
            image.save(strip := io.BytesIO(), "JPEG", **options)
            data = bytearray(strip.getvalue()[:-2])
            places = {marker: (start, end) for marker, start, end in _segments(bytes(data))}
            data[places[BASELINE][0] + 1 : places[BASELINE][0] + 3] = len(cube).to_bytes(2)
            file.write(b"\xff\xd7" + data[places[SCAN][1] :] if rows.start else data)
        file.write(bytes([0xFF, END]))


def _metadata_options(cube: xr.DataArray) -> dict[str, Any]:
    """Pillow's options for the profile, the resolution, the tags and the history."""
    texts = {name: bytes_in(cube, name) for name in ("exif", "xmp", "iptc")}
    texts["history"] = cube.attrs.get("history", "").encode(errors="replace")
    for name in [name for name, text in texts.items() if len(text) > MAX_SEGMENT_BYTES]:
        warn(f"The {name} data are too long for a JPEG, and are left out. TIFF, PNG and JPEG 2000 keep them.")
        texts[name] = b""
    options = {key: cube.attrs[key] for key in ("icc_profile", "dpi") if key in cube.attrs}
    if texts["iptc"]:
        resources = b"Photoshop 3.0\0" + iptc_as_photoshop(texts["iptc"])
        options["extra"] = b"\xff\xed" + (len(resources) + 2).to_bytes(2) + resources
    return options | {
        "exif": texts["exif"] and b"Exif\0\0" + texts["exif"],
        "xmp": texts["xmp"],
        "comment": texts["history"],
    }
