"""A side as the two-sided methods see it: density above its own paper, beside that of the other side."""

from dataclasses import dataclass

import numpy as np

from hsbleed.core.side import Side
from hsbleed.core.tiles import in_parallel
from hsbleed.page.measurement import Page
from hsbleed.page.paper import density, paper_level
from hsbleed.page.scan import Scan

# Density is held as int16 in this many steps to the unit: finer than any scanner's noise, at half the memory.
STEPS = 256
# Stands for the density of the other side where the sides do not overlap. It is far below any real one.
UNSEEN = -32000
# How far ink spreads on its way through the leaf, in stroke widths.
SPREAD = 0.2
# A ground below this gray level sends back no light in which a mark could show.
UNLIT = 0.5


@dataclass(frozen=True)
class Depths:
    """A `page` and its `density` in `STEPS`, which is 0 off the leaf."""

    page: Page
    density: np.ndarray

    @classmethod
    def of(cls, side: Side) -> "Depths":
        scan = Scan.of(side)
        page, paper = scan.page, paper_level(scan.gray, scan.stroke)
        steps = density(scan.gray, paper)
        steps[paper < UNLIT] = 0
        steps *= STEPS
        return cls(page, page.placed(np.rint(steps, out=steps).astype("i2")))


def both_sides(side: Side) -> list[Depths]:
    """The depths of `side`, and of its reverse if it has one."""
    return list(in_parallel(Depths.of, [side, side.reverse.side] if side.reverse else [side]))


def relative_scale(side: Side) -> float:
    """About how many pixels of the reverse span one of `side`, as its warp tells."""
    return float(getattr(side.reverse.pull, "reduction", 1)) if side.reverse else 1.0


def facing(side: Side, depths: list[Depths], index: int) -> np.ndarray:
    """What lies behind each pixel of `side` (`index` 0) or of its reverse (1): a density, or `UNSEEN`."""
    if side.reverse is None:
        return np.full_like(depths[0].density, UNSEEN)
    warp, other = side.reverse.push if index else side.reverse.pull, depths[1 - index]
    seen = warp(other.density, outside=UNSEEN)
    if not other.page.leaf.all():
        seen[warp(~other.page.leaf, nearest=True)] = UNSEEN
    seen[~depths[index].page.leaf] = UNSEEN
    return seen
