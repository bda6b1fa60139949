"""The pages of a PDF as pictures: the scan as it is stored, or else the page as PDFium draws it."""

import threading
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pikepdf

from hsbleed.io.common.faults import reading, warn
from hsbleed.io.common.limits import check_memory, check_size
from hsbleed.io.common.picture import Picture, is_gray
from hsbleed.io.pdf.content import drawn_on
from hsbleed.io.pdf.images import check_jpeg, picture_of
from hsbleed.io.pdf.scans import Scan, holds_scan, opened, scan_of

_ONE_THREAD = threading.Lock()  # PDFium is not thread-safe.


def page_labels(path: Path) -> list[str | None]:
    """For each page, the name that the file gives it, if any. None for a page that holds no scan."""
    with opened(path) as pdf, reading(path):
        is_labelled = "/PageLabels" in pdf.Root
        return [(page.label if is_labelled else "") if _may_hold_scan(page) else None for page in pdf.pages]


def _may_hold_scan(page: pikepdf.Page) -> bool:
    try:
        return holds_scan(page, drawn_on(page))
    except (pikepdf.PdfError, TypeError, ValueError):
        return True  # A damaged page fails alone, when its turn comes.


def page_count(path: Path) -> int:
    """The pages of a PDF, with a scan or without."""
    with opened(path) as pdf, reading(path):
        return len(pdf.pages)


def open_page(path: Path, index: int) -> Picture:
    """The scan on the page that has this index, cropped and upright as a viewer shows it."""
    with opened(path) as pdf, reading(path):
        scan = scan_of(pdf, index, path)
        picture = _rendered(path, index, scan) if scan.image is None else picture_of(scan.image, path)
        attrs = {key: value for key, value in picture.attrs.items() if key != "dpi"}
        if scan.image is not None and "/History" in scan.image:
            attrs["history"] = str(scan.image.History)
        attrs |= {"dpi": scan.dpi} if scan.dpi else {}
        picture = replace(picture, attrs=attrs, turn=scan.turn)
    if scan.window is None:
        return picture
    (left, top), (right, bottom) = np.rint(scan.window * picture.stored_size[::-1]).astype(int).tolist()
    size = bottom - top, right - left
    return replace(picture, stored_size=size, decode=lambda: picture.decode()[top:bottom, left:right].copy())


def _rendered(path: Path, index: int, scan: Scan) -> Picture:
    """The part of a page that its images cover, in 8 bits, before the page is rotated."""
    import pypdfium2

    check_size(path, (*scan.size, 3), "u1")
    check_memory(path, 10 * scan.size[0] * scan.size[1])
    for each in drawn_on(scan.page):
        check_jpeg(each.image, path)
    (left, bottom), (width, height) = scan.matrix[2, :2], np.diag(scan.matrix)[:2]
    with _ONE_THREAD, path.open("rb") as file, closing(pypdfium2.PdfDocument(file)) as pdf:
        page = pdf[index]
        page.set_rotation(0)
        page.set_cropbox(left, bottom, left + width, bottom + height)
        # PDFium rounds the size up.
        scale = min((scan.size[1] - 0.1) / width, (scan.size[0] - 0.1) / height)
        bitmap = page.render(scale, draw_annots=False, may_draw_forms=False, rev_byteorder=True)
        colours = bitmap.to_numpy()[..., :3]
        values = np.array(colours[..., :1] if is_gray(colours) else colours)
    warn(
        f"Page {index + 1} of {path} was rendered as a viewer shows it, because {scan.reason}. "
        "Its values are not those of the scanner: ask for the original scans if you need them."
    )
    return Picture(path, values.shape[:2], values.dtype, lambda: values)
