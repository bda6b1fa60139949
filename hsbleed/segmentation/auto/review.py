"""What a run of `auto` says of itself: how sure it is, where to look, and when to be wary."""

import warnings
from typing import Any

import cv2
import numpy as np

from hsbleed.core.cube import name_of
from hsbleed.core.errors import InputWarning
from hsbleed.core.labels import Label
from hsbleed.imaging.resampling import downsample
from hsbleed.page import Page
from hsbleed.segmentation.auto.network import LOGIT_STEPS, Prediction, as_byte
from hsbleed.segmentation.auto.rules import LIKELY_TEXT
from hsbleed.segmentation.auto.view import View

# Logits, counted from the label's threshold, are divided by this to match how often real pages bear them out.
TEMPERATURE = 0.9
_LOGITS = (np.arange(256) - as_byte(LIKELY_TEXT) - 0.5) / (LOGIT_STEPS * TEMPERATURE)
CHANCE_OF_TEXT = (1 / (1 + np.exp(-_LOGITS))).astype("f4")
# So many places are listed, each this many stroke widths across: about a short word.
PLACES, PLACE_SIDE = 5, 24
# A mark is what has this share of the ink's density.
MARK = 0.3
# With less than this share of its marks surely text, a side may bear no writing of its own.
LEAST_WRITING = 0.15
# A mark is this many times as dark as the grain, which by chance fewer than this share of the pixels are.
LEAST_CONTRAST, FEWEST_MARKS = 4.5, 1e-4


def confidence_of(text: np.ndarray) -> np.ndarray:
    """From the logits of text: 0 for a toss-up, to 255 where a pixel is surely writing or surely not."""
    return cv2.LUT(text, np.rint(255 * np.abs(2 * CHANCE_OF_TEXT - 1)).astype("u1"))


def places_to_check(page: Page, text: np.ndarray, lifted: np.ndarray) -> list[dict[str, Any]]:
    """Where writing is most likely to have been lost, from the logits of `text` and the density `lifted`."""
    at_stake = cv2.LUT(text, CHANCE_OF_TEXT)
    at_stake *= lifted > MARK * page.ink / 2
    return [place for place in _heaviest(page, at_stake) if place["pixels"] >= page.stroke**2]


def warn_of_taught_loss(page: Page, lost: np.ndarray) -> None:
    """Say how much of what was surely text has gone by teaching, and where."""
    if (count := np.count_nonzero(lost)) < page.stroke**2:
        return
    places = ", ".join(
        f"({place['x'] + place['width'] // 2}, {place['y'] + place['height'] // 2})"
        for place in _heaviest(page, lost.astype("f4"))
    )
    _warn(
        f"Taught by the markup, {count} pixels of {name_of(page.cube)} were removed that were surely text "
        f"without it, most of them near (x, y) = {places}. Look there. To keep them, draw red strokes on "
        "them; to correct only the marks that the strokes touch, draw in one colour and do not teach."
    )


def warn_if_doubtful(view: View, found: Prediction) -> None:
    """Warn of a lone side that could not be measured, or that may have no writing of its own."""
    page, name, above = view.page, name_of(view.page.cube), view.density.above
    marks = view.usable & (above > max(MARK * page.ink, LEAST_CONTRAST * page.grain))
    if np.count_nonzero(marks) <= FEWEST_MARKS * marks.size:
        _warn(
            f"No strokes could be measured on {name}, so it was read at an assumed scale. Unless the page is "
            "blank, check the exposure, the bands and any protected area, and look at the result."
        )
    elif np.mean(found.text[marks] > as_byte(0.9)) < LEAST_WRITING:
        _warn(
            f"Little on {name} is surely its own writing, so the side may be all bleed-through (all ghost). "
            "If it is, some of that may stay; if its writing is only faint, some of that may have gone. "
            "Look at the result, and give the verso if you have it."
        )


def lifted_summary(page: Page, labels: np.ndarray, lifted: np.ndarray) -> dict[str, float]:
    """The share of the leaf from which something was lifted, and the mean density of that."""
    count, leaf = (
        int(np.count_nonzero(mask)) for mask in ((labels == Label.BLEED.value) & page.usable, page.leaf)
    )
    return {
        "lifted_share": round(count / max(leaf, 1), 4),
        "lifted_density": round(float(lifted.sum(dtype="f8")) / max(count, 1), 4),
    }


def _heaviest(page: Page, weight: np.ndarray) -> list[dict[str, Any]]:
    """The few squares that hold the most `weight`, without overlap."""
    cell = max(1, round(PLACE_SIDE * page.stroke / 3))
    cells = downsample(weight, cell)
    sums = cv2.boxFilter(cells, -1, (3, 3), normalize=False, borderType=cv2.BORDER_CONSTANT)
    scale = np.divide(weight.shape, cells.shape)
    places: list[dict[str, Any]] = []
    while len(places) < PLACES and sums.max() > 0:
        centre = np.array(np.unravel_index(sums.argmax(), sums.shape))
        (top, left), (bottom, right) = (
            ((centre + reach) * scale).round().astype(int).clip(0, weight.shape).tolist() for reach in (-1, 2)
        )
        pixels = round(float(weight[top:bottom, left:right].sum(dtype="f8")))
        places.append({"x": left, "y": top, "width": right - left, "height": bottom - top, "pixels": pixels})
        sums[tuple(slice(max(0, each - 2), each + 3) for each in centre)] = 0
    return sorted(places, key=lambda place: -place["pixels"])


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)
