"""What the two-sided baselines share: each finds the text, and the other side tells what is bleed-through."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import cv2
import numpy as np

from hsbleed.core.ranges import check_range
from hsbleed.core.side import Segmentation, Side
from hsbleed.page.halo import halo_width, label_map
from hsbleed.page.paper import FAINTEST_MARK, FLARE
from hsbleed.page.side_density import NO_OVERLAP, SPREAD, STEPS, density_behind, side_densities
from hsbleed.segmentation.sauvola import sauvola
from hsbleed.spectra.repainting import relit

# A ghost is looked for where the back has this share of the density of its typical stroke.
SOURCE = 0.15


@dataclass(frozen=True)
class Facing:
    """The float32 densities of a side and of what lies behind it, in the box of its leaf."""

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
    densities, results = side_densities(side), []
    for index, captured in enumerate((side, side.reverse.side)):
        page = densities[index].page
        front, back = densities[index].density[page.box], density_behind(side, densities, index)[page.box]
        unseen = back == NO_OVERLAP
        back[unseen] = 0
        pair = Facing(front / np.float32(STEPS), back / np.float32(STEPS), page.stroke, page.grain)
        text, restored, findings = solve(pair)
        repainted = None
        if repaint:
            lifted = page.uncropped(np.where(unseen, 0, pair.front - restored))
            repainted = relit(page.cube, np.exp(lifted, out=lifted), FLARE, None)
        bleed = pair.ghosts(densities[1 - index].page.ink)
        del pair, restored
        labels = page.uncropped(label_map(text, bleed, page.stroke, halo_width(page.stroke, halo)))
        if unseen.any():
            np.copyto(labels, sauvola(captured).labels, where=page.uncropped(unseen))
        results.append(Segmentation(labels, findings=findings, repainted=repainted))
    return replace(results[0], reverse=results[1])
