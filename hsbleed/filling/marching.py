"""The order and the weights of Telea's fill, which follow from the mask alone and so serve every band.

A pixel draws only on pixels in shallower layers, each layer one pixel thick. Its value therefore
depends on nothing further off than `radius` times its depth, and any block can be filled alone.

Released results repeat bit for bit, so the order of the sums is fixed: a sparse product rounds otherwise.
"""

from typing import NamedTuple

import cv2
import numpy as np

from hsbleed.core.compiling import compiled
from hsbleed.core.tiles import by_squares

# Depths are whole numbers, in this many steps to a pixel.
STEPS = 64
# The front marches this many pixels into a mask: through strokes of 48 pixels with their halo.
DEEPEST = 24


class Plan(NamedTuple):
    """How to fill a block, in a list of pixels: first the known ones at `y`, `x`, then those to be filled.

    The `n`-th of those is the sum of the pixels ``sources[starts[n]:starts[n + 1]]``, times their `weights`.
    `targets` are the pixels that were asked for.
    """

    y: np.ndarray
    x: np.ndarray
    starts: np.ndarray
    sources: np.ndarray
    weights: np.ndarray
    targets: np.ndarray

    @property
    def size(self) -> int:
        """The length of the list."""
        return len(self.y) + len(self.starts) - 1

    def carry_out(self, values: np.ndarray) -> None:
        """Fill, in place, the ``(pixel, band)`` `values` of the listed pixels."""
        _march(values, len(self.y), self.starts, self.sources, self.weights)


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


def plan_for(depth: np.ndarray, y: np.ndarray, x: np.ndarray, radius: int) -> Plan:
    """Plan the fill of the pixels `y`, `x`, which lie no deeper than `DEEPEST`."""
    margin = radius * -(-int(depth[y, x].max()) // STEPS)
    top, left = max(0, int(y.min()) - margin), max(0, int(x.min()) - margin)
    slots = np.zeros(
        (min(len(depth), y.max() + margin + 1) - top, min(depth.shape[1], x.max() + margin + 1) - left), "i4"
    )
    span = np.arange(-radius, radius + 1)
    # The diagonal neighbours always count: one of the eight is sure to be in a shallower layer.
    offsets = np.argwhere(span[:, None] ** 2 + span**2 <= max(radius**2, 2)) - radius
    offsets = np.ascontiguousarray(offsets[offsets.any(axis=1)])

    slots[y - top, x - left] = 1
    order_y, order_x, count = _trace(depth, slots, top, left, offsets, y.astype("i4"), x.astype("i4"))
    slots[filled := (order_y - top, order_x - left)] = 0
    rows, columns = np.divmod(known := np.flatnonzero(slots), slots.shape[1])
    slots[rows, columns], slots[filled] = np.split(np.arange(len(known) + len(order_y)), [len(known)])
    links = np.empty(len(order_y) + 1, "i8"), np.empty(count, "i4"), np.empty(count, "f4")
    _weigh(depth, slots, top, left, offsets, order_y, order_x, *links)
    return Plan(rows + top, columns + left, *links, slots[y - top, x - left])


@compiled()
def _trace(
    depth: np.ndarray,
    needed: np.ndarray,
    top: int,
    left: int,
    offsets: np.ndarray,
    ys: np.ndarray,
    xs: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, int]:
    """Mark all that the pixels `ys`, `xs` draw on. Gives those to fill, in order, and counts their links."""
    # Each layer is a linked list of the pixels that wait in it.
    heads = np.full(DEEPEST + 1, -1, np.int32)
    following, queued_y, queued_x = np.empty((3, needed.size), np.int32)
    queued = len(ys)
    for n in range(queued):
        layer = (depth[ys[n], xs[n]] + STEPS - 1) // STEPS
        queued_y[n], queued_x[n], following[n], heads[layer] = ys[n], xs[n], heads[layer], n
    order_y, order_x = np.empty(needed.size, np.int32), np.empty(needed.size, np.int32)
    first, links = needed.size, 0
    for layer in range(DEEPEST, 0, -1):
        n = heads[layer]
        while n >= 0:
            first -= 1
            order_y[first], order_x[first] = queued_y[n], queued_x[n]
            for k in range(len(offsets)):
                y, x = queued_y[n] + offsets[k, 0], queued_x[n] + offsets[k, 1]
                if 0 <= y < depth.shape[0] and 0 <= x < depth.shape[1] and depth[y, x] <= (layer - 1) * STEPS:
                    links += 1
                    if depth[y, x] > 0 and not needed[y - top, x - left]:
                        own = (depth[y, x] + STEPS - 1) // STEPS
                        queued_y[queued], queued_x[queued] = y, x
                        following[queued], heads[own] = heads[own], queued
                        queued += 1
                    needed[y - top, x - left] = 1
            n = following[n]
    return order_y[first:], order_x[first:], links


@compiled(error_model="numpy")
def _weigh(
    depth: np.ndarray,
    slots: np.ndarray,
    top: int,
    left: int,
    offsets: np.ndarray,
    order_y: np.ndarray,
    order_x: np.ndarray,
    starts: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Telea's weight: a neighbour counts if it is near, on the front's normal, and at a like depth."""
    height, width = depth.shape
    nearness = np.empty(len(offsets))
    for k in range(len(offsets)):
        nearness[k] = (offsets[k, 0] ** 2 + offsets[k, 1] ** 2) ** -1.5
    starts[0] = link = 0
    for n in range(len(order_y)):
        row, column = order_y[n], order_x[n]
        here = depth[row, column]
        shallower = (here - 1) // STEPS * STEPS
        down = depth[min(row + 1, height - 1), column] - depth[max(row - 1, 0), column]
        across = depth[row, min(column + 1, width - 1)] - depth[row, max(column - 1, 0)]
        total = 0.0
        for k in range(len(offsets)):
            y, x = row + offsets[k, 0], column + offsets[k, 1]
            if 0 <= y < height and 0 <= x < width and depth[y, x] <= shallower:
                # On the ridge where two fronts meet there is no normal, and all directions count alike.
                direction = abs(offsets[k, 0] * down + offsets[k, 1] * across) + 0.01
                weight = direction * nearness[k] / (STEPS + here - depth[y, x])
                sources[link], weights[link] = slots[y - top, x - left], weight
                total += weight
                link += 1
        starts[n + 1] = link
        scale = 1 / total
        for each in range(starts[n], link):
            weights[each] *= scale


@compiled()
def _march(
    values: np.ndarray, known: int, starts: np.ndarray, sources: np.ndarray, weights: np.ndarray
) -> None:
    bands = values.shape[1]
    total = np.empty(bands, values.dtype)
    for n in range(len(starts) - 1):
        # Adding differences from one source keeps even paper exactly even, at any precision.
        base = values[sources[starts[n]]]
        for band in range(bands):
            total[band] = 0
        for link in range(starts[n] + 1, starts[n + 1]):
            source, weight = values[sources[link]], weights[link]
            for band in range(bands):
                total[band] += weight * (source[band] - base[band])
        target = values[known + n]
        for band in range(bands):
            target[band] = base[band] + total[band]
