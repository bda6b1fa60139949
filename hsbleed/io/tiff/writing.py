"""Writing a TIFF like the one that a cube came from, or a volume of such pages."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
import tifffile
import xarray as xr
from PIL import ExifTags, TiffTags

from hsbleed.core.room import byte_count
from hsbleed.core.tiles import lazy_values, read_block, thread_count
from hsbleed.io.common.depth import bits_of, check_depth
from hsbleed.io.common.exif import BIG_HEADER, CLASSIC_HEADER, POINTERS, tags_in, with_directories_written
from hsbleed.io.common.history import SOFTWARE
from hsbleed.io.common.metadata import MEANING, assembled, bytes_in, description_of
from hsbleed.io.common.raw import Layout, gathered, write_values
from hsbleed.io.tiff.gdal import gdal_tags
from hsbleed.io.tiff.page import HISTORY_TAG, IPTC_TAG, OUR_TAG, XMP_TAG

# Bytes in a strip of a written file: small enough for viewers that load a strip whole.
STRIP_BYTES = 2**20
# Offsets of 32 bits reach 4 GB, and LZW may swell noise by half.
LARGEST_CLASSIC, LARGEST_CLASSIC_PACKED = 2**32 - 2**26, 2**32 * 5 // 8

_Tag = ExifTags.Base
_PREDICTED = ("lzw", "deflate", "zstd", "lzma")


@contextmanager
def tiff_writer(path: Path, is_big: bool) -> Iterator[tuple[tifffile.TiffWriter, IO[bytes]]]:
    """A writer of a little-endian TIFF, and its file."""
    with path.open("w+b") as file, tifffile.TiffWriter(file, bigtiff=is_big, byteorder="<") as writer:
        yield writer, file


def write_tiff(cube: xr.DataArray, path: Path) -> None:
    """Write a TIFF with the layout, the depth, the lossless compression and the tags of the cube's own."""
    size = cube.nbytes // cube.shape[2] * (cube.shape[2] + ("alpha" in cube.coords))
    is_big = size > (LARGEST_CLASSIC_PACKED if cube.attrs.get("compression") else LARGEST_CLASSIC)
    with tiff_writer(path, is_big) as (writer, file):
        _write(cube, writer, file)


def write_volume(pages: Iterable[xr.DataArray], labels: list[str], size: int, path: Path) -> None:
    """Write an image a page, holding one at a time. Their values take `size` bytes in all."""
    with tiff_writer(path, size > LARGEST_CLASSIC_PACKED) as (writer, file):
        for index, (cube, label) in enumerate(zip(pages, labels, strict=True)):
            tags: dict[int, Any] = {_Tag.PageNumber: (TiffTags.SHORT, (index, len(labels)))}
            tags |= {_Tag.PageName: (TiffTags.ASCII, label.encode())} if label else {}
            # The bands of a page stay together, as its channels.
            layout = "chunky" if cube.attrs.get("tiff_layout", "chunky") == "chunky" else "planar"
            _write(cube.assign_attrs(tiff_layout=layout), writer, file, tags)


def _write(
    cube: xr.DataArray, writer: tifffile.TiffWriter, file: IO[bytes], page_tags: dict[int, Any] | None = None
) -> None:
    lines, samples, bands = cube.shape
    is_plain_rgb = bands == 3 and "wavelength" not in cube.coords
    kind = cube.attrs.get("tiff_layout", "chunky" if is_plain_rgb else "pages")
    has_alpha = "alpha" in cube.coords
    kind = "chunky" if has_alpha else "pages" if bands == 1 else kind
    extras = list(cube.attrs.get("extra_samples", []))
    if len(extras) != bands - 3 or list(cube.coords.get("band_number", [])[:3]) != [1, 2, 3]:
        extras = []
    is_rgb = kind != "pages" and (bands == 3 or bool(extras))
    extras = extras if is_rgb or kind == "pages" else ["unspecified"] * (bands - 1)
    extras += ["assocalpha" if cube.attrs.get("premultiplied") else "unassalpha"] * has_alpha
    channels, bits, dpi = bands + has_alpha, bits_of(cube), cube.attrs.get("dpi")
    # tifffile compresses only whole bytes.
    compression = None if bits else cube.attrs.get("compression") or None
    if compression not in (None, "packbits", *_PREDICTED):  # Another program's attribute of that name.
        compression = "deflate"
    row_bytes = byte_count((samples, channels if kind == "chunky" else 1), cube.dtype)
    options: dict[str, Any] = {
        "photometric": "rgb" if is_rgb else "minisblack",
        "planarconfig": {"chunky": "contig", "planar": "separate"}.get(kind),
        "extrasamples": extras if extras and kind != "pages" else None,
        "rowsperstrip": max(1, STRIP_BYTES // row_bytes),
        "subfiletype": tifffile.FILETYPE.PAGE if page_tags else None,
        "resolution": dpi and tuple(dpi),
        "resolutionunit": "inch" if dpi else None,
        "iccprofile": cube.attrs.get("icc_profile"),
        "metadata": None,
        **tag_options(cube, writer, file, page_tags or {}, 1 if kind == "pages" else bands),
    }
    values = _with_alpha_as_band(cube) if has_alpha else cube
    interleave = "bip" if kind == "chunky" else "bsq"
    if compression or bits:
        check_depth(stored := gathered(values, interleave), cube)
        is_predicted = compression in _PREDICTED and cube.dtype.kind != "f" and cube.dtype.itemsize < 8
        options |= {"compression": compression, "predictor": is_predicted, "maxworkers": thread_count()}
        writer.write(stored, bitspersample=bits, **options)
        return
    # With no data, tifffile lays the file out and leaves a hole for the values.
    shape = values.shape if kind == "chunky" else (channels, lines, samples)
    hole = writer.write(shape=shape, dtype=cube.dtype, returnoffset=True, **options)
    assert hole is not None
    layout = Layout((lines, samples, channels), cube.dtype.newbyteorder("<"), interleave, hole[0])
    write_values(values, file, layout)


def tag_options(
    cube: xr.DataArray, writer: tifffile.TiffWriter, file: IO[bytes], own: dict[int, Any], channels: int
) -> dict[str, Any]:
    """The keywords for the descriptive tags. The directories that they point to go into `file` now."""
    tags = tags_in(bytes_in(cube, "exif")) | own
    tags = with_directories_written(tags, file, BIG_HEADER if writer.tiff.is_bigtiff else CLASSIC_HEADER)
    texts = json.loads(cube.attrs.get("text_chunks", "{}"))
    for keyword, code in {"Author": _Tag.Artist, "Copyright": _Tag.Copyright}.items():
        if keyword in texts:
            tags.setdefault(code, (TiffTags.ASCII, texts[keyword].encode()))
    # A stack is marked as such, so that it is not read back as pages.
    marked = cube.assign_attrs(tiff_layout="pages") if channels < cube.shape[2] else cube
    ours = description_of(marked, MEANING if marked is cube else (*MEANING, "tiff_layout")).encode()
    history = cube.attrs.get("history", "").encode(errors="replace")
    caption = tags.pop(_Tag.ImageDescription, (0, texts.get("Description", "").encode()))[1]
    software = tags.pop(_Tag.Software, (0, b""))[1]
    texts = {
        OUR_TAG: ours if caption else b"",
        HISTORY_TAG: history,
        _Tag.ProcessingSoftware: SOFTWARE.encode() if software else b"",
    }
    tags |= {code: (TiffTags.ASCII, text) for code, text in texts.items() if text}
    blocks = {XMP_TAG: (TiffTags.BYTE, "xmp"), IPTC_TAG: (TiffTags.UNDEFINED, "iptc")}
    tags |= {
        code: (kind, bytes_in(cube, name)) for code, (kind, name) in blocks.items() if cube.attrs.get(name)
    }
    return {
        "description": caption or ours or history or None,
        "software": software or SOFTWARE,
        "extratags": [_extra_tag(code, *tag) for code, tag in tags.items()] + gdal_tags(cube, channels),
    }


def _extra_tag(code: int, kind: int, value: Any) -> tuple[Any, ...]:
    if not isinstance(value, bytes | tuple):
        value = (value,)
    count = len(value)
    if kind in (TiffTags.RATIONAL, TiffTags.SIGNED_RATIONAL):
        value = tuple(part for ratio in value for part in (ratio.numerator, ratio.denominator))
    # tifffile writes a pointer only if it is given by its name.
    return tifffile.TIFF.TAGS[code] if code in POINTERS else int(code), kind, count, value, True


def _with_alpha_as_band(cube: xr.DataArray) -> xr.DataArray:
    alpha = cube["alpha"].transpose("y", "x").values

    def read(rows: slice, columns: slice, bands: slice) -> np.ndarray:
        opacity = alpha[rows, columns]
        if cube.dtype.kind == "f" and alpha.dtype.kind == "u":
            opacity = opacity / np.iinfo(alpha.dtype).max
        return np.dstack([read_block(cube, rows, columns), opacity.astype(cube.dtype)])[..., bands]

    return assembled(lazy_values(read, (*cube.shape[:2], cube.shape[2] + 1), cube.dtype), {}, cube.attrs)
