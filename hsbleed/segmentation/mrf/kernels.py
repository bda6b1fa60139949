"""The graph of an expansion move, built by a compiled loop."""

import numpy as np

from hsbleed.core.compiling import compiled
from hsbleed.core.labels import Label

_BLEED = Label.BLEED.value
OUTSIDE = -1


@compiled()
def expansion_graph(
    pixels: np.ndarray,
    alpha: int,
    labels: np.ndarray,
    nodes: np.ndarray,
    width: int,
    kinds: np.ndarray,
    unary: np.ndarray,
    layers: np.ndarray,
    features: np.ndarray,
    pairwise: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The graph whose minimum cut says which of `pixels` should change to `alpha`.

    Planes are flat, and `nodes` is a plane of `OUTSIDE` to work in. Returns the pixels that may gain by
    changing, what changing adds to the energy for each, and rows of two nodes and the capacities from
    the first to the second and back. The sink's side of the cut changes.
    """
    size, depth = len(labels), layers.shape[1]

    def cost(p: int, q: int, ours: int, theirs: int) -> int:
        total = 0
        for layer in range(depth):
            first, second = layers[ours, layer], layers[theirs, layer]
            if first != second:
                by_ratio = 1 if _BLEED in (first, second) else 0
                difference = np.int64(features[p, layer, by_ratio]) - np.int64(features[q, layer, by_ratio])
                total += pairwise[layer, by_ratio, abs(difference)]
        return total

    def own_change(p: int) -> int:
        total = 0
        for layer in range(depth):
            total += unary[layer, kinds[p, layer], alpha] - unary[layer, kinds[p, layer], labels[p]]
        return total

    def neighbour(p: int, x: int, way: int) -> int:
        if way < 2:
            q = p + width if way == 0 else p - width
            return q if 0 <= q < size else OUTSIDE
        if way == 2:
            return p + 1 if x + 1 < width else OUTSIDE
        return p - 1 if x > 0 else OUTSIDE

    # A pixel that would not gain even if all its free neighbours changed with it stays out of the graph.
    # This affects its neighbours, so the test runs down the page and back up.
    pixels, count = pixels.copy(), len(pixels)
    for p in pixels:
        nodes[p] = 0
    for _ in range(2):
        kept = 0
        for p in pixels[:count]:
            ours, x = labels[p], p % width
            least = own_change(p)
            for way in range(4):
                q = neighbour(p, x, way)
                if q == OUTSIDE:
                    continue
                if nodes[q] != OUTSIDE or labels[q] == alpha:
                    least -= cost(p, q, ours, alpha)
                else:
                    least += cost(p, q, alpha, labels[q]) - cost(p, q, ours, labels[q])
            if least < 0:
                pixels[kept] = p
                kept += 1
            else:
                nodes[p] = OUTSIDE
        pixels, count = pixels[:kept][::-1].copy(), kept

    for node in range(count):
        nodes[pixels[node]] = node
    change, edges, joined = np.zeros(count, np.int64), np.empty((2 * count, 4), np.int32), 0
    for node in range(count):
        p = pixels[node]
        ours, x = labels[p], p % width
        change[node] += own_change(p)
        for way in range(4):
            q = neighbour(p, x, way)
            if q == OUTSIDE or (q < p and nodes[q] != OUTSIDE):
                continue
            neither, we_alone = cost(p, q, ours, labels[q]), cost(p, q, alpha, labels[q])
            if nodes[q] == OUTSIDE:
                change[node] += we_alone - neither
                continue
            # Of the ways to write the pair's four costs as a graph, this one leaves the least flow to push.
            they_alone = cost(p, q, ours, alpha)
            share = min(neither, they_alone)
            change[node] -= share
            change[nodes[q]] -= neither - share
            edges[joined, 0], edges[joined, 1] = node, nodes[q]
            edges[joined, 2], edges[joined, 3] = they_alone - share, we_alone - neither + share
            joined += 1
    for p in pixels:
        nodes[p] = OUTSIDE
    return pixels, change, edges[:joined]
