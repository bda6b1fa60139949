"""Which image is the scan of a page, and how it lies."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pikepdf

from hsbleed.core.errors import InputError
from hsbleed.io.common.faults import reading

# An image that covers less of its page than this is a logo or a figure on a page of type.
SMALLEST_SCAN = 0.2
# Other images may together be this share of the scan's size, as a library's stamp or watermark is.
LARGEST_STAMPS = 0.15
# Forms within forms deeper than this only occur in a loop.
DEEPEST_FORM = 8
POINTS_AN_INCH = 72
# The EXIF orientation, by whether the stored rows run down the page, and then the signs of both axes.
_ORIENTATIONS = {
    (False, 1, 1): 1,
    (False, -1, 1): 2,
    (False, -1, -1): 3,
    (False, 1, -1): 4,
    (True, 1, 1): 5,
    (True, 1, -1): 6,
    (True, -1, -1): 7,
    (True, -1, 1): 8,
}


@dataclass(frozen=True)
class Scan:
    """An image, the way in which the page turns it, and its resolution along its stored axes."""

    image: Any
    orientation: int
    dpi: tuple[float, ...] | None


@contextmanager
def opened(path: Path) -> Iterator[pikepdf.Pdf]:
    """A PDF, whose streams are read when they are needed."""
    with reading(path):
        try:
            pdf = pikepdf.open(path)
        except pikepdf.PasswordError:
            raise InputError(f"{path} is locked with a password. Save a copy without one.") from None
    with pdf:
        yield pdf


def _drawn(
    content: Any, resources: Any, matrix: np.ndarray, depth: int = 0
) -> Iterator[tuple[Any, np.ndarray]]:
    """Each image, with the matrix that takes its unit square to the page. An inline image is None."""
    saved = []
    for instruction in pikepdf.parse_content_stream(content, "q Q cm Do BI ID EI"):
        operator, operands = str(instruction.operator), instruction.operands
        if operator == "q":
            saved.append(matrix)
        elif operator == "Q":
            matrix = saved.pop() if saved else matrix
        elif operator == "cm":
            matrix = _matrix(operands) @ matrix
        elif operator != "Do":
            yield None, matrix
        elif (drawn := resources.get("/XObject", {}).get(str(operands[0]))) is None:
            continue
        elif drawn.get("/Subtype") == "/Image":
            yield drawn, matrix
        elif drawn.get("/Subtype") == "/Form" and depth < DEEPEST_FORM:
            inner = _matrix(drawn.get("/Matrix", [1, 0, 0, 1, 0, 0])) @ matrix
            yield from _drawn(drawn, drawn.get("/Resources", resources), inner, depth + 1)


def _matrix(numbers: Any) -> np.ndarray:
    return np.column_stack([np.array([float(one) for one in numbers]).reshape(3, 2), [0, 0, 1]])


def images_on(page: pikepdf.Page) -> list[tuple[Any, np.ndarray, float]]:
    """The images of a page with their matrices and areas, the largest first; none if it is a page of type."""
    drawn = _drawn(page, page.obj.get("/Resources", {}), np.eye(3))
    images = [(image, matrix[:2, :2], abs(np.linalg.det(matrix))) for image, matrix in drawn]
    left, bottom, right, top = map(float, page.cropbox)
    if sum(area for *_, area in images) <= SMALLEST_SCAN * abs((right - left) * (top - bottom)):
        return []
    return sorted(images, key=lambda image: -image[2])


def scan_of(pdf: pikepdf.Pdf, index: int, path: Path) -> Scan:
    """The scan on the page that has this index."""
    page, name = pdf.pages[index], f"Page {index + 1} of {path}"
    if not (images := images_on(page)):
        raise InputError(f"{name} holds no scanned image, and hsbleed renders no type. Give a scan of it.")
    image, matrix, area = images[0]
    if image is None or sum(other for *_, other in images[1:]) > LARGEST_STAMPS * area:
        raise InputError(
            f"{name} is drawn from layers, strips or inline images, and holds no one scan to take out. "
            "Ask for the original scans, or export the page as a TIFF."
        )
    # Where a step along a stored row, and a step down the rows, lead on the screen, whose y runs down.
    steps = matrix * [[1], [-1]] * [1, -1] * float(page.obj.get("/UserUnit", 1))
    for _ in range(int(page.obj.get("/Rotate", 0)) // 90 % 4):
        steps = steps[:, ::-1] * [-1, 1]
    is_turned = bool(abs(steps[0, 1]) > abs(steps[0, 0]))
    signs = np.where(np.diag(steps[:, ::-1] if is_turned else steps) < 0, -1, 1).tolist()
    dpi = (np.array([int(image.Width), int(image.Height)]) / np.hypot(*steps.T) * POINTS_AN_INCH).round(1)
    # A point for each pixel is what programs write that know no resolution.
    stated = tuple(dpi.tolist()) if (dpi != POINTS_AN_INCH).any() else None
    return Scan(image, _ORIENTATIONS[is_turned, signs[0], signs[1]], stated)
