"""Which images of a TIFF are pages, which are bands, and which are only thumbnails."""

import time
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from hsbleed.core.errors import InputError
from hsbleed.io.common.faults import damaged
from hsbleed.io.common.likeness import BAND_LIKENESS, likeness
from hsbleed.io.common.metadata import is_description
from hsbleed.io.common.picture import is_gray
from hsbleed.io.tiff.page import description_in, picture_of, shape_of
from hsbleed.io.tiff.stacks import band_coords, channel_groups

# An image that is not flagged as a preview may still be one if neither side is above this share of a page's.
LARGEST_THUMBNAIL = 0.55
# With no side above this many pixels, and above half of that share, it is one whatever it shows.
LARGEST_ICON = 256
# Pages no wider than this, and more numerous, are the lines of a (y, x, band) array saved without axes.
WIDEST_SPECTRUM = 0.25
CLOCK_TICK = 0.05
# What follows the TIFF header in the raw files of Phase One and of Canon.
_RAW_SIGNATURES = (b"IIIICwaR", b"MMMMRawC", b"CR\2\0")
_RAW_VALUES = (tifffile.PHOTOMETRIC.CFA, tifffile.PHOTOMETRIC.LINEAR_RAW)
# Reasons for which the images cannot be read as bands, even on request.
CONCLUSIVE = IN_SIZE, IN_COLOUR = "they differ in size", "they are colour pages"


@dataclass(frozen=True)
class Contents:
    """The images that make up each page, were the file a volume, and the name that each page has.

    `is_volume` is None where the tags leave that to the images themselves.
    """

    pages: list[list[int]]
    labels: list[str]
    is_volume: bool | None
    # Why it is a volume, or why it is certainly not, as a clause.
    evidence: str = ""
    # An upper bound for the bytes of all values, once decoded.
    size: int = 0


def contents_of(path: Path) -> Contents:
    """What a TIFF holds. A worker asks for every page of a volume, and reads its directories once."""
    status = path.stat()
    # A file that is written twice within one tick of the clock keeps its stamp.
    is_settled = abs(time.time() - status.st_mtime) > CLOCK_TICK
    read = _contents if is_settled else _contents.__wrapped__
    return read(path.absolute(), status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@lru_cache(maxsize=4)
def _contents(path: Path, *_stamp: int) -> Contents:
    with tifffile.TiffFile(path) as tiff:
        images = _images(tiff, path)
        contents = _classified(tiff, images, path)
        # A palette becomes three channels.
        sizes = [image.nbytes * (1 if image.colormap is None else 3) for image in images]
    return replace(contents, size=max(sum(sizes), min(sizes) * sum(map(len, contents.pages))))


def _classified(tiff: Any, images: list[Any], path: Path) -> Contents:
    if groups := channel_groups(tiff):
        return Contents(groups, [""] * len(groups), len(groups) > 1, "its axes say so" * (len(groups) > 1))
    if len(images) == 1:
        first = images[0]
        # ImageJ describes only the first image of a large stack, and the others follow it.
        is_cut = (tiff.is_imagej or tiff.is_shaped) and tiff.series[0].is_truncated
        count = tiff.series[0].size // first.size if is_cut else 1
        pages = [[first.index + place] for place in range(count)]
        return Contents(pages, [""] * count, None if is_cut else False, "" if is_cut else "one image")
    size = max((shape_of(image)[:2] for image in images), key=np.prod)
    full = [image for image in images if shape_of(image)[:2] == size]
    others = [image for image in images if shape_of(image)[:2] != size]
    if full[1:] and all(_is_small(image, full[0]) for image in others) and _are_bands(tiff, full):
        return _as_pages(full, False, "they are named as bands")
    images = _without_thumbnails(images, path)
    evidence = _sign_of_pages(images, path) if images[1:] else ""
    return _as_pages(images, True if evidence else None, evidence)


def _as_pages(images: list[Any], is_volume: bool | None, evidence: str) -> Contents:
    labels = [str(image.tags.valueof("PageName", "")) for image in images]
    return Contents([[image.index] for image in images], labels, is_volume, evidence)


def _images(tiff: Any, path: Path) -> list[Any]:
    """All that are not flagged as thumbnails, levels of a pyramid or masks."""
    images = [page.aspage() for page in tiff.pages]
    # tifffile stops silently at a page that is not there, and bands would be lost.
    tiff.filehandle.seek(tiff.pages.next_page_offset or 0)
    if not images or any(tiff.filehandle.read(tiff.tiff.offsetsize)):
        raise damaged(path, "a page that it lists is missing")
    if _is_camera_raw(tiff, images[0]):
        raise InputError(f"{path} is a camera's raw file, or only a preview. Export it as a plain TIFF.")
    return [image for image in images if not (image.is_reduced or image.is_mask)] or images


def _is_camera_raw(tiff: Any, first: Any) -> bool:
    """Raw files are TIFFs that begin with a preview, and keep the sensor's data elsewhere."""
    tiff.filehandle.seek(8)
    if tiff.filehandle.read(8).startswith(_RAW_SIGNATURES):
        return True
    if len(tiff.pages) == 1 and first.is_reduced and first.subifds:
        return True
    return any(
        image.photometric in _RAW_VALUES or image.imagewidth > first.imagewidth
        for image in [first, *(page.aspage() for page in first.pages or ())]
    )


def _is_small(image: Any, page: Any, share: float = LARGEST_THUMBNAIL) -> bool:
    return all(a <= share * b + 1 for a, b in zip(shape_of(image)[:2], shape_of(page)[:2], strict=True))


def _without_thumbnails(images: list[Any], path: Path) -> list[Any]:
    """A smaller image is a page too, such as a slip or an insert, unless it shows the page next to it."""

    def shows(image: Any, page: Any) -> bool:
        if image is page or not _is_small(image, page):
            return False
        if np.abs(image.imagelength - image.imagewidth * page.imagelength / page.imagewidth) > 2:
            return max(shape_of(image)[:2]) <= LARGEST_ICON and _is_small(image, page, LARGEST_THUMBNAIL / 4)
        small, large = (picture_of(one, path).pixels()[0] for one in (image, page))
        return likeness(small, large) > BAND_LIKENESS

    return [
        image
        for place, image in enumerate(images)
        if not any(shows(image, page) for page in images[max(0, place - 1) : place + 2])
    ]


def _are_bands(tiff: Any, images: list[Any]) -> bool:
    first = images[0]
    # We sign only the first image of a stack. Results that were joined into a volume are each signed.
    is_signed = first.software == "hsbleed" or is_description(description_in(first))
    is_ours = is_signed and not images[1].software and not first.subfiletype & tifffile.FILETYPE.PAGE
    coords = band_coords(tiff, images, [image.index for image in images], len(images))
    as_lines = first.samplesperpixel == 1 and lines_of_array(tiff, (*shape_of(first)[:2], len(images)))
    return bool(is_ours or "wavelength" in coords or as_lines)


def lines_of_array(tiff: Any, shape: tuple[int, ...]) -> bool:
    """tifffile saves an array of ``(y, x, band)`` as an image a line, and notes only its shape."""
    if not tiff.is_shaped or len((notes := tiff.shaped_metadata[0])["shape"]) != 3:
        return False
    if axes := notes.get("axes"):
        return bool(axes.upper().startswith("YX"))
    height, width, count = shape
    return width < min(height, count) and width <= max(WIDEST_SPECTRUM * min(height, count), 16)


def _sign_of_pages(images: list[Any], path: Path) -> str:
    if len({shape_of(image)[:2] for image in images}) > 1:
        return IN_SIZE
    coloured = [image for image in images if image.samplesperpixel > 2 or image.colormap is not None]
    if any(not is_gray(picture_of(image, path).pixels()[0]) for image in coloured[:1] + coloured[1:][-1:]):
        return IN_COLOUR
    is_tagged = any(
        image.subfiletype & tifffile.FILETYPE.PAGE or "PageNumber" in image.tags for image in images
    )
    return "its tags say so" if is_tagged else ""
