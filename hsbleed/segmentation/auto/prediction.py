"""Reads a whole side with the network, tile by tile."""

import numpy as np

from hsbleed.core.tiles import in_parallel, widened
from hsbleed.imaging.resampling import downsample_to
from hsbleed.segmentation.auto import colour_rules
from hsbleed.segmentation.auto.channels import STRIDE
from hsbleed.segmentation.auto.network import Prediction, predict_window
from hsbleed.segmentation.auto.unmixing import Unmixing
from hsbleed.segmentation.auto.view import View, Window

# A tile's side at most, and the context around it; further context no longer changes the result visibly.
TILE, MARGIN = 768, 48
# Beyond this the components are held at half the resolution, to fit in memory.
MOST_COMPONENT_PIXELS = 25_000_000


def predict(view: View, unmixing: Unmixing | None) -> Prediction:
    """Read a whole side, tile by tile."""
    text, ghost = np.empty((2, *view.shape), "u1")
    amount = np.empty(view.shape, "f4")
    cell = 1 if amount.size <= MOST_COMPONENT_PIXELS else 2
    components = np.zeros(
        (*(-(-side // cell) for side in view.shape), len(unmixing.directions) if unmixing else 0), "f2"
    )

    def read(tile: Window) -> None:
        (rows, inner_rows), (columns, inner_columns) = map(widened, tile, (MARGIN, MARGIN), view.shape)
        wide, inner, colour = (rows, columns), (inner_rows, inner_columns), None
        if unmixing:
            spectra, tint = view.spectra(wide)
            unmixed = unmixing.components(spectra)
            colour = unmixing.colour(unmixed, view.density.above[wide].astype("f4"), tint)
            part = components[tuple(slice(span.start // cell, -(-span.stop // cell)) for span in tile)]
            part[:] = downsample_to(np.ascontiguousarray(unmixed[inner]), part.shape).reshape(part.shape)
        found = predict_window(view, wide, colour)
        if view.verso is None and unmixing and colour and colour.weight > colour_rules.NOTABLE_WEIGHT:
            found = colour_rules.with_second_inks(found, view, wide, colour, unmixing.overrules)
        if unmixing:
            found = colour_rules.limited_to_colour(
                found, view.density.above[wide].astype("f4"), unmixed, unmixing.contrast
            )
        text[tile], ghost[tile], amount[tile] = found.text[inner], found.ghost[inner], found.amount[inner]

    rows, columns = map(_spans, view.shape)
    for _ in in_parallel(read, [(row, column) for row in rows for column in columns], "Reading the strokes"):
        pass
    return Prediction(text, ghost, amount, components if unmixing else None)


def _spans(size: int) -> list[slice]:
    """Even parts of an axis, each a whole number of the network's strides."""
    length = -(-size // (-(-size // TILE) * STRIDE)) * STRIDE
    return [slice(start, min(start + length, size)) for start in range(0, size, length)]
