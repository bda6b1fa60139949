"""TIFF files: which of their pages are bands, and writing."""

import logging
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
import xarray as xr

from hsbleed.core.cube import with_values
from hsbleed.core.errors import InputError
from hsbleed.core.tiles import lazy_values, read_block
from hsbleed.io.faults import damaged, warn
from hsbleed.io.limits import byte_count, check_size
from hsbleed.io.metadata import assembled, described, description_of
from hsbleed.io.picture import Picture, deferred, is_gray, size_of, stacked
from hsbleed.io.raw import Layout, mapped_values, write_values
from hsbleed.io.tiff.page import is_plain, picture_of, shape_of
from hsbleed.io.wavelengths import from_names

# A page that is not flagged as a preview is still one if neither side is above this share of the largest.
LARGEST_THUMBNAIL = 0.55
# Pages no wider than this, and more numerous, are the lines of a (y, x, band) array saved without axes.
WIDEST_SPECTRUM = 0.25
# Bytes in a strip of a written file: small enough for viewers that load a strip whole.
STRIP_BYTES = 2**20

# tifffile logs the damage that is reported here as an error, and one message is enough.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


def open_tiff(path: Path) -> Picture:
    """The one image of a TIFF."""
    with tifffile.TiffFile(path) as tiff:
        if len(pages := _full_pages(tiff, path)) > 1:
            raise InputError(f"{path} holds {len(pages)} pages where one image is needed. Open it by itself.")
        return picture_of(pages[0], path)


def read_tiff(path: Path) -> xr.DataArray:
    """A TIFF as a cube: the channels of its one page, or a band a page."""
    with tifffile.TiffFile(path) as tiff:
        pages = _full_pages(tiff, path)
        pictures = [picture_of(page, path) for page in pages]
        first, (lines, samples, channels) = pages[0], shape_of(pages[0])
        count = len(pages)
        if count == 1 and (tiff.is_imagej or tiff.is_shaped) and tiff.series[0].is_truncated:
            # ImageJ describes only the first page of a large stack, and the others follow it.
            count = tiff.series[0].size // first.size
        planar = first.planarconfig == tifffile.PLANARCONFIG.SEPARATE
        kind = "pages" if count > 1 else "planar" if planar and channels > 1 else "chunky"
        shape = (lines, samples, count if count > 1 else channels)
        check_size(path, shape, first.dtype)
        if count > 1 and channels > 1 and not is_gray(pictures[0].pixels()[0]):
            raise InputError(
                f"{path} holds {count} colour pages, which cannot be bands. Save each by itself."
            )

        attrs = pictures[0].attrs
        if _lie_in_a_row(pages) and (count == 1 or channels == 1):
            dtype = first.dtype.newbyteorder(tiff.byteorder)
            layout = Layout(shape, dtype, "bip" if kind == "chunky" else "bsq", first.dataoffsets[0])
            if layout.end > tiff.filehandle.size:
                raise damaged(path, "it ends before the image does")
            cube = assembled(mapped_values(path, layout), {}, attrs)
        elif count > len(pages):
            raise damaged(path, f"it describes {count} pages and holds {len(pages)}")
        elif count > 1:
            cube = assembled(stacked(pictures, path), {}, attrs)
        elif is_plain(first):
            cube = assembled(deferred(lambda: pictures[0].pixels()[0], shape, first.dtype), {}, attrs)
        else:
            cube = replace(pictures[0], description="", attrs={}).cube().assign_attrs(attrs)
        if count > 1 and _pages_are_lines(tiff, path, shape):
            cube = _with_pages_as_lines(cube)
        if (wavelengths := _wavelengths_named(tiff, pages, cube.shape[2])) is not None:
            cube = cube.assign_coords(wavelength=("band", wavelengths))
        return described(cube.assign_attrs(tiff_layout=kind), first.description, path)


def _full_pages(tiff: Any, path: Path) -> list[Any]:
    """The pages that are neither thumbnails, nor levels of a pyramid, nor masks."""
    pages = [page.aspage() for page in tiff.pages]
    # tifffile stops without a word at a page that is not there, and bands would be lost.
    tiff.filehandle.seek(tiff.pages.next_page_offset or 0)
    if not pages or any(tiff.filehandle.read(tiff.tiff.offsetsize)):
        raise damaged(path, "a page that it lists is missing")
    # Cameras put the thumbnail first and hang the image beneath it.
    if len(pages) == 1 and pages[0].is_reduced and pages[0].subifds:
        raise InputError(f"{path} is a camera's raw file, or only a preview. Export it as a plain TIFF.")
    pages = [page for page in pages if not (page.is_reduced or page.is_mask)] or pages
    size = max((shape_of(page)[:2] for page in pages), key=lambda size: size[0] * size[1])
    for page in pages:
        other = shape_of(page)[:2]
        if other != size and any(a > LARGEST_THUMBNAIL * b + 1 for a, b in zip(other, size, strict=True)):
            raise InputError(
                f"{path} has pages of {size_of(size)} and of {size_of(other)}, so they are not the bands of "
                "one image. Save each page by itself."
            )
    return [page for page in pages if shape_of(page)[:2] == size]


def _lie_in_a_row(pages: list[Any]) -> bool:
    """Whether the pages are plain and uncompressed, and each begins where the last one ends."""
    start = pages[0].dataoffsets[0]
    return all(
        is_plain(page)
        and page.is_final
        and page.dtype == pages[0].dtype
        and page.dataoffsets[0] == start + index * page.nbytes
        for index, page in enumerate(pages)
    )


def _pages_are_lines(tiff: Any, path: Path, shape: tuple[int, int, int]) -> bool:
    """tifffile saves an array of ``(y, x, band)`` as a page a line, and notes only its shape."""
    if not tiff.is_shaped:
        return False
    height, width, count = shape
    if axes := tiff.shaped_metadata[0].get("axes"):
        return bool(axes.upper().startswith("YX"))
    if width >= min(height, count):
        return False
    as_lines = width <= max(WIDEST_SPECTRUM * min(height, count), 16)
    warn(
        f"{path} does not say which of its axes ({count} x {height} x {width}) holds the bands, and was read "
        f"as {width if as_lines else count} bands. If that is wrong, save it with its axes named, or as ENVI."
    )
    return as_lines


def _with_pages_as_lines(cube: xr.DataArray) -> xr.DataArray:
    def read(rows: slice, columns: slice, bands: slice) -> np.ndarray:
        return read_block(cube, columns, bands, rows).transpose(2, 0, 1)

    return with_values(cube, lazy_values(read, (cube.shape[2], *cube.shape[:2]), cube.dtype))


def _wavelengths_named(tiff: Any, pages: list[Any], bands: int) -> np.ndarray | None:
    from_gdal = str(pages[0].tags.valueof("GDAL_METADATA", ""))
    for names in (
        (tiff.imagej_metadata or {}).get("Labels", []),
        re.findall(r'role="description">([^<]*)<', from_gdal),
        [page.tags.valueof("PageName", "") for page in pages],
        [page.description if len(page.description) < 80 else "" for page in pages],
    ):
        if len(names) == bands > 1 and (found := from_names(list(map(str, names)))) is not None:
            return found
    return None


def write_tiff(cube: xr.DataArray, path: Path) -> None:
    """Write an uncompressed TIFF, laid out like the one that the cube came from."""
    lines, samples, bands = cube.shape
    colour = bands == 3 and "wavelength" not in cube.coords
    kind = cube.attrs.get("tiff_layout", "chunky" if colour else "pages")
    description = description_of(cube) or None
    if has_alpha := "alpha" in cube.coords:
        cube, kind = _with_alpha_as_band(cube), "chunky"
    channels = cube.shape[2]
    kind = "pages" if channels == 1 else kind
    colour = bands == 3 and kind != "pages"
    extras = ["unspecified"] * (0 if colour or kind == "pages" else bands - 1)
    extras += ["assocalpha" if cube.attrs.get("premultiplied") else "unassalpha"] * has_alpha
    line_bytes = byte_count((samples, channels if kind == "chunky" else 1), cube.dtype)
    dpi = cube.attrs.get("dpi")
    with path.open("w+b") as file:
        # With no data, tifffile lays the file out and leaves a hole for the values.
        with tifffile.TiffWriter(file, bigtiff=cube.nbytes > 2**32 - 2**26, byteorder="<") as writer:
            hole = writer.write(
                shape=cube.shape if kind == "chunky" else (channels, lines, samples),
                dtype=cube.dtype,
                photometric="rgb" if colour else "minisblack",
                planarconfig={"chunky": "contig", "planar": "separate"}.get(kind),
                extrasamples=extras or None,
                rowsperstrip=max(1, STRIP_BYTES // line_bytes),
                resolution=dpi and tuple(dpi),
                resolutionunit="inch" if dpi else None,
                iccprofile=cube.attrs.get("icc_profile"),
                description=description,
                metadata=None,
                software="hsbleed",
                returnoffset=True,
            )
        assert hole is not None
        interleave = "bip" if kind == "chunky" else "bsq"
        write_values(
            cube, file, Layout((lines, samples, channels), cube.dtype.newbyteorder("<"), interleave, hole[0])
        )


def _with_alpha_as_band(cube: xr.DataArray) -> xr.DataArray:
    alpha = cube["alpha"].transpose("y", "x").values

    def read(rows: slice, columns: slice, bands: slice) -> np.ndarray:
        opacity = alpha[rows, columns]
        if cube.dtype.kind == "f" and alpha.dtype.kind == "u":
            opacity = opacity / np.iinfo(alpha.dtype).max
        return np.dstack([read_block(cube, rows, columns), opacity.astype(cube.dtype)])[..., bands]

    return assembled(lazy_values(read, (*cube.shape[:2], cube.shape[2] + 1), cube.dtype), {}, cube.attrs)
