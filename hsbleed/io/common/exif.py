"""EXIF and the descriptive tags of TIFF, which are one structure, and the XMP and IPTC that go with them."""

import io
import re
import struct
from contextlib import suppress
from typing import IO, Any

from PIL import ExifTags, TiffTags
from PIL.TiffImagePlugin import ImageFileDirectory_v2

from hsbleed.core.errors import ignoring_warnings
from hsbleed.io.common.grid import valid_dpi
from hsbleed.io.common.metadata import as_text
from hsbleed.io.common.picture import Turn, turn_of

# The type and the value of each tag, by its code. The value of a pointer is the directory that it leads to.
Tags = dict[int, tuple[int, Any]]

_Tag = ExifTags.Base
CLASSIC_HEADER = b"II*\0\x08\0\0\0"
BIG_HEADER = b"II+\0\x08\0\0\0" + bytes(8)
IFD8 = 18
PHOTOSHOP_IPTC = 0x0404
POINTERS = (ExifTags.IFD.Exif, ExifTags.IFD.GPSInfo, ExifTags.IFD.Interop)
# Of the first directory, text is kept and so are these. The rest says how the pixels were stored.
_DESCRIPTIVE: set[int] = {_Tag.PageNumber, _Tag.WhitePoint, _Tag.PrimaryChromaticities, _Tag.Rating}
_DESCRIPTIVE |= {_Tag.XPTitle, _Tag.XPComment, _Tag.XPAuthor, _Tag.XPKeywords, _Tag.XPSubject, *POINTERS}
# Text that has an attribute of its own (GeoTIFF, GDAL, history, our description), and sizes that go stale.
_NOT_CARRIED = {700, 33723, 34737, 42112, 42113, 37395, 65112, _Tag.ExifImageWidth, _Tag.ExifImageHeight}
_XMP_ORIENTATION = re.compile(rb"""(tiff:Orientation(?:\s*=\s*["']|>\s*))[2-8]""")


def _directory(file: IO[bytes], header: bytes, offset: int | None, group: int | None = None) -> Tags:
    """Whatever can be read of a directory. A damaged tag is skipped."""
    # Pillow knows a BigTIFF only by its little-endian header, and takes the byte order apart.
    is_big = 43 in header[2:4]
    stored = ImageFileDirectory_v2(BIG_HEADER if is_big else header[:8], prefix=header[:2], group=group)
    file.seek(start := stored.next if offset is None else offset)
    stored.load(file)
    tags = Tags()
    for code, place in _wide_pointers(file, start, header).items() if is_big else ():
        stored.tagtype[code], stored[code] = TiffTags.LONG8, place
    for code in stored:
        with suppress(Exception):  # Pillow raises errors of every type on damaged tags.
            kind, value = stored.tagtype[code], stored[code]
            if code in POINTERS:
                # Only the EXIF directory leads further, so no chain can be endless.
                if group is None or (group, code) == (ExifTags.IFD.Exif, ExifTags.IFD.Interop):
                    tags[code] = TiffTags.LONG, _directory(file, header, value, code)
            else:
                # Pillow reads text as Latin-1, and would write all but ASCII as question marks.
                tag = kind, value.encode("latin-1") if isinstance(value, str) else value
                _packed({code: tag}, CLASSIC_HEADER, 0, group)
                tags[code] = tag
    return tags


def _wide_pointers(file: IO[bytes], start: int, header: bytes) -> dict[int, int]:
    """The pointers of the type IFD8 in a directory of a BigTIFF, which Pillow leaves out."""
    order = "<" if header.startswith(b"II") else ">"
    file.seek(start)
    (count,) = struct.unpack(order + "Q", file.read(8))
    entries = struct.iter_unpack(order + "HHQQ", file.read(20 * min(count, 2**16)))
    return {code: place for code, kind, _, place in entries if kind == IFD8 and code in POINTERS}


def tags_in(source: bytes | IO[bytes], offset: int | None = None) -> Tags:
    """The tags of EXIF data, or of the directory at `offset` in a TIFF. Empty if they cannot be read."""
    file = io.BytesIO(source.removeprefix(b"Exif\0\0")) if isinstance(source, bytes) else source
    with suppress(Exception), ignoring_warnings():
        file.seek(0)
        return _directory(file, file.read(8), offset)
    return {}


def turn_in(tags: Tags) -> Turn:
    """The turn that makes the picture upright."""
    return turn_of(tags.get(_Tag.Orientation, (0, 1))[1])


def dpi_in(tags: Tags) -> tuple[float, ...] | None:
    """The resolution that EXIF data state. A camera's 72 only stands for "unknown"."""
    units = {2: 1, 3: 2.54}.get(tags.get(_Tag.ResolutionUnit, (0, 2))[1], 0)
    with suppress(KeyError, TypeError):
        dpi = valid_dpi(float(tags[code][1]) * units for code in (_Tag.XResolution, _Tag.YResolution))
        return None if dpi == (72, 72) else dpi
    return None


def carried(tags: Tags, xmp: bytes | None = None, iptc: bytes | None = None) -> dict[str, str]:
    """The attributes for the tags that still hold once a picture is upright and restored."""
    kept: Tags = {
        code: (kind, {key: tag for key, tag in value.items() if key not in _NOT_CARRIED})
        if code in POINTERS
        else (kind, value)
        for code, (kind, value) in tags.items()
        if (kind == TiffTags.ASCII or code in _DESCRIPTIVE) and code not in _NOT_CARRIED and value
    }
    for code in _Tag.Software, _Tag.ProcessingSoftware:
        if code in kept and kept[code][1].startswith(b"hsbleed"):
            del kept[code]
    attrs = {"exif": exif_bytes(kept), "xmp": _XMP_ORIENTATION.sub(rb"\g<1>1", xmp or b""), "iptc": iptc}
    return {name: as_text(value) for name, value in attrs.items() if value}


def _packed(tags: Tags, header: bytes, offset: int, group: int | None) -> bytes:
    directory = ImageFileDirectory_v2(header, group=group)
    for code, (kind, value) in tags.items():
        directory.tagtype[code], directory[code] = kind, value
    return directory.tobytes(offset)


def with_directories_written(tags: Tags, file: IO[bytes], header: bytes) -> Tags:
    """Append the directories that `tags` point to. Gives the tags with offsets in their place."""
    placed = dict(tags)
    for code in filter(tags.__contains__, POINTERS):
        offset = _append(with_directories_written(tags[code][1], file, header), file, header, code)
        placed[code] = TiffTags.LONG8 if header[2] == 43 else TiffTags.LONG, offset
    return placed


def _append(tags: Tags, file: IO[bytes], header: bytes, group: int | None) -> int:
    file.write(b"\0" * (file.seek(0, io.SEEK_END) % 2))
    offset = file.tell()
    file.write(_packed(tags, header, offset, group))
    return offset


def exif_bytes(tags: Tags) -> bytes:
    """EXIF data as a PNG holds them; empty for no tags."""
    if not tags:
        return b""
    file = io.BytesIO(CLASSIC_HEADER)
    first = _append(with_directories_written(tags, file, CLASSIC_HEADER), file, CLASSIC_HEADER, None)
    return CLASSIC_HEADER[:4] + first.to_bytes(4, "little") + file.getvalue()[8:]


def iptc_in_photoshop(resources: bytes) -> bytes:
    """The IPTC record among Photoshop's resources, or what is such a record by itself."""
    if resources.startswith(b"\x1c"):
        return resources
    if (start := resources.find(b"8BIM" + PHOTOSHOP_IPTC.to_bytes(2)) + 6) < 6:
        return b""
    start += (int.from_bytes(resources[start : start + 1]) + 2) // 2 * 2  # Past its name, of an even length.
    return resources[start + 4 : start + 4 + int.from_bytes(resources[start : start + 4])]


def iptc_as_photoshop(iptc: bytes) -> bytes:
    """An IPTC record as one of Photoshop's resources, which is how JPEG and PNG hold it."""
    return struct.pack(">4sHxxI", b"8BIM", PHOTOSHOP_IPTC, len(iptc)) + iptc + bytes(len(iptc) % 2)
