"""What `auto` reports about its result: its confidence, the places to check, and warnings."""

import warnings
from typing import Any

import cv2
import numpy as np

from hsbleed.core.cube import name_of
from hsbleed.core.densities import STEP, Densities
from hsbleed.core.errors import InputWarning
from hsbleed.core.labels import Label
from hsbleed.core.tiles import in_parallel, runs
from hsbleed.page import Page
from hsbleed.page.view import WorkingView
from hsbleed.segmentation.auto.network import LIKELY_TEXT
from hsbleed.segmentation.auto.prediction import PredictionMaps
from hsbleed.segmentation.auto.probabilities import Probabilities, logit, shifted
from hsbleed.segmentation.auto.sharp_marks import sharp_removed_marks

# Logits, counted from the label's threshold, are divided by this. It was fitted on real pages.
TEMPERATURE = 0.9
# So many places are listed, each this many stroke widths across: about a short word.
PLACES, PLACE_SIDE = 5, 24
# A removed mark that is as sharp as the writing is taken for writing with this chance.
SHARP_MARK_CHANCE = 0.12
# A mark is what has this share of the ink's density.
MARK = 0.3
# With less than this share of its marks surely text, a side may bear no writing of its own.
LEAST_WRITING = 0.15
# A mark is this many times as dark as the grain, which by chance fewer than this share of the pixels are.
LEAST_CONTRAST, FEWEST_MARKS = 4.5, 1e-4


def calibrated(text: np.ndarray, threshold: float = LIKELY_TEXT) -> np.ndarray:
    """Return how often a pixel is writing on real pages, given the network's probability of that."""
    return shifted(0.5, (logit(text) - logit(threshold)) / TEMPERATURE)


def confidence_of(text: Probabilities, threshold: float) -> np.ndarray:
    """Return from 0, where both answers are equally likely, to 255, where one is certain."""
    return text.transformed(lambda each: np.rint(255 * np.abs(2 * calibrated(each, threshold) - 1)), "u1")


def account_of(
    page: Page, text: Probabilities, labels: np.ndarray, amount: Densities, used_verso: bool = False
) -> dict[str, Any]:
    """Return how much was lifted, and where writing is most likely to have been lost.

    The probability of `text` tells that, and so does the sharpness of removed marks that no verso confirms.
    """

    def sums(rows: slice) -> tuple[int, float, np.ndarray]:
        lifted = (labels[rows] == Label.BLEED.value) & page.usable[rows]
        density = amount[rows] * lifted
        at_stake = text[rows].transformed(calibrated) * (density > MARK * page.ink / 2)
        return int(np.count_nonzero(lifted)), float(density.sum()), at_stake.sum(axis=0)

    counts, densities, at_stake = zip(*in_parallel(sums, _rows_of_cells(page)), strict=True)
    weights = np.array(at_stake)
    if not used_verso:
        sharp, step = sharp_removed_marks(page, labels, amount)
        for line, rows in zip(weights, _rows_of_cells(page), strict=True):
            sampled = sharp[-(-rows.start // step) : -(-rows.stop // step)]
            line[::step] += sampled.sum(axis=0) * (SHARP_MARK_CHANCE * step**2 / 255)
    places = _heaviest(page, weights)
    return {
        "lifted_share": round(sum(counts) / max(int(np.count_nonzero(page.leaf)), 1), 4),
        "lifted_density": round(sum(densities) / max(sum(counts), 1), 4),
        "places_to_check": [place for place in places if place["pixels"] >= page.stroke**2],
    }


def warn_of_taught_loss(page: Page, lost: np.ndarray) -> None:
    """Say how much of what was surely text has gone by teaching, and where."""
    if (count := np.count_nonzero(lost)) < page.stroke**2:
        return
    places = ", ".join(
        f"({place['x'] + place['width'] // 2}, {place['y'] + place['height'] // 2})"
        for place in _heaviest(page, np.array([lost[rows].sum(axis=0) for rows in _rows_of_cells(page)]))
    )
    _warn(
        f"{count} pixels of {name_of(page.cube)} that were surely text were removed, because they have the "
        f"colour of the ink under the green strokes. Most are near (x, y) = {places}. To keep them, draw red "
        "strokes on them. To change only the marks that the strokes touch, give --no-teach."
    )


def warn_if_doubtful(view: WorkingView, found: PredictionMaps) -> None:
    """Warn of a lone side that could not be measured, or that may have no writing of its own."""
    page, name = view.page, name_of(view.page.cube)
    marks = view.density.above.steps > int(max(MARK * page.ink, LEAST_CONTRAST * page.grain) / STEP)
    marks &= view.usable
    if np.count_nonzero(marks) <= FEWEST_MARKS * marks.size:
        _warn(
            f"No strokes could be measured on {name}, so it was read at an assumed scale. Unless the page is "
            "blank, check the exposure, the bands and any protected area, and look at the result."
        )
    elif np.mean(found.text[marks] > 0.9) < LEAST_WRITING:
        _warn(
            f"Little on {name} is surely its own writing, so the side may be all bleed-through (all ghost). "
            "If it is, some of that may stay; if its writing is only faint, some of that may have gone. "
            "Look at the result, and give the verso if you have it. If its own writing reads backwards, "
            "give --mirror-image."
        )


def _cell(page: Page) -> int:
    """A third of the side of a place."""
    return max(1, round(PLACE_SIDE * page.stroke / 3))


def _rows_of_cells(page: Page) -> list[slice]:
    return runs(slice(0, len(page.leaf)), _cell(page))


def _heaviest(page: Page, weights: np.ndarray) -> list[dict[str, Any]]:
    """The few squares that hold the most, without overlap. `weights` are sums down each row of cells."""
    cell = _cell(page)
    cells = np.add.reduceat(weights, range(0, weights.shape[1], cell), axis=1, dtype="f8")
    sums = cv2.boxFilter(cells, -1, (3, 3), normalize=False, borderType=cv2.BORDER_CONSTANT)
    places: list[dict[str, Any]] = []
    while len(places) < PLACES and (pixels := round(sums.max())) > 0:
        centre = np.array(np.unravel_index(sums.argmax(), sums.shape))
        (top, left), (bottom, right) = (
            ((centre + reach) * cell).clip(0, page.leaf.shape).tolist() for reach in (-1, 2)
        )
        places.append({"x": left, "y": top, "width": right - left, "height": bottom - top, "pixels": pixels})
        sums[tuple(slice(max(0, each - 2), each + 3) for each in centre)] = 0
    return places


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)
