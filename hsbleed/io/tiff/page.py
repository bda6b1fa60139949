"""One page of a TIFF, with its values as they look: black is zero, and colours are RGB."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, PLANARCONFIG, RESUNIT, TiffFile

from hsbleed.core.errors import InputError
from hsbleed.core.room import room_for
from hsbleed.core.tiles import thread_count
from hsbleed.io.common.depth import depth_attrs, full_range
from hsbleed.io.common.exif import carried, iptc_in_photoshop, tags_in
from hsbleed.io.common.faults import damaged
from hsbleed.io.common.limits import check_size
from hsbleed.io.common.metadata import is_description, present
from hsbleed.io.common.picture import Picture, cmyk_to_rgb, is_gray_palette, turn_of

_READABLE = {PHOTOMETRIC[name] for name in ("MINISBLACK", "MINISWHITE", "RGB", "PALETTE", "SEPARATED")}
HISTORY_TAG, XMP_TAG, IPTC_TAG, PHOTOSHOP_TAG = 37395, 700, 33723, 34377
# A private tag for our description, where the image has a caption of its own.
OUR_TAG = 65112
# The tags of a caption, a page's name and its number.
_OF_ONE_IMAGE = (270, 285, 297)
# Artist and Copyright.
_RIGHTS = (315, 33432)
# Any other compression is lossy or holds single bits, and gives way to Deflate.
_LOSSLESS = {COMPRESSION[name]: name.lower() for name in ("LZW", "PACKBITS", "ZSTD", "LZMA")}
_UNITS_AN_INCH = {RESUNIT.INCH: 1, RESUNIT.CENTIMETER: 2.54}


def shape_of(page: Any) -> tuple[int, int, int]:
    """A page's lines, samples and channels, as stored."""
    return page.imagelength, page.imagewidth, page.samplesperpixel


def is_plain(page: Any) -> bool:
    """Whether the values need nothing done to them once they are unpacked."""
    return (
        page.photometric in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB)
        and page.bitspersample == 8 * page.dtype.itemsize
        and page.dtype not in (np.float16, np.bool_)
        and page.tags.valueof("Orientation", 1) == 1
        and not _has_alpha(page)
    )


def _has_alpha(page: Any) -> bool:
    return bool(page.extrasamples) and page.extrasamples[-1] != EXTRASAMPLE.UNSPECIFIED


def picture_of(page: Any, path: Path) -> Picture:
    """Check a page, and describe it."""
    # tifffile turns the YCbCr of JPEG compression into RGB, and no other.
    jpeg = page.photometric == PHOTOMETRIC.YCBCR and page.compression in (COMPRESSION.JPEG, COMPRESSION.OJPEG)
    if not (page.photometric in _READABLE or jpeg) or page.dtype is None or page.imagedepth > 1:
        raise InputError(
            f"{path} holds {getattr(page.photometric, 'name', 'unknown')} values of {page.bitspersample} "
            "bits, which cannot be read. Export it as a gray or RGB TIFF of 8 or 16 bits."
        )
    check_size(path, shape_of(page), page.dtype)
    ends = [start + length for start, length in zip(page.dataoffsets, page.databytecounts, strict=True)]
    if len(ends) < np.prod(page.chunked) or max(ends) > page.parent.filehandle.size:
        raise damaged(path, "it ends before the image does")
    dtype, bits, index = page.dtype, page.bitspersample, page.index
    if page.photometric == PHOTOMETRIC.PALETTE or (isinstance(bits, int) and bits < 8):
        dtype = np.dtype("u1")
    convert = _converter(page, path)

    def decode() -> np.ndarray:
        with TiffFile(path) as tiff:
            stored = tiff.pages[index].aspage()
            values = stored.asarray(out=room_for(path, stored.shape, stored.dtype), maxworkers=thread_count())
            separate = stored.planarconfig == PLANARCONFIG.SEPARATE and values.ndim == 3
            return convert(values.transpose(1, 2, 0) if separate else np.atleast_3d(values))

    dtype = np.dtype("f4") if dtype == np.float16 else dtype
    turn, attrs = turn_of(page.tags.valueof("Orientation")), _attrs_of(page)
    return Picture(
        path, shape_of(page)[:2], dtype, decode, attrs, turn, _has_alpha(page), description_in(page)
    )


def _converter(page: Any, path: Path) -> Callable[[np.ndarray], np.ndarray]:
    photometric, bits = page.photometric, page.bitspersample
    colours = None
    if photometric == PHOTOMETRIC.PALETTE:
        # The map should be of 16 bits, but some programs fill in 8.
        colours = (page.colormap.T >> (8 if page.colormap.max() > 255 else 0)).astype("u1")
        if is_gray_palette(colours, page.iccprofile):
            colours = colours[:, :1]

    def convert(values: np.ndarray) -> np.ndarray:
        if colours is not None:
            return np.dstack([colours[values[..., 0].astype("u2")], values[..., 1:]])
        if photometric == PHOTOMETRIC.SEPARATED:
            return cmyk_to_rgb(values, path)
        full = 2**bits - 1 if values.dtype.kind in "ub" and isinstance(bits, int) else None
        if full and full < 255:
            values, full = full_range(values, full), 255
        if photometric == PHOTOMETRIC.MINISWHITE:
            top = full or (1 if values.dtype.kind == "f" else np.iinfo(values.dtype).max)
            np.subtract(top, values[..., 0], out=values[..., 0])
        return values

    return convert


def _attrs_of(page: Any) -> dict[str, Any]:
    attrs = present(
        icc_profile=page.photometric != PHOTOMETRIC.SEPARATED and bytes(page.iccprofile or b""),
        compression=page.compression != COMPRESSION.NONE and _LOSSLESS.get(page.compression, "deflate"),
        premultiplied=EXTRASAMPLE.ASSOCALPHA in page.extrasamples[-1:],
    )
    ratios = [page.tags.valueof(name, (0, 0)) for name in ("XResolution", "YResolution")]
    units = _UNITS_AN_INCH.get(page.resolutionunit)
    if units and all(isinstance(ratio, tuple) and all(ratio) for ratio in ratios):
        attrs["dpi"] = tuple(ratio[0] / ratio[1] * units for ratio in ratios)
    if page.dtype.kind == "u" and page.colormap is None:
        attrs |= depth_attrs(page.bitspersample)
    if page.photometric == PHOTOMETRIC.RGB and (count := page.samplesperpixel - 3 - _has_alpha(page)) > 0:
        attrs["extra_samples"] = [*map(int, page.extrasamples), *[0] * count][:count]
    return attrs


def description_in(page: Any) -> str:
    """Our description, or else whatever the image has in its place."""
    return str(page.tags.valueof(OUR_TAG, page.description))


def _bytes_of(page: Any, code: int) -> bytes:
    """A tag's content, whichever type its writer gave it."""
    if (tag := page.tags.get(code)) is None:
        return b""
    page.parent.filehandle.seek(tag.valueoffset)
    return bytes(page.parent.filehandle.read(tag.valuebytecount))


def tags_of(pages: list[Any]) -> dict[str, Any]:
    """The attributes for the descriptive tags of the images that make up one cube."""
    first, tiff = pages[0], pages[0].parent
    # A thumbnail that comes first holds the tags for the image. Of a volume, the first page holds the rights.
    front = tiff.pages.first
    with Path(tiff.filehandle.path).open("rb") as file:
        tags = tags_in(file, first.offset)
        if front.offset != first.offset:
            inherited = tags_in(file, front.offset).items()
            tags = {code: tag for code, tag in inherited if front.is_reduced or code in _RIGHTS} | tags
    holders = [first, front] if front.is_reduced else [first]
    history = _bytes_of(first, HISTORY_TAG).rstrip(b"\0").decode(errors="replace")
    # The descriptions of ImageJ, OME and tifffile are of the old file's layout, and would misdescribe ours.
    captioned = first if first.description else holders[-1]
    is_layout = captioned.is_imagej or captioned.is_ome or captioned.is_shaped
    if is_layout or is_description(captioned.description) or captioned.description == history:
        tags.pop(270, None)
    for code in _OF_ONE_IMAGE if pages[1:] else ():
        if code in pages[1].tags and pages[1].tags.valueof(code) != first.tags.valueof(code):
            tags.pop(code, None)
    xmp, iptc, photoshop = (
        next(filter(None, (_bytes_of(page, code) for page in holders)), b"")
        for code in (XMP_TAG, IPTC_TAG, PHOTOSHOP_TAG)
    )
    attrs = carried(tags, xmp.rstrip(b"\0"), iptc or iptc_in_photoshop(photoshop))
    return attrs | present(history=history)
