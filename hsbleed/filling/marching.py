"""The order and the weights of Telea's fill, which follow from the mask alone and so serve every band.

A pixel draws only on pixels in shallower layers, each layer one pixel thick. Its value therefore
depends on nothing further off than `radius` times its depth, and any block can be filled alone.
"""

from typing import NamedTuple

import cv2
import numpy as np
from scipy import sparse

from hsbleed.core.tiles import by_squares, with_margin

# Depths are whole numbers, in this many steps to a pixel.
STEPS = 64
# The front marches this many pixels into a mask: through strokes of 48 pixels with their halo.
DEEPEST = 24


class Plan(NamedTuple):
    """How to fill a block, in a list of pixels: first the known ones at `y`, `x`, then each layer's.

    A layer has a row for each of its pixels, with the weights of those before it in the list.
    `targets` are the pixels that were asked for.
    """

    y: np.ndarray
    x: np.ndarray
    layers: list[sparse.csr_array]
    targets: np.ndarray

    @property
    def size(self) -> int:
        """The length of the list."""
        return len(self.y) + sum(layer.shape[0] for layer in self.layers)

    def carry_out(self, values: np.ndarray) -> None:
        """Fill, in place, the ``(pixel, band)`` `values` of the listed pixels."""
        for layer in self.layers:
            count, before = layer.shape
            values[before : before + count] = layer @ values[:before]


def depth_of(known: np.ndarray) -> np.ndarray:
    """When the front reaches each pixel: its distance from the `known` ones, and 0 or less on them."""
    reach = DEEPEST + 2

    def distance_to(zeros: np.ndarray) -> np.ndarray:
        distance = np.minimum(
            cv2.distanceTransform(zeros.view("u1"), cv2.DIST_L2, cv2.DIST_MASK_PRECISE), reach
        )
        # Squared distances are whole numbers, whatever this build of OpenCV makes of the last digit.
        return np.ceil(STEPS * np.sqrt(np.rint(distance * distance)))

    def signed(part: np.ndarray) -> np.ndarray:
        return np.where(part, STEPS - distance_to(np.ascontiguousarray(part)), distance_to(~part))

    return by_squares(signed, known, margin=reach, dtype="i2")


def plan_for(depth: np.ndarray, y: np.ndarray, x: np.ndarray, radius: int, dtype: np.dtype) -> Plan:
    """Plan the fill of the pixels `y`, `x`, which lie no deeper than `DEEPEST`, with weights of `dtype`."""
    deepest = -(-int(depth[y, x].max()) // STEPS)
    around = slice(int(y.min()), int(y.max()) + 1), slice(int(x.min()), int(x.max()) + 1)
    window, _ = with_margin(around, radius * deepest, depth.shape)
    # Pixels are numbered along the rows of this window and a rim, which the front never reaches.
    layer_of = np.pad(-(-depth[window] // STEPS).astype("i1"), radius, constant_values=DEEPEST + 1).ravel()
    depth = cv2.copyMakeBorder(depth[window], *[radius] * 4, cv2.BORDER_REPLICATE)
    (top, left), width = (span.start - radius for span in window), depth.shape[1]
    asked, offsets = (y - top) * width + x - left, _offsets(radius)

    # From the deepest layer outwards, each marks the pixels that it draws on.
    needed, traced = np.zeros(depth.size, bool), []
    needed[asked] = True
    for layer in range(deepest, 0, -1):
        if (pixels := np.flatnonzero(needed & (layer_of == layer))).size:
            neighbours = pixels[:, None] + offsets @ (width, 1)
            links = np.flatnonzero(layer_of.take(neighbours) < layer)
            needed[sources := neighbours.take(links)] = True
            traced.append((pixels, sources, *_weighed(depth, pixels, offsets, links, sources, dtype)))

    known, slots, layers = np.flatnonzero(needed & (layer_of <= 0)), np.empty(depth.size, "i4"), []
    slots[known], listed = np.arange(len(known)), len(known)
    for pixels, sources, weights, starts in reversed(traced):
        layers.append(sparse.csr_array((weights, slots.take(sources), starts), (len(pixels), listed)))
        slots[pixels] = np.arange(listed, listed := listed + len(pixels))
    rows, columns = np.divmod(known, width)
    return Plan(rows + top, columns + left, layers, slots[asked])


def _offsets(radius: int) -> np.ndarray:
    """``(neighbour, 2)`` steps down and across."""
    span = np.arange(-radius, radius + 1)
    # The diagonal neighbours always count: one of the eight is sure to be in a shallower layer.
    offsets = np.argwhere(span[:, None] ** 2 + span**2 <= max(radius**2, 2)) - radius
    return offsets[offsets.any(axis=1)]


def _weighed(
    depth: np.ndarray,
    pixels: np.ndarray,
    offsets: np.ndarray,
    links: np.ndarray,
    sources: np.ndarray,
    dtype: np.dtype,
) -> tuple[np.ndarray, np.ndarray]:
    """Telea's weight: a neighbour counts if it is near, on the front's normal, and at a like depth.

    `links` number the `sources` in a ``(pixel, neighbour)`` table. Gives their weights, and where each
    pixel's links start.
    """
    normal = np.column_stack([depth.take(pixels + s) - depth.take(pixels - s) for s in (depth.shape[1], 1)])
    # On the ridge where two fronts meet there is no normal, and all directions count alike.
    direction = np.abs(normal.astype(dtype) @ offsets.T.astype(dtype)) + 0.01
    direction *= ((offsets**2).sum(axis=1) ** -1.5).astype(dtype)
    starts = np.searchsorted(links, np.arange(len(pixels) + 1) * len(offsets)).astype("i4")
    counts, weights = np.diff(starts), direction.take(links)
    weights /= (STEPS + depth.take(pixels)).repeat(counts) - depth.take(sources)
    weights /= np.add.reduceat(weights, starts[:-1]).repeat(counts)
    return weights, starts
