"""What the two-sided baselines share: each finds the text, and the other side tells what is bleed-through."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import cv2
import numpy as np

from hsbleed.core.ranges import check_range
from hsbleed.core.side import Segmentation, Side
from hsbleed.imaging.histogram import subsample
from hsbleed.segmentation.classes import FAINTEST_MARK, halo_for, labelled
from hsbleed.segmentation.depths import SPREAD, STEPS, UNSEEN, both_sides, facing
from hsbleed.segmentation.sauvola import sauvola

# A ghost is looked for where the back has this share of the density of its typical stroke.
SOURCE = 0.15


@dataclass(frozen=True)
class Facing:
    """The float32 densities of a side and of what lies behind it, on its grid, and its stroke width."""

    front: np.ndarray
    back: np.ndarray
    stroke: float

    def seeped(self, density: np.ndarray) -> np.ndarray:
        """`density`, spread as ink is on its way through the leaf."""
        return cv2.GaussianBlur(density, (0, 0), max(0.5, SPREAD * self.stroke))

    def ghosts(self, ink: float) -> np.ndarray:
        """The marks that have a darker source behind them, on a back whose strokes are as dense as `ink`."""
        front, back = self.seeped(self.front), self.seeped(self.back)
        return (front > max(FAINTEST_MARK, self.grain)) & (back > SOURCE * ink) & (back > front)

    @cached_property
    def grain(self) -> float:
        """The standard deviation of the front's paper, from its bright side, which no ink reaches."""
        bright, middle = np.quantile(subsample(self.front, 200_000), [0.11, 0.35])
        return max(float(middle - bright), 1 / STEPS)


def label_each_side(
    side: Side, find_text: Callable[[Facing], tuple[np.ndarray, dict[str, Any]]], halo: int | None
) -> Segmentation:
    """Label both sides by `find_text`, which gives a mask and findings, or by Sauvola where it cannot."""
    check_range("halo", halo, 0, 50)
    if side.reverse is None:
        return Segmentation(sauvola(side).labels, findings={"fallback": "sauvola"})
    depths, verdicts = both_sides(side), []
    for index, captured in enumerate((side, side.reverse.side)):
        ours, back = depths[index], facing(side, depths, index)
        unseen = back == UNSEEN
        back[unseen] = 0
        pair = Facing(ours.density / np.float32(STEPS), back / np.float32(STEPS), ours.stroke)
        text, findings = find_text(pair)
        bleed = pair.ghosts(depths[1 - index].ink)
        del pair
        labels = labelled(text, bleed, ours.stroke, halo_for(ours.stroke, halo))
        if unseen.any():
            np.copyto(labels, sauvola(captured).labels, where=unseen)
        verdicts.append(Segmentation(labels, findings=findings))
    return replace(verdicts[0], reverse=verdicts[1])
