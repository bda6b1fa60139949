"""A side as the two-sided methods see it: density above its own paper, beside that of the other side."""

from dataclasses import dataclass

import numpy as np

from hsbleed.core.side import Side, Warp
from hsbleed.core.tiles import in_parallel
from hsbleed.page.paper import density, paper_level
from hsbleed.page.writing import measure_writing
from hsbleed.registration.evidence import backing_of
from hsbleed.segmentation.scan import sane
from hsbleed.spectra.rendering import to_gray

# Density is held as int16 in this many steps to the unit: finer than any scanner's noise, at half the memory.
STEPS = 256
# Stands for the density of the other side where the sides do not overlap. It is far below any real one.
UNSEEN = -32000
# How far ink spreads on its way through the leaf, in stroke widths.
SPREAD = 0.2


@dataclass(frozen=True)
class Depths:
    """One side's `density` in `STEPS`, where the `backing` shows, and its typical `stroke` and `ink`."""

    density: np.ndarray
    backing: np.ndarray
    stroke: float
    ink: float

    @classmethod
    def of(cls, side: Side) -> "Depths":
        gray = sane(to_gray(side.cube).values)
        writing = measure_writing(gray)
        paper = paper_level(gray, writing.stroke)
        steps = density(gray, paper)
        steps *= STEPS
        steps = np.rint(steps, out=steps).astype("i2")
        backing = backing_of(paper)
        steps[backing] = 0
        return cls(steps, backing, writing.stroke, writing.ink)

    def seen_through(self, warp: Warp) -> np.ndarray:
        """This side's density on the other side's grid."""
        seen = warp(self.density, outside=UNSEEN)
        if self.backing.any():
            seen[warp(self.backing, nearest=True)] = UNSEEN
        return seen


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
    return depths[1 - index].seen_through(side.reverse.push if index else side.reverse.pull)
