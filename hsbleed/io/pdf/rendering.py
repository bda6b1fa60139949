"""A page that holds no single scan to take out, drawn by PDFium as a viewer draws it."""

import threading
from pathlib import Path

import numpy as np
import pypdfium2

from hsbleed.io.common.limits import check_memory, check_size
from hsbleed.io.common.picture import is_gray
from hsbleed.io.pdf.scans import Scan

_one_thread = threading.Lock()  # PDFium is not thread-safe.


def rendered(path: Path, index: int, scan: Scan) -> np.ndarray:
    """The 8-bit values of the part of a page that its images cover, before the page is rotated."""
    check_size(path, (*scan.size, 3), "u1")
    check_memory(path, 10 * scan.size[0] * scan.size[1])
    (left, bottom), (width, height) = scan.matrix[2, :2], np.diag(scan.matrix)[:2]
    with _one_thread, path.open("rb") as file:
        pdf = pypdfium2.PdfDocument(file)
        try:
            page = pdf[index]
            page.set_rotation(0)
            page.set_cropbox(left, bottom, left + width, bottom + height)
            # PDFium rounds the size up.
            scale = min((scan.size[1] - 0.1) / width, (scan.size[0] - 0.1) / height)
            bitmap = page.render(scale, draw_annots=False, may_draw_forms=False, rev_byteorder=True)
            values = bitmap.to_numpy()[..., :3]
            return np.array(values[..., :1] if is_gray(values) else values)
        finally:
            pdf.close()
