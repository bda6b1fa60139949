"""Chooses a few patches of a side for estimates, so that a large page takes no longer than a small one."""

import numpy as np

from hsbleed.core.tiles import Window
from hsbleed.imaging.filters import blur
from hsbleed.imaging.resampling import downsample, upsample
from hsbleed.page.view import WorkingView

# The side of a patch in pixels of the working grid, and the number of typical patches.
SIDE, TYPICAL_PATCHES = 224, 8
# A background with more density than this is paint or a deep stain, and is not used to estimate inks.
MAX_SHADE = 0.3
# Averaged over this many pixels, a background is paper up to the first density and paint from the second.
BLUR_PX, PAINT_SHADES = 20, (0.35, 0.55)


def on_paper(view: WorkingView, at: Window) -> np.ndarray:
    """Return a mask of the usable pixels of a window that are not in a picture."""
    return view.usable[at] & (view.density.shade[at] < MAX_SHADE)


def paper_weight(shade: np.ndarray) -> np.ndarray:
    """Return 1 where the background is paper, falling to 0 where it is as dark as paint."""
    background = upsample(blur(downsample(shade, 4), BLUR_PX / 4), shade.shape)
    return ((PAINT_SHADES[1] - background) / (PAINT_SHADES[1] - PAINT_SHADES[0])).clip(0, 1)


def sample_patches(view: WorkingView) -> list[Window]:
    """Return patches with many marks: `TYPICAL_PATCHES` typical ones, then up to as many others."""
    starts = (
        np.linspace(0, max(0, size - SIDE), max(1, round(size / SIDE)), dtype=int) for size in view.shape
    )
    rows, columns = ([slice(start, start + SIDE) for start in axis] for axis in starts)
    above = view.density.above

    def total_ink(at: Window) -> float:
        sampled = slice(at[0].start, at[0].stop, 4), slice(at[1].start, at[1].stop, 4)
        return float((above[sampled].clip(0, 0.5 * view.page.ink) * on_paper(view, sampled)).sum())

    places = sorted(((row, column) for row in rows for column in columns), key=total_ink, reverse=True)
    # The patches with the most ink may be ornaments, so choose evenly from the upper half.
    last = max(min(len(places), TYPICAL_PATCHES), len(places) // 2) - 1
    typical = np.unique(np.linspace(0, last, TYPICAL_PATCHES, dtype=int))
    # The typical patches may all miss a rubric or a note.
    last = max(last, min(len(places), 2 * TYPICAL_PATCHES) - 1)
    others = np.setdiff1d(np.linspace(0, last, 2 * TYPICAL_PATCHES, dtype=int), typical)
    return [places[index] for index in (*typical, *others[:TYPICAL_PATCHES])]
