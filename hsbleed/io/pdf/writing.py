"""A copy of a PDF in which scans are replaced, and all else, such as a layer of recognised text, stays."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
import pikepdf
import xarray as xr

from hsbleed.core.cube import name_of
from hsbleed.core.errors import InputError
from hsbleed.core.progress import tracked
from hsbleed.core.version import VERSION
from hsbleed.io.common.depth import bits_of, full_range
from hsbleed.io.common.faults import reading, warn
from hsbleed.io.common.history import OPENING_WORDS
from hsbleed.io.common.picture import Turn, as_oriented_in_file, profile_for
from hsbleed.io.images.png import fits_png, packed_rows
from hsbleed.io.pdf.images import base_space
from hsbleed.io.pdf.scans import Scan, opened, scan_of

# What says how the earlier values were stored, or is another picture of them.
_STALE = ("/Decode", "/ImageMask", "/Alternates", "/SMaskInData", "/DL")
_PNG_PREDICTORS = 15
# An entry of a page by which its image is found again, since saving gives objects new numbers.
_OUR_IMAGE = "/HsbleedImage"


def write_volume(
    source: Path, indices: Sequence[int], page: Callable[[int], xr.DataArray], path: Path
) -> None:
    """Write `source` with what `page` gives in place of the scans on the pages that have these indices.

    pikepdf would hold every new image until it saves. So it saves the file with those images empty, and they
    are appended one by one, as the format allows for an update.
    """
    with opened(source) as pdf:
        if pdf.is_encrypted:
            warn(f"{source} restricts what may be done with it. Its restored copy does not: check the terms.")
        with reading(source):
            scans = {index: scan_of(pdf, index, source) for index in indices}
        turns = {index: scan.turn for index, scan in scans.items()}
        for index, scan in tracked(scans.items(), "Laying out one file", len(indices)):
            is_whole = scan.image is not None and scan.window is None
            image = scan.page.obj[_OUR_IMAGE] = scan.image if is_whole else _add_on_top(pdf, scan, index)
            _make_placeholder(pdf, image, scan.turn, page(index))
            if "/Thumb" in scan.page.obj:
                del scan.page.obj["/Thumb"]
        note = f"{OPENING_WORDS} {VERSION}: ink bleed-through removed. Each image has a History."
        pdf.docinfo["/History"] = "\n".join(filter(None, [str(pdf.docinfo.get("/History", "")), note]))
        with path.open("wb") as file:
            pdf.save(
                file,
                min_version="1.5",  # For 16 bits.
                fix_metadata_version=False,
                compress_streams=False,
                stream_decode_level=pikepdf.StreamDecodeLevel.none,
                object_stream_mode=pikepdf.ObjectStreamMode.disable,
                deterministic_id=not pdf.is_encrypted,
                static_id=pdf.is_encrypted,
            )
    with opened(path) as pdf:
        empty = {index: pdf.pages[index].obj[_OUR_IMAGE] for index in indices}
        # An image that several pages show is written once.
        images = {
            image.objgen[0]: (index, turns[index], _entries(image.stream_dict, "/Length"))
            for index, image in reversed(empty.items())
        }
        trailer = _entries(pdf.trailer, "/Prev")
    with path.open("r+b") as file:
        _append(file, images, trailer, page)


def _add_on_top(pdf: pikepdf.Pdf, scan: Scan, index: int) -> Any:
    """A new image on top of the page, for a scan of several layers, or one that shows only in part."""
    image = pdf.make_stream(b"", Type=pikepdf.Name.XObject, Subtype=pikepdf.Name.Image)
    name = scan.page.add_resource(image, pikepdf.Name.XObject, pikepdf.Name(f"/Restored{index + 1}"))
    matrix = " ".join(f"{number:.6f}" for number in scan.matrix[:, :2].ravel())
    scan.page.contents_add(b"q\n", prepend=True)
    scan.page.contents_add(f"\nQ q {matrix} cm {name} Do Q\n".encode())
    return image


def _make_placeholder(pdf: pikepdf.Pdf, image: Any, turn: Turn, cube: xr.DataArray) -> None:
    # A JPEG's own size counts, where the PDF states another.
    height, width = cube.shape[1::-1] if turn[0] else cube.shape[:2]
    image.Height, image.Width = height, width
    if not fits_png(cube):
        raise InputError(f"A PDF cannot hold {name_of(cube)}, of {cube.dtype} values. Leave out --one-file.")
    (space, channels), bands, depth = base_space(image), cube.shape[2], 8 * cube.dtype.itemsize
    if space is None or channels != bands:
        space = pikepdf.Name.DeviceRGB if bands == 3 else pikepdf.Name.DeviceGray
        if profile := profile_for(cube):
            space = pikepdf.Array([pikepdf.Name.ICCBased, pdf.make_stream(profile, N=bands)])
    for key in filter(image.__contains__, _STALE):
        del image[key]
    rows = pikepdf.Dictionary(Predictor=_PNG_PREDICTORS, Colors=bands, BitsPerComponent=depth, Columns=width)
    image.write(b"\0", filter=pikepdf.Name.FlateDecode, decode_parms=rows)
    image.ColorSpace, image.BitsPerComponent, image.History = space, depth, cube.attrs.get("history", "")


def _entries(dictionary: Any, without: str) -> bytes:
    entries = {key: value for key, value in dictionary.items() if key != without}
    return bytes(pikepdf.Dictionary(entries).unparse()).strip()[2:-2]


def _append(
    file: IO[bytes],
    images: dict[int, tuple[int, Turn, bytes]],
    trailer: bytes,
    page: Callable[[int], xr.DataArray],
) -> None:
    file.seek(max(0, file.seek(0, 2) - 64))
    earlier = re.findall(rb"startxref\s+(\d+)", file.read())[-1]
    table = b"xref\n0 1\n0000000000 65535 f \n"
    for number in tracked(sorted(images), "Writing one file", len(images)):
        index, turn, entries = images[number]
        cube = page(index)
        values = full_range(cube.values, 2**bits - 1) if (bits := bits_of(cube)) else cube.values
        stored = np.ascontiguousarray(as_oriented_in_file(values, turn))
        data = b"".join(packed_rows(xr.DataArray(stored, dims=cube.dims)))
        table += b"%d 1\n%010d 00000 n \n" % (number, file.tell())
        file.write(b"%d 0 obj\n<<%b/Length %d>>\nstream\n" % (number, entries, len(data)))
        file.writelines([data, b"\nendstream\nendobj\n"])
    file.write(table + b"trailer\n<<%b/Prev %b>>\nstartxref\n%d\n%%%%EOF\n" % (trailer, earlier, file.tell()))
