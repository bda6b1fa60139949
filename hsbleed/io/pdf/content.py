"""What a page draws, and where: its images and its visible text, in order."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pikepdf

# Forms within forms deeper than this only occur in a loop.
DEEPEST_FORM = 8
# The ways to draw text that leave no mark, as a layer of recognised text uses them.
_INVISIBLE_TEXT = (3, 7)
_OPERATORS = "q Q cm gs re W W* n f f* S s B b Do BI ID EI BT Tm Td TD Tr Tj TJ ' \""


def matrix_of(numbers: Any) -> np.ndarray:
    """A PDF's six numbers as a matrix for row vectors."""
    return np.column_stack([np.array([float(one) for one in numbers]).reshape(3, 2), [0, 0, 1]])


def box_of(corners: Any, matrix: np.ndarray | None = None) -> np.ndarray:
    """The lowest and the highest ``(x, y)`` of a rectangle, after an optional transformation."""
    left, bottom, right, top = (float(one) for one in np.ravel(list(corners)))
    points = np.array([[x, y, 1] for x in (left, right) for y in (bottom, top)])
    points = (points if matrix is None else points @ matrix)[:, :2]
    return np.array([points.min(axis=0), points.max(axis=0)])


def overlap(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The box that two boxes share."""
    return np.array([np.maximum(one[0], other[0]), np.minimum(one[1], other[1])])


def area_of(box: np.ndarray) -> float:
    """The area of a box; 0 for the overlap of boxes that lie apart."""
    return float((box[1] - box[0]).clip(0).prod())


@dataclass(frozen=True)
class Drawn:
    """An image or a piece of text, with the graphics state in which it is drawn."""

    matrix: np.ndarray  # takes an image's unit square to the page
    clip: np.ndarray
    is_blended: bool = False
    shows_text: bool = True
    image: Any = None  # None for text

    @property
    def box(self) -> np.ndarray:
        """The part of the page in which an image shows."""
        return overlap(box_of([0, 0, 1, 1], self.matrix), self.clip)


def drawn_on(page: pikepdf.Page) -> list[Drawn]:
    """All that shows within the page's CropBox, the lowest first."""
    start = Drawn(np.eye(3), overlap(box_of(page.mediabox), box_of(page.cropbox)))
    drawn = _drawn(page, page.obj.get("/Resources", {}), start)
    return [each for each in drawn if each.image is None or area_of(each.box)]


def _drawn(content: Any, resources: Any, state: Drawn, depth: int = 0) -> Iterator[Drawn]:
    saved, rectangles, line = [], [], np.eye(3)
    for instruction in pikepdf.parse_content_stream(content, _OPERATORS):
        operands: Any = instruction.operands
        match str(instruction.operator):
            case "q":
                saved.append(state)
            case "Q":
                state = saved.pop() if saved else state
            case "cm":
                state = replace(state, matrix=matrix_of(operands) @ state.matrix)
            case "gs":
                state = _with_settings(state, resources.get("/ExtGState", {}).get(str(operands[0]), {}))
            case "re":
                x, y, width, height = map(float, operands)
                rectangles.append(box_of([x, y, x + width, y + height], state.matrix))
            case "W" | "W*":
                if len(rectangles) == 1:
                    state = replace(state, clip=overlap(state.clip, rectangles[0]))
            case "BT" | "Tm":
                line = matrix_of(operands) if operands else np.eye(3)
            case "Td" | "TD":
                line = matrix_of([1, 0, 0, 1, *operands]) @ line
            case "Tr":
                state = replace(state, shows_text=operands[0] not in _INVISIBLE_TEXT)
            case "Tj" | "TJ" | "'" | '"':
                yield from [replace(state, matrix=line @ state.matrix)] if state.shows_text else []
            case "INLINE IMAGE":
                yield replace(state, image=operands[0].obj)
            case "Do":
                named = resources.get("/XObject", {}).get(str(operands[0]), {})
                yield from _object(named, resources, state, depth)
            case _:  # The path is painted or dropped.
                rectangles = []


def _with_settings(state: Drawn, settings: Any) -> Drawn:
    if not any(key in settings for key in ("/ca", "/BM", "/SMask")):
        return state
    is_plain = settings.get("/BM", "/Normal") == "/Normal" and settings.get("/SMask", "/None") == "/None"
    opacity = settings.get("/ca", 1)
    return replace(state, is_blended=opacity < 1 or not is_plain, shows_text=state.shows_text and opacity > 0)


def _object(drawn: Any, resources: Any, state: Drawn, depth: int) -> Iterator[Drawn]:
    if drawn.get("/Subtype") == "/Image":
        yield replace(state, image=drawn)
    elif drawn.get("/Subtype") == "/Form" and depth < DEEPEST_FORM:
        matrix = matrix_of(drawn.get("/Matrix", [1, 0, 0, 1, 0, 0])) @ state.matrix
        clip = overlap(state.clip, box_of(drawn.BBox, matrix)) if "/BBox" in drawn else state.clip
        inner = replace(state, matrix=matrix, clip=clip)
        yield from _drawn(drawn, drawn.get("/Resources", resources), inner, depth + 1)
