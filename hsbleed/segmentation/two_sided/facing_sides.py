"""What the two-sided baselines share: each finds the text, and the other side tells what is bleed-through."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import cv2
import numpy as np

from hsbleed.core.ranges import check_range
from hsbleed.core.side import Segmentation, Side
from hsbleed.page.depths import SPREAD, STEPS, UNSEEN, both_sides, facing
from hsbleed.page.halo import halo_for, labelled
from hsbleed.page.paper import FAINTEST_MARK, FLARE
from hsbleed.segmentation.sauvola import sauvola
from hsbleed.spectra.repainting import relit

# A ghost is looked for where the back has this share of the density of its typical stroke.
SOURCE = 0.15


@dataclass(frozen=True)
class Facing:
    """The float32 densities of a side and of what lies behind it, in its leaf's box, and its measures."""

    front: np.ndarray
    back: np.ndarray
    stroke: float
    grain: float

    def seeped(self, density: np.ndarray) -> np.ndarray:
        """`density`, spread as ink is on its way through the leaf."""
        return cv2.GaussianBlur(density, (0, 0), max(0.5, SPREAD * self.stroke))

    def ghosts(self, ink: float) -> np.ndarray:
        """The marks that have a darker source behind them, on a back whose strokes are as dense as `ink`."""
        front, back = self.seeped(self.front), self.seeped(self.back)
        return (front > max(FAINTEST_MARK, self.grain)) & (back > SOURCE * ink) & (back > front)


# Gives a side's text, its density as the method restores it, and findings.
Solver = Callable[[Facing], tuple[np.ndarray, np.ndarray, dict[str, Any]]]


def label_each_side(side: Side, solve: Solver, halo: int | None, repaint: bool) -> Segmentation:
    """Label both sides by `solve`, and `repaint` them by it. Where it cannot, label by Sauvola."""
    check_range("halo", halo, 0, 50)
    if side.reverse is None:
        repainted = side.cube if repaint else None
        return Segmentation(sauvola(side).labels, findings={"fallback": "sauvola"}, repainted=repainted)
    depths, verdicts = both_sides(side), []
    for index, captured in enumerate((side, side.reverse.side)):
        page = depths[index].page
        front, back = depths[index].density[page.box], facing(side, depths, index)[page.box]
        unseen = back == UNSEEN
        back[unseen] = 0
        pair = Facing(front / np.float32(STEPS), back / np.float32(STEPS), page.stroke, page.grain)
        text, restored, findings = solve(pair)
        repainted = None
        if repaint:
            lifted = page.placed(np.where(unseen, 0, pair.front - restored))
            repainted = relit(page.cube, np.exp(lifted, out=lifted), FLARE, None)
        bleed = pair.ghosts(depths[1 - index].page.ink)
        del pair, restored
        labels = page.placed(labelled(text, bleed, page.stroke, halo_for(page.stroke, halo)))
        if unseen.any():
            np.copyto(labels, sauvola(captured).labels, where=page.placed(unseen))
        verdicts.append(Segmentation(labels, findings=findings, repainted=repainted))
    return replace(verdicts[0], reverse=verdicts[1])
