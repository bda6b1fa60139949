"""A few parts of a side from which to learn what it is like. A large page tells no more than they do."""

import numpy as np

from hsbleed.core.tiles import Window
from hsbleed.imaging.filters import blur
from hsbleed.imaging.resampling import downsample, upsample
from hsbleed.page.view import WorkingView

SIDE, TYPICAL_PATCHES = 224, 8
# A ground of more density than this is paint or a deep stain, whose colours are no ink's.
DEEPEST_SHADE = 0.3
# Averaged over this many pixels, a ground is paper up to the first density and paint from the second.
GROUND_SCALE, PAINT = 20, (0.35, 0.55)


def on_paper(view: WorkingView, at: Window) -> np.ndarray:
    """The pixels of a window that may inform an estimate, and are not in a picture."""
    return view.usable[at] & (view.density.shade[at] < DEEPEST_SHADE)


def paper_weight(shade: np.ndarray) -> np.ndarray:
    """Return 1 where the ground is paper, falling to 0 where it is as dark as paint."""
    ground = upsample(blur(downsample(shade, 4), GROUND_SCALE / 4), shade.shape)
    return ((PAINT[1] - ground) / (PAINT[1] - PAINT[0])).clip(0, 1)


def sample_patches(view: WorkingView) -> list[Window]:
    """Return busy parts of the working grid: `TYPICAL_PATCHES` typical ones, then up to as many others."""
    starts = (
        np.linspace(0, max(0, size - SIDE), max(1, round(size / SIDE)), dtype=int) for size in view.shape
    )
    rows, columns = ([slice(start, start + SIDE) for start in axis] for axis in starts)
    above = view.density.above

    def marked(at: Window) -> float:
        some = slice(at[0].start, at[0].stop, 4), slice(at[1].start, at[1].stop, 4)
        return float((above[some].clip(0, 0.5 * view.page.ink) * on_paper(view, some)).sum())

    places = sorted(((row, column) for row in rows for column in columns), key=marked, reverse=True)
    # The very busiest may be an ornament, so spread over the busier half.
    last = max(min(len(places), TYPICAL_PATCHES), len(places) // 2) - 1
    typical = np.unique(np.linspace(0, last, TYPICAL_PATCHES, dtype=int))
    # A rubric or a note may lie in none of those.
    last = max(last, min(len(places), 2 * TYPICAL_PATCHES) - 1)
    others = np.setdiff1d(np.linspace(0, last, 2 * TYPICAL_PATCHES, dtype=int), typical)
    return [places[index] for index in (*typical, *others[:TYPICAL_PATCHES])]
