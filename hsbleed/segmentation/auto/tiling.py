"""Runs the network on a whole side, tile by tile."""

import numpy as np

from hsbleed.core.densities import GAP, Densities
from hsbleed.core.room import new_plane
from hsbleed.core.tiles import Window, for_each, with_margin
from hsbleed.imaging.resampling import downsample, downsample_to
from hsbleed.page.density import Density, DensityMaps
from hsbleed.segmentation.auto import by_ink, network
from hsbleed.segmentation.auto.channels import STRIDE
from hsbleed.segmentation.auto.inputs import NetworkInput
from hsbleed.segmentation.auto.model import Model
from hsbleed.segmentation.auto.prediction import PredictionMaps
from hsbleed.segmentation.auto.probabilities import Probabilities
from hsbleed.segmentation.auto.rules import colour

# A tile's side at most, and the context around it. That is a whole stride, so that the network halves every
# tile on the grid of the page. Off that grid the tiles would differ more, even with more context.
TILE, MARGIN = 768, STRIDE
# Beyond so many pixels, the components of colour are held at half the resolution.
MOST_COMPONENT_PIXELS = 12_000_000
# Paper is blank if no pixel of it is darker than the first density, and no 4 x 4 pixels than the second.
BLANK = (0.06, 0.015)


def predict_side(model: Model, inputs: NetworkInput) -> PredictionMaps:
    """Return the prediction for a whole side. Blank tiles are skipped."""
    view, unmixing = inputs.view, inputs.unmixing
    cell, components = 1 if view.usable.size <= MOST_COMPONENT_PIXELS else 2, None
    if unmixing:
        components = new_plane((len(unmixing.directions), *(-(-side // cell) for side in view.shape)), "i1")
    text, ghost, safe = (Probabilities(new_plane(view.shape, "u1")) for _ in range(network.LOGITS))
    source = crossings = None
    if inputs.inks_are_source:
        source, crossings = DensityMaps.zeros(view.shape), Densities.zeros(view.shape)
    prediction = PredictionMaps(text, ghost, safe, Densities.zeros(view.shape), components, source, crossings)

    def read(tile: Window) -> None:
        wide, inner = with_margin(tile, MARGIN, view.shape)
        if _is_blank(view.density.at(wide)):
            return
        given, unmixed, amounts = inputs.read(wide)
        found = network.predict(model, given, inputs.pose)
        if source and crossings and given.verso and amounts is not None:
            known = np.isfinite(given.verso.above[inner])
            source.above[tile] = np.nan_to_num(given.verso.above[inner])
            source.above.steps[tile][~known] = GAP
            crossed = by_ink.amount_at_crossings(inputs.inks, given.side.above, amounts)[inner] * known
            crossings[tile] = unmixing.in_gray(crossed) if unmixing else crossed
        if unmixing and unmixed is not None and components is not None:
            cells = tuple(slice(span.start // cell, -(-span.stop // cell)) for span in tile)
            for kept, plane in zip(components, unmixed, strict=True):
                steps = downsample_to(plane[inner], kept[cells].shape) / unmixing.step
                kept[cells] = np.rint(steps, out=steps).clip(-127, 127, out=steps)
            found = colour.limited_to_colour(found, given.side.above, unmixed, unmixing)
        if amounts is not None and (inputs.inks.overruled | inputs.kept_inks).any():
            found = by_ink.following_inks(found, inputs.inks, inputs.kept_inks, given.side.above, amounts)
        prediction[tile] = found[inner]

    rows, columns = map(_spans, view.shape)
    for_each(read, [(row, column) for row in rows for column in columns], "Reading the strokes")
    return prediction


def _is_blank(side: Density) -> bool:
    return side.above.max() < BLANK[0] and downsample(side.above + side.shade.clip(0), 4).max() < BLANK[1]


def _spans(size: int) -> list[slice]:
    """Even parts of an axis, each a whole number of the network's strides."""
    length = -(-size // (-(-size // TILE) * STRIDE)) * STRIDE
    return [slice(start, min(start + length, size)) for start in range(0, size, length)]
