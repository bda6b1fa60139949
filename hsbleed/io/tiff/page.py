"""One page of a TIFF, with its values as they look: black is zero, and colours are RGB."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, PLANARCONFIG, RESUNIT, TiffFile

from hsbleed.core.errors import InputError
from hsbleed.core.tiles import thread_count
from hsbleed.io.faults import damaged
from hsbleed.io.limits import check_size, room_for
from hsbleed.io.picture import Picture, cmyk_to_rgb
from hsbleed.io.text import number

_READABLE = {PHOTOMETRIC[name] for name in ("MINISBLACK", "MINISWHITE", "RGB", "PALETTE", "SEPARATED")}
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
    finish = _finisher(page, path)

    def decode() -> np.ndarray:
        with TiffFile(path) as tiff:
            stored = tiff.pages[index].aspage()
            values = stored.asarray(out=room_for(path, stored.shape, stored.dtype), maxworkers=thread_count())
            separate = stored.planarconfig == PLANARCONFIG.SEPARATE and values.ndim == 3
            return finish(values.transpose(1, 2, 0) if separate else np.atleast_3d(values))

    return Picture(
        path,
        shape_of(page)[:2],
        np.dtype("f4") if dtype == np.float16 else dtype,
        decode,
        _attrs_of(page),
        int(page.tags.valueof("Orientation", 1)),
        _has_alpha(page),
        page.description,
    )


def _finisher(page: Any, path: Path) -> Callable[[np.ndarray], np.ndarray]:
    photometric, bits = page.photometric, page.bitspersample
    colours = None
    if photometric == PHOTOMETRIC.PALETTE:
        # The map should be of 16 bits, but some programs fill in 8.
        colours = (page.colormap.T >> (8 if page.colormap.max() > 255 else 0)).astype("u1")
        colours = colours[:, :1] if (colours == colours[:, :1]).all() else colours

    def finish(values: np.ndarray) -> np.ndarray:
        if colours is not None:
            return np.dstack([colours[values[..., 0].astype("u2")], values[..., 1:]])
        if photometric == PHOTOMETRIC.SEPARATED:
            return cmyk_to_rgb(values, path)
        full = 2**bits - 1 if values.dtype.kind in "ub" and isinstance(bits, int) else None
        if full and full < 255:
            values, full = (values.astype("u2") * 255 // full).astype("u1"), 255
        if photometric == PHOTOMETRIC.MINISWHITE:
            top = full or (1 if values.dtype.kind == "f" else np.iinfo(values.dtype).max)
            np.subtract(top, values[..., 0], out=values[..., 0])
        return values

    return finish


def _attrs_of(page: Any) -> dict[str, Any]:
    attrs: dict[str, Any] = {}
    if page.iccprofile and page.photometric != PHOTOMETRIC.SEPARATED:
        attrs["icc_profile"] = bytes(page.iccprofile)
    ratios = [page.tags.valueof(name, (0, 0)) for name in ("XResolution", "YResolution")]
    if page.resolutionunit in _UNITS_AN_INCH and all(
        isinstance(ratio, tuple) and all(ratio) for ratio in ratios
    ):
        attrs["dpi"] = tuple(ratio[0] / ratio[1] * _UNITS_AN_INCH[page.resolutionunit] for ratio in ratios)
    if page.dtype.kind == "u" and page.bitspersample in range(9, 16) and page.colormap is None:
        attrs["reflectance_scale"] = 2**page.bitspersample - 1
    if (marker := number(str(page.tags.valueof("GDAL_NODATA", "")))) is not None and np.isfinite(marker):
        attrs["ignore_value"] = marker
    if page.extrasamples and page.extrasamples[-1] == EXTRASAMPLE.ASSOCALPHA:
        attrs["premultiplied"] = True
    return attrs
