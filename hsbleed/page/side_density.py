"""The input of the two-sided methods: the density of each side above its own paper."""

from dataclasses import dataclass

import numpy as np

from hsbleed.core.side import Side
from hsbleed.core.tiles import in_parallel
from hsbleed.page.measurement import Page
from hsbleed.page.paper import density, paper_level
from hsbleed.page.scan import Scan

# Density is stored as int16 with this many steps per unit: finer than scanner noise, at half the memory.
STEPS = 256
# Marks pixels where the sides do not overlap. It is far below any real density.
NO_OVERLAP = -32000
# How far ink spreads on its way through the leaf, in stroke widths.
SPREAD = 0.2
# A background below this gray level is too dark to show a mark.
MIN_PAPER_LEVEL = 0.5


@dataclass(frozen=True)
class SideDensity:
    """A `page` and its `density` in `STEPS`, which is 0 off the leaf."""

    page: Page
    density: np.ndarray

    @classmethod
    def of(cls, side: Side) -> "SideDensity":
        scan = Scan.of(side)
        page, paper = scan.page, paper_level(scan.gray, scan.stroke)
        steps = density(scan.gray, paper)
        steps[paper < MIN_PAPER_LEVEL] = 0
        steps *= STEPS
        return cls(page, page.uncropped(np.rint(steps, out=steps).astype("i2")))


def side_densities(side: Side) -> list[SideDensity]:
    """Return the density of `side`, and of its reverse if it has one."""
    return list(in_parallel(SideDensity.of, [side, side.reverse.side] if side.reverse else [side]))


def relative_scale(side: Side) -> float:
    """Return the approximate number of pixels of the reverse per pixel of `side`."""
    return float(getattr(side.reverse.pull, "reduction", 1)) if side.reverse else 1.0


def density_behind(side: Side, densities: list[SideDensity], index: int) -> np.ndarray:
    """Return the density behind each pixel of `side` (`index` 0) or of its reverse (1), or `NO_OVERLAP`."""
    if side.reverse is None:
        return np.full_like(densities[0].density, NO_OVERLAP)
    warp, other = side.reverse.push if index else side.reverse.pull, densities[1 - index]
    seen = warp(other.density, outside=NO_OVERLAP)
    if not other.page.leaf.all():
        seen[warp(~other.page.leaf, nearest=True)] = NO_OVERLAP
    seen[~densities[index].page.leaf] = NO_OVERLAP
    return seen
