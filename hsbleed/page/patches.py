"""A few parts of a side from which to learn what it is like. A large page tells no more than they do."""

import numpy as np

from hsbleed.core.tiles import Window, with_margin
from hsbleed.imaging.filters import blur
from hsbleed.page.view import View

SIDE, COUNT = 224, 8
# A ground of more density than this is paint or a deep stain, whose colours are no ink's.
DEEPEST_SHADE = 0.3
# Laid lines and ruling have less than this share of the ink's density, and show no direction of writing.
PALEST_STROKE = 0.15
# Lines of writing are from the first to the second number of stroke widths thick.
LINES = (1, 10)
# Most pages are upright, so columns must stand out this many times more than rows do.
SIDEWAYS = 1.7


def on_paper(view: View, at: Window) -> np.ndarray:
    """The pixels of a window that may inform an estimate, and are not in a picture."""
    return view.usable[at] & (view.density.shade[at] < DEEPEST_SHADE)


def busy_patches(view: View) -> list[Window]:
    """Some parts of the working grid with much on them."""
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
    last = max(min(len(places), COUNT), len(places) // 2) - 1
    return [places[index] for index in np.unique(np.linspace(0, last, COUNT, dtype=int))]


def is_sideways(view: View, patches: list[Window]) -> bool:
    """Whether the lines of writing run up and down, as a line scanner often has them."""

    def spread(profile: np.ndarray) -> float:
        fine, coarse = (blur(profile[None], widths * view.stroke) for widths in LINES)
        return float(np.var(fine - coarse)) + 1e-9

    def columns_over_rows(patch: Window) -> float:
        # A patch may hold only one line of large letters, whose stems would then pass for lines.
        at, _ = with_margin(patch, SIDE, view.shape)
        marks = (view.density.above[at] / view.page.ink).clip(PALEST_STROKE, 1) - PALEST_STROKE
        marks *= on_paper(view, at)
        return spread(marks.mean(axis=0)) / spread(marks.mean(axis=1))

    return bool(np.median([*map(columns_over_rows, patches)]) > SIDEWAYS)
