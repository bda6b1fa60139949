"""Learns a page's spectra on a few patches. A large page tells no more than they do."""

import numpy as np

from hsbleed.core.tiles import in_parallel
from hsbleed.segmentation.auto.network import PROBABILITY, predict_window
from hsbleed.segmentation.auto.unmixing import Unmixing
from hsbleed.segmentation.auto.view import View, Window

SIDE, COUNT = 224, 8
# A second look, with the first one's unmixing, mends its mistakes and so gives purer spectra.
LOOKS = 2


def busy_patches(view: View) -> list[Window]:
    """Some parts of the working grid with much on them."""
    starts = (
        np.linspace(0, max(0, size - SIDE), max(1, round(size / SIDE)), dtype=int) for size in view.shape
    )
    rows, columns = ([slice(start, start + SIDE) for start in axis] for axis in starts)
    above, usable = view.density.above, view.usable

    def marked(at: Window) -> float:
        return float(
            (above[at][::4, ::4].astype("f4").clip(0, 0.5 * view.page.ink) * usable[at][::4, ::4]).sum()
        )

    places = sorted(((row, column) for row in rows for column in columns), key=marked, reverse=True)
    # The very busiest may be an ornament, so spread over the busier half.
    last = max(min(len(places), COUNT), len(places) // 2) - 1
    return [places[index] for index in np.unique(np.linspace(0, last, COUNT, dtype=int))]


def unmix(view: View) -> Unmixing | None:
    """The spectra of what the network takes for text and for ghost; None for a page in gray."""
    patches = busy_patches(view)
    if view.page.bands.count < 2 or not any(view.usable[at][::2, ::2].any() for at in patches):
        return None
    read = list(in_parallel(view.spectra, patches))
    unmixing: Unmixing | None = None

    def look(index: int) -> list[np.ndarray]:
        at, (spectra, tint) = patches[index], read[index]
        above = view.density.above[at].astype("f4")
        colour = unmixing.colour(unmixing.components(spectra), above, tint) if unmixing else None
        found = predict_window(view, at, colour)
        planes = spectra, PROBABILITY[found.text], found.amount
        return [plane[::2, ::2][view.usable[at][::2, ::2]] for plane in planes]

    for _ in range(LOOKS):
        spectra, text, amount = map(np.concatenate, zip(*in_parallel(look, range(len(patches))), strict=True))
        unmixing = Unmixing.fit(spectra, view.page.bands.gray, text, amount, view.page.ink)
    return unmixing
