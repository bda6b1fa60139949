"""Corrects the marks that the user's strokes touch, and no others."""

import cv2
import numpy as np

from hsbleed.core.labels import UNMARKED, Label
from hsbleed.core.tiles import with_margin
from hsbleed.imaging.morphology import dilate_by
from hsbleed.page import Page
from hsbleed.page.marks import density_above_paper

# A brush covers paper too: the mark is what has this share of the deepest density under the stroke.
CORE = 0.35
# A mark that ends within this many stroke widths of the brush is corrected whole. One that runs on
# may be a fleck that touches a word, and is corrected only this near.
WHOLE_MARK, NEAR = 14, 1.5
# Where a green stroke lies on a pale mark, what is this many times as dark is something else.
DARKER = 1.5


def correct(page: Page, markup: np.ndarray, labels: np.ndarray, amount: np.ndarray, taught: bool) -> None:
    """Change `labels` and `amount` in place. Under a stroke, its colour is the label.

    On a page that has been `taught`, a green stroke does not spread along the writing that it crosses.
    """
    margin = round(WHOLE_MARK * page.stroke)
    for label in Label.BLEED, Label.TEXT:
        count, strokes, boxes, _ = cv2.connectedComponentsWithStats((markup == label.value).view("u1"))
        for stroke in range(1, count):
            left, top, width, height, _ = boxes[stroke].tolist()
            spans = slice(top, top + height), slice(left, left + width)
            at, _ = with_margin(spans, margin, labels.shape)
            brush = strokes[at] == stroke
            if label is Label.BLEED and taught:
                remove_marks(page, page.gray[at], brush, labels[at], amount[at])
            elif label is Label.BLEED:
                _remove(page, page.gray[at], brush, labels[at], amount[at])
            else:
                _keep(brush, labels[at], amount[at], page.stroke)
    np.copyto(labels, markup, where=markup != UNMARKED)


def remove_marks(
    page: Page, gray: np.ndarray, marks: np.ndarray, labels: np.ndarray, amount: np.ndarray
) -> None:
    """Make `marks`, with their soft rims, bleed-through that is lifted down to the paper."""
    marks = marks | (_rim(marks, page.stroke) & (labels != Label.TEXT.value))
    # The paper is as it will be once the ghost that is known has gone.
    paper = ~marks & (labels != Label.TEXT.value)
    depth = density_above_paper(page, np.where(paper, gray * np.exp(amount), gray), paper)
    labels[marks], amount[marks] = Label.BLEED, np.maximum(amount, depth)[marks]


def keep_marks(marks: np.ndarray, labels: np.ndarray, amount: np.ndarray, stroke: float) -> None:
    """Make `marks` text, and leave their soft rims as they are."""
    rim = _rim(marks, stroke)
    labels[rim & (labels == Label.BLEED.value)], amount[rim] = Label.PAPER, 0
    labels[marks] = Label.TEXT


def _remove(page: Page, gray: np.ndarray, brush: np.ndarray, labels: np.ndarray, amount: np.ndarray) -> None:
    depth = density_above_paper(page, gray, ~brush & (labels != Label.TEXT.value))
    left = np.where(labels == Label.BLEED.value, 0, depth)
    peak = np.quantile(depth[brush], 0.98)
    marks = _touched((left > CORE * peak) & (depth < DARKER * peak), brush, page.stroke)
    remove_marks(page, gray, marks | brush, labels, amount)


def _keep(brush: np.ndarray, labels: np.ndarray, amount: np.ndarray, stroke: float) -> None:
    lifted = amount * (labels == Label.BLEED.value)
    keep_marks(_touched(lifted > CORE * amount[brush].max(), brush, stroke), labels, amount, stroke)


def _touched(marks: np.ndarray, brush: np.ndarray, stroke: float) -> np.ndarray:
    count, parts = cv2.connectedComponents(marks.view("u1"))
    distance = cv2.distanceTransform((~brush).view("u1"), cv2.DIST_L2, 3)
    touched, runs_on = (
        np.bincount(parts[where & marks], minlength=count) > 0
        for where in (brush, distance > (WHOLE_MARK - 1) * stroke)
    )
    return touched[parts] & (~runs_on[parts] | (distance <= NEAR * stroke))


def _rim(marks: np.ndarray, stroke: float) -> np.ndarray:
    return dilate_by(marks, 1 + stroke / 3)
