"""A TIFF as a cube: the channels of one image, or a band an image."""

import logging
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
import xarray as xr

from hsbleed.core.cube import sample_rows, with_values
from hsbleed.core.errors import InputError
from hsbleed.core.tiles import lazy_values, read_block
from hsbleed.io.bands.wavelengths import from_names
from hsbleed.io.common.faults import damaged, warn
from hsbleed.io.common.likeness import SHARE_OF_PAGES, share_unlike
from hsbleed.io.common.limits import check_size
from hsbleed.io.common.metadata import assembled, described, present, with_band_coords
from hsbleed.io.common.picture import Picture, deferred, is_gray, size_of, stacked
from hsbleed.io.common.raw import Layout, mapped_values
from hsbleed.io.tiff.contents import contents_of, lines_of_array
from hsbleed.io.tiff.gdal import with_gdal_tags
from hsbleed.io.tiff.page import description_in, is_plain, picture_of, shape_of, tags_of
from hsbleed.io.tiff.stacks import band_coords, stated_dpi

# Images that are read as bands get a warning if this share of neighbours differ.
DOUBTFUL_SHARE = 0.3

# tifffile logs the damage that is reported here as an error, and one message is enough.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


def _every_image(path: Path) -> list[int]:
    return sorted(index for page in contents_of(path).pages for index in page)


def open_tiff(path: Path) -> Picture:
    """The one image of a TIFF."""
    if len(images := _every_image(path)) > 1:
        raise InputError(f"{path} holds {len(images)} pages where one image is needed. Open it by itself.")
    with tifffile.TiffFile(path) as tiff:
        picture = picture_of(page := tiff.pages[images[0]].aspage(), path)
        picture.attrs |= tags_of([page])
        return picture


def why_volume(path: Path) -> str:
    """Why the images of a TIFF are read as pages, as a clause; empty if they are not."""
    contents = contents_of(path)
    if contents.is_volume is not None and contents.evidence:
        return contents.evidence if contents.is_volume else ""
    images = [index for page in contents.pages for index in page]
    with tifffile.TiffFile(path) as tiff:
        image = lru_cache(maxsize=2)(lambda place: _cube(tiff, path, [images[place]])[0].values)
        share = share_unlike(len(images), image, marked_only=True)
    if contents.is_volume is None and share >= SHARE_OF_PAGES:
        return "their strokes differ"
    if share >= DOUBTFUL_SHARE:
        warn(
            f"The {len(images)} images of {path} are read as the bands of one page, though the strokes of "
            "some differ. If they are pages, give --pages to hsbleed batch; if not, --no-pages."
        )
    return ""


def read_tiff(path: Path, page: int | None = None) -> xr.DataArray:
    """All images of a TIFF as one cube, or those of the `page` that has this index."""
    images = _every_image(path) if page is None else contents_of(path).pages[page]
    with tifffile.TiffFile(path) as tiff:
        cube, pages = _cube(tiff, path, images)
        if page is None and len(images) > 1 and _are_lines(tiff, path, cube.shape):
            cube = _with_images_as_lines(cube)
        cube = with_band_coords(cube, **band_coords(tiff, pages, images, cube.shape[2]))
        cube = with_gdal_tags(cube, pages).assign_attrs(tags_of(pages))
        if "wavelength" not in cube.coords and "band_name" in cube.coords and len(pages) == 1:
            cube = with_band_coords(cube, wavelength=from_names(cube["band_name"].values.tolist()))
        if "dpi" not in cube.attrs:
            cube.attrs |= present(dpi=stated_dpi(tiff, pages[0]))
        description = description_in(pages[0])
        # In a stack, our description is about the whole file and not about one image.
        applies = (
            page is None or pages[0].subfiletype & tifffile.FILETYPE.PAGE or len(_every_image(path)) == 1
        )
        return described(_with_extras_marked(cube), description if applies else "", path)


def _cube(tiff: Any, path: Path, images: list[int]) -> tuple[xr.DataArray, list[Any]]:
    """The values of some images, and their directories. A large stack may have only one for all."""
    is_cut = (tiff.is_imagej or tiff.is_shaped) and len(tiff.pages) == 1 and max(images) > 0
    pages = [tiff.pages[index].aspage() for index in ([0] if is_cut else images)]
    pictures = [picture_of(page, path) for page in pages]
    first, count, (lines, samples, channels) = pages[0], len(images), shape_of(pages[0])
    if odd := next((picture for picture in pictures if picture.size != pictures[0].size), None):
        raise InputError(
            f"{path} has images of {size_of(pictures[0].size)} and of {size_of(odd.size)}, so they are not "
            "the bands of one page. Leave out --no-pages, and restore it with hsbleed batch."
        )
    planar = first.planarconfig == tifffile.PLANARCONFIG.SEPARATE
    kind = "pages" if count > 1 else "planar" if planar and channels > 1 else "chunky"
    shape = (lines, samples, count if count > 1 else channels)
    check_size(path, shape, first.dtype)
    if count > 1 and channels > 1 and not is_gray(pictures[0].pixels()[0]):
        raise InputError(
            f"{path} holds {count} colour pages, which cannot be bands. Give --pages to hsbleed batch."
        )
    attrs = pictures[0].upright_attrs | {"tiff_layout": kind}
    if _are_contiguous(pages) and (count == 1 or channels == 1):
        skipped = min(images) if is_cut else 0
        stored = (lines, samples, max(images) + 1 - skipped) if is_cut and count > 1 else shape
        dtype, start = first.dtype.newbyteorder(tiff.byteorder), first.dataoffsets[0] + skipped * first.nbytes
        layout = Layout(stored, dtype, "bip" if kind == "chunky" else "bsq", start)
        if layout.end > tiff.filehandle.size:
            raise damaged(path, "it ends before the image does")
        cube = assembled(mapped_values(path, layout), {}, attrs)
        return cube if stored == shape else cube.isel(band=np.subtract(images, skipped)), pages
    if is_cut:
        raise damaged(path, f"it describes {max(images) + 1} pages and holds 1")
    if count > 1:
        return assembled(stacked(pictures, path), {}, attrs), pages
    if is_plain(first):
        return assembled(deferred(lambda: pictures[0].pixels()[0], shape, first.dtype), {}, attrs), pages
    return replace(pictures[0], description="", attrs={}).cube().assign_attrs(attrs), pages


def _are_contiguous(pages: list[Any]) -> bool:
    """Whether the pages are plain and uncompressed, and each begins where the last one ends."""
    start = pages[0].dataoffsets[0]
    return all(
        is_plain(page)
        and page.is_final
        and page.dtype == pages[0].dtype
        and page.dataoffsets[0] == start + index * page.nbytes
        for index, page in enumerate(pages)
    )


def _are_lines(tiff: Any, path: Path, shape: tuple[int, ...]) -> bool:
    as_lines, (height, width, count) = lines_of_array(tiff, shape), shape
    if tiff.is_shaped and not tiff.shaped_metadata[0].get("axes") and width < min(height, count):
        warn(
            f"{path} does not say which of its axes ({count} x {height} x {width}) holds the bands, and was "
            f"read as {width if as_lines else count} bands. If that is wrong, save it with its axes named, "
            "or as ENVI."
        )
    return as_lines


def _with_images_as_lines(cube: xr.DataArray) -> xr.DataArray:
    def read(rows: slice, columns: slice, bands: slice) -> np.ndarray:
        return read_block(cube, columns, bands, rows).transpose(2, 0, 1)

    return with_values(cube, lazy_values(read, (cube.shape[2], *cube.shape[:2]), cube.dtype))


def _with_extras_marked(cube: xr.DataArray) -> xr.DataArray:
    """Channels after red, green and blue may be further bands, such as infrared, or somebody's masks."""
    if not (extras := cube.attrs.get("extra_samples")) or cube.shape[2] != 3 + len(extras):
        return cube
    sample = sample_rows(cube, 10_000)
    good = [True] * 3 + [
        kind == tifffile.EXTRASAMPLE.UNSPECIFIED and len(np.unique(sample[..., band])) > 2
        for band, kind in enumerate(extras, 3)
    ]
    cube = with_band_coords(cube, band_number=np.arange(1, len(good) + 1), good=None if all(good) else good)
    return cube.assign_attrs(default_bands=[1, 2, 3])
