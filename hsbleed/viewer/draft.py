"""The cheap step of `auto` for the part in view alone, to show until the whole side has been done."""

from dataclasses import replace

import numpy as np

from hsbleed.core.labels import Label
from hsbleed.core.tiles import Window
from hsbleed.segmentation.auto.auto import Estimate
from hsbleed.segmentation.auto.markup import correct
from hsbleed.segmentation.auto.rules.amount import amount_of
from hsbleed.segmentation.auto.rules.doubt import labels_of

# Strokes are taken to be at least this many pixels wide, however far the view is zoomed out.
FINEST_STROKE = 1.5


def drafted(
    estimated: Estimate, window: Window, step: int, markup: np.ndarray, strength: float
) -> np.ndarray:
    """About the amount that is lifted at every `step`th pixel of a window, on which `markup` is given.

    The rules see no further than the window, and markup corrects what it touches but teaches nothing.
    """
    view, found, page = estimated.view, estimated.found, estimated.view.page
    part = tuple(slice(span.start, span.stop, step) for span in window)
    rows, columns = (
        ((np.arange(span.start, span.stop, step) - box.start + 0.5) * size / (box.stop - box.start))
        .astype(int)
        .clip(0, size - 1)
        for span, box, size in zip(window, view.box, view.shape, strict=True)
    )

    def sampled(plane: np.ndarray) -> np.ndarray:
        return plane[:, columns[0] : columns[-1] + 1][rows].take(columns - columns[0], axis=1)

    leaf, usable, gray = (np.ascontiguousarray(plane[part]) for plane in (page.leaf, page.usable, page.gray))
    page = replace(page, leaf=leaf, usable=usable, gray=gray, stroke=max(page.stroke / step, FINEST_STROKE))
    density, verso = view.density.mapped(sampled), view.verso and view.verso.mapped(sampled)
    view = replace(view, page=page, factor=1, density=density, usable=usable, verso=verso)
    found = found.mapped(sampled)
    amount = amount_of(view, found, estimated.grain, estimated.haze, estimated.cutoffs(strength))[...] * leaf
    labels = labels_of(amount, found.text, estimated.cutoffs(strength))
    correct(page, markup, labels, amount, taught=False)
    return amount * (labels == Label.BLEED.value)
