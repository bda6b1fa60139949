"""Which image is the scan of a page, and how it lies."""

import itertools
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pikepdf

from hsbleed.core.errors import InputError
from hsbleed.io.common.faults import reading
from hsbleed.io.common.picture import Turn
from hsbleed.io.pdf.content import Drawn, area_of, box_of, drawn_on, matrix_of
from hsbleed.io.pdf.images import why_rendered

# An image that covers less of its page than this is a logo or a figure on a page of type.
SMALLEST_SCAN = 0.2
# Other images may together be this share of the scan's size, as a library's stamp or watermark is.
LARGEST_STAMPS = 0.15
# A stamp or a caption lies within this share of the scan's size from its edge.
MARGIN = 0.12
# Boxes that differ by fewer points than this differ only by rounding.
ROUNDING = 0.99
MAX_RENDERED_DPI = 1200
POINTS_AN_INCH = 72


@dataclass(frozen=True)
class Scan:
    """What a page shows of its images, as one picture.

    Attributes
    ----------
    image
        The page's one image. None if the page must be rendered, and `reason` then says why.
    window
        The part of `image` that shows, as ``(left, top), (right, bottom)`` from 0 to 1. None for all of it.
    matrix
        Takes the unit square of the picture to the page.
    size
        The rows and columns of the picture, as stored.
    """

    image: Any
    window: np.ndarray | None
    matrix: np.ndarray
    size: tuple[int, int]
    page: pikepdf.Page
    reason: str = ""

    @property
    def _steps(self) -> np.ndarray:
        """A step along a stored row and a step down the rows, on the screen, whose y runs down."""
        steps = self.matrix[:2, :2] * [[1], [-1]] * [1, -1] * float(self.page.obj.get("/UserUnit", 1))
        for _ in range(int(self.page.obj.get("/Rotate", 0)) // 90 % 4):
            steps = steps[:, ::-1] * [-1, 1]
        return np.asarray(steps)

    @property
    def turn(self) -> Turn:
        """How the page turns the picture."""
        is_swapped = bool(abs(self._steps[0, 1]) > abs(self._steps[0, 0]))
        across, down = np.diag(self._steps[::-1] if is_swapped else self._steps)
        return is_swapped, -1 if down < 0 else 1, -1 if across < 0 else 1

    @property
    def dpi(self) -> tuple[float, ...] | None:
        """The resolution along the stored axes."""
        dpi = (np.array(self.size[::-1]) / np.hypot(*self._steps.T) * POINTS_AN_INCH).round(1)
        # A point for each pixel is what programs write if the resolution is unknown.
        return tuple(dpi.tolist()) if (dpi != POINTS_AN_INCH).any() else None


@contextmanager
def opened(path: Path) -> Iterator[pikepdf.Pdf]:
    """A PDF, whose streams are read when they are needed."""
    with ExitStack() as stack:
        with reading(path):
            try:
                # Given a path, pikepdf would refuse a name that is not UTF-8.
                pdf = stack.enter_context(pikepdf.open(stack.enter_context(path.open("rb"))))
            except pikepdf.PasswordError:
                raise InputError(f"{path} is locked with a password. Save a copy without one.") from None
        yield pdf


def holds_scan(page: pikepdf.Page, drawn: list[Drawn]) -> bool:
    """Whether what is `drawn` on a page is more than type with a figure or a logo."""
    covered = sum(area_of(each.box) for each in drawn if each.image is not None)
    return covered > SMALLEST_SCAN * min(area_of(box_of(page.cropbox)), area_of(box_of(page.mediabox)))


def scan_of(pdf: pikepdf.Pdf, index: int, path: Path) -> Scan:
    """The scan on the page that has this index."""
    drawn = drawn_on(page := pdf.pages[index])
    if not holds_scan(page, drawn):
        raise InputError(f"Page {index + 1} of {path} holds no scanned image, only type. Give a scan of it.")
    # With optional content, what is drawn last may be hidden.
    drawn = drawn if "/OCProperties" in pdf.Root else _uncovered(drawn)
    images = [each for each in drawn if each.image is not None]
    main = max(images, key=lambda each: area_of(each.box))
    others = [each for each in images if each is not main]
    above = itertools.dropwhile(lambda each: each is not main, drawn)
    if not _are_stamps(others, main) or main.is_blended:
        reason = "it is made of layers or strips"
    elif any(each.image is None and _is_within(each.matrix[2, :2], main) for each in above):
        reason = "text is drawn over its scan"
    elif not isinstance(main.image, pikepdf.Stream):
        reason = "its scan is an inline image"
    elif not (reason := why_rendered(main.image, path)):
        return _visible_part(main, page)
    return _all_layers(images, page, reason)


def _is_stencil(image: Any) -> bool:
    return bool(image.get("/ImageMask")) or "/Mask" in image


def _uncovered(drawn: list[Drawn]) -> list[Drawn]:
    """`drawn` without what lies under a later opaque image."""
    covers: list[np.ndarray] = []
    shown = []
    for each in reversed(drawn):
        box = each.box if each.image is not None else each.matrix[2, :2]
        if not any(((cover[0] - ROUNDING <= box) & (box <= cover[1] + ROUNDING)).all() for cover in covers):
            shown.append(each)
            if not (
                each.image is None or each.is_blended or _is_stencil(each.image) or "/SMask" in each.image
            ):
                covers.append(box)
    return shown[::-1]


def _is_within(point: np.ndarray, scan: Drawn) -> bool:
    """Whether a point lies on the scan, and not in its margin."""
    place = (point - scan.box[0]) / (scan.box[1] - scan.box[0])
    return bool((np.abs(place - 0.5) < 0.5 - MARGIN).all())


def _are_stamps(images: list[Drawn], scan: Drawn) -> bool:
    """Whether other images are only small additions in the margin. A stencil may be the writing itself."""
    size = scan.box[1] - scan.box[0]
    return sum(area_of(each.box) for each in images) <= LARGEST_STAMPS * area_of(scan.box) and not any(
        _is_stencil(each.image)
        or _is_within(each.box.mean(axis=0), scan)
        or (np.abs(each.box[1] - each.box[0] - size) < ROUNDING).any()  # A further strip.
        for each in images
    )


def _visible_part(scan: Drawn, page: pikepdf.Page) -> Scan:
    pixels = np.array([int(scan.image.Width), int(scan.image.Height)])
    window = box_of(scan.clip, np.linalg.inv(scan.matrix)).clip(0, 1)
    is_cut = np.abs(window - [[0], [1]]) * np.hypot(*scan.matrix[:2, :2].T) > ROUNDING
    window = np.where(is_cut, np.rint(window * pixels) / pixels, [[0], [1]])
    (left, bottom), (right, top) = window
    matrix = matrix_of([right - left, 0, 0, top - bottom, left, bottom]) @ scan.matrix
    width, height = np.rint((window[1] - window[0]) * pixels).astype(int).tolist()
    shown = np.array([[left, 1 - top], [right, 1 - bottom]]) if is_cut.any() else None
    return Scan(scan.image, shown, matrix, (height, width), page)


def _all_layers(images: list[Drawn], page: pikepdf.Page, reason: str) -> Scan:
    """The box around all images, at the resolution of the finest."""
    corners = np.concatenate([each.box for each in images])
    low, size = corners.min(axis=0), np.ptp(corners, axis=0)
    finest = max(
        (np.array([int(layer.Width), int(layer.Height)]) / np.hypot(*each.matrix[:2, :2].T)).max()
        for each in images
        for layer in (each.image, each.image.get("/SMask"), each.image.get("/Mask"))
        if isinstance(layer, pikepdf.Stream | pikepdf.Dictionary)
    )
    width, height = np.rint(size * min(finest, MAX_RENDERED_DPI / POINTS_AN_INCH)).astype(int).tolist()
    return Scan(None, None, matrix_of([size[0], 0, 0, size[1], *low]), (height, width), page, reason)
