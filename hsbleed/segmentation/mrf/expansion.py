"""Minimisation of a labelling's energy by expansion moves, each a graph cut by PyMaxflow."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import cv2
import numpy as np

from hsbleed.core.labels import Label
from hsbleed.core.progress import tracked
from hsbleed.core.tiles import by_squares

# PyMaxflow takes 176 bytes a node, and ends the process if memory runs out.
MAX_NODES = 2_500_000


@dataclass(frozen=True)
class Energy:
    """The energy of a grid whose labels each stand for a `Label` in every layer. Costs are integers.

    Attributes
    ----------
    layers
        ``(label, layer)`` uint8: the `Label` that each label means in each layer.
    kinds, unary
        A pixel's own cost for a label is the sum of ``unary[layer, kinds[y, x, layer], label]``, all >= 0.
    features, pairwise
        ``(y, x, layer, 2)`` uint8 intensities and ratios, and a ``(layer, 2, 256)`` table. Neighbours that
        differ in a layer cost the table's entry for the difference of their intensities if they are text
        and paper, and otherwise for that of their ratios. No entry of a layer exceeds twice another,
        which makes the cost a metric.
    """

    layers: np.ndarray
    kinds: np.ndarray
    unary: np.ndarray
    features: np.ndarray
    pairwise: np.ndarray

    def cheapest(self) -> np.ndarray:
        """Return the first label of least cost for each pixel, without regard to its neighbours."""

        def choose(*kinds: np.ndarray) -> np.ndarray:
            costs = [table.take(each, axis=0) for table, each in zip(self.unary, kinds, strict=True)]
            return np.argmin(reduce(np.add, costs), axis=-1)

        return by_squares(choose, *np.moveaxis(self.kinds, 2, 0), margin=0, dtype="u1")


def minimise(
    energy: Energy, labels: np.ndarray, reach: int, sweeps: int, free: np.ndarray | None = None
) -> int:
    """Improve `labels` in place by up to `sweeps` rounds of moves, and return how many it took.

    A move offers a label only to pixels within `reach` of its `Label` in each layer, and after the first
    round only near a change. That leaves most of the page out of every graph. With a mask of `free`
    pixels, no others change.
    """
    nodes = np.full(labels.size, -1, "i4")
    square = np.ones((2 * reach + 1,) * 2, "u1")
    active = movable = np.ones(labels.shape, "u1") if free is None else free.view("u1")
    for sweep in tracked(range(sweeps), "Cutting graphs", sweeps):
        tables = [[np.resize(layer == label, 256).view("u1") for label in Label] for layer in energy.layers.T]
        near = [[cv2.dilate(cv2.LUT(labels, table), square) for table in layer] for layer in tables]
        changed = np.zeros(labels.shape, "u1")
        for alpha, meaning in enumerate(energy.layers):
            offered = active & (labels != alpha)
            for layer, label in enumerate(meaning):
                offered &= near[layer][label]
            for pixels in _batches(np.flatnonzero(offered.view(bool))):
                changed.ravel()[expand(energy, labels, alpha, pixels, nodes)] = 1
        if not changed.any():
            return sweep + 1
        active = cv2.dilate(changed, square) & movable
    return sweeps


def expand(
    energy: Energy, labels: np.ndarray, alpha: int, pixels: np.ndarray, nodes: np.ndarray
) -> np.ndarray:
    """Change to `alpha` the subset of `pixels` that lowers the energy most, and return it.

    `pixels` are flat indices of pixels with other labels, and `nodes` is an int32 plane of -1 to work in.
    """
    import maxflow  # Under the GPL, so loaded only by those who ask for an MRF.

    from hsbleed.segmentation.mrf.kernels import expansion_graph

    flat, features = labels.reshape(-1), energy.features.reshape(labels.size, -1, 2)
    tables = energy.kinds.reshape(labels.size, -1), energy.unary, energy.layers, features, energy.pairwise
    pixels, change, edges = expansion_graph(pixels, alpha, flat, nodes, labels.shape[1], *tables)
    if not (change < 0).any():
        return pixels[:0]
    graph = maxflow.GraphInt(len(pixels), len(edges))
    ids = graph.add_nodes(len(pixels))
    graph.add_grid_tedges(ids, change.clip(0), (-change).clip(0))
    if len(edges):
        graph.add_edges(*edges.T)
    graph.maxflow()
    moved = pixels[graph.get_grid_segments(ids)]
    flat[moved] = alpha
    return moved


def _batches(pixels: np.ndarray) -> Iterator[np.ndarray]:
    """All the pixels, or runs of rows that overlap so far that no cut depends on where they end."""
    overlap = MAX_NODES // 8
    for start in range(0, max(1, len(pixels) - overlap), MAX_NODES - overlap):
        yield pixels[start : start + MAX_NODES]
