"""The order and the weights of Telea's fill, which follow from the mask alone and so serve every band.

A pixel is filled only from pixels in shallower layers, each layer one pixel thick. Its value therefore
depends on nothing further away than `radius` times its depth, and any block can be filled alone.
"""

import cv2
import numpy as np

from hsbleed.core.tiles import by_squares, with_margin

# SideDensity are whole numbers, in this many steps to a pixel.
STEPS = 64
# The front marches this many pixels into a mask: through strokes of 48 pixels with their halo.
MAX_DEPTH_PX = 24
# The layer of a pixel that is outside the image, or is not needed.
NO_LAYER = 255


def depth_of(known: np.ndarray) -> np.ndarray:
    """Return each pixel's distance from the `known` ones in `STEPS`, which is 0 or less on them."""
    reach = MAX_DEPTH_PX + 2

    def distance_to(zeros: np.ndarray) -> np.ndarray:
        distance = cv2.distanceTransform(zeros.view("u1"), cv2.DIST_L2, cv2.DIST_MASK_PRECISE).clip(0, reach)
        # Squared distances are whole numbers, so rounding removes the differences between builds of OpenCV.
        return np.ceil(STEPS * np.sqrt(np.rint(distance * distance)))

    def signed(part: np.ndarray) -> np.ndarray:
        return np.where(part, STEPS - distance_to(np.ascontiguousarray(part)), distance_to(~part))

    return by_squares(signed, known, margin=reach, dtype="i2")


def neighbour_offsets(radius: int) -> np.ndarray:
    """Return the ``(n, 2)`` offsets down and right of the pixels within `radius`."""
    offsets = np.argwhere(np.ones((2 * radius + 1,) * 2)) - radius
    squared = (offsets**2).sum(axis=1)
    # The diagonal neighbours always count: one of the eight is sure to be in a shallower layer.
    return offsets[(squared > 0) & (squared <= max(radius**2, 2))]


class Plan:
    """How to fill the pixels `y`, `x` with values of `dtype`. They lie no deeper than `MAX_DEPTH_PX`.

    The plan lists `size` pixels: first the `known` rows and columns that it needs, then each layer.
    A sparse matrix for each layer gives its pixels as weighted means of those before them.
    """

    def __init__(self, depth: np.ndarray, y: np.ndarray, x: np.ndarray, radius: int, dtype: np.dtype) -> None:
        from scipy.sparse import csr_array

        count = -(-int(depth[y, x].max()) // STEPS)
        box = slice(y.min(), y.max() + 1), slice(x.min(), x.max() + 1)
        window, _ = with_margin(box, radius * count, depth.shape)
        layers = np.pad((-(-depth[window] // STEPS)).clip(0).astype("u1"), radius, constant_values=NO_LAYER)
        depth = np.pad(depth[window], radius, "edge")
        (top, left), width = (span.start - radius for span in window), depth.shape[1]
        targets, offsets = (y - top) * width + x - left, neighbour_offsets(radius)

        # From the deepest layer outwards, mark the pixels that each layer is filled from.
        needed, steps = np.full(depth.size, NO_LAYER, "u1"), []
        needed[targets] = layers.take(targets)
        for layer in range(count, 0, -1):
            pixels = np.flatnonzero(needed == layer)
            neighbours = pixels[:, None] + offsets @ (width, 1)
            is_source = layers.take(neighbours) < layer
            links = np.flatnonzero(is_source)
            sources = neighbours.take(links)
            needed[sources] = layers.take(sources)
            weights = _weights(depth, pixels, neighbours, offsets.astype(dtype)) * is_source
            weights /= weights.sum(axis=1, keepdims=True)
            starts = np.searchsorted(links, len(offsets) * np.arange(len(pixels) + 1))
            steps.append((pixels, weights.take(links), sources, starts))

        known = np.flatnonzero(needed == 0)
        self.known, self.size = (known // width + top, known % width + left), len(known)
        index = np.empty(depth.size, int)
        index[known], self._matrices = np.arange(self.size), []
        for pixels, weights, sources, starts in reversed(steps):
            self._matrices.append(csr_array((weights, index.take(sources), starts), (len(pixels), self.size)))
            index[pixels] = self.size + np.arange(len(pixels))
            self.size += len(pixels)
        self._targets, self._dtype = index[targets], dtype

    def fill(self, known_values: np.ndarray) -> np.ndarray:
        """Return the ``(pixel, band)`` values of the requested pixels, from those of the `known` ones."""
        values = np.empty((self.size, known_values.shape[1]), self._dtype)
        values[: len(known_values)] = known_values
        for matrix in self._matrices:
            count, done = matrix.shape
            values[done : done + count] = matrix @ values[:done]
        return values.take(self._targets, axis=0)


def _weights(
    depth: np.ndarray, pixels: np.ndarray, neighbours: np.ndarray, offsets: np.ndarray
) -> np.ndarray:
    """Return Telea's weights: high for a neighbour that is near, on the front's normal, and equally deep."""
    gradient = [depth.take(pixels + step) - depth.take(pixels - step) for step in (depth.shape[1], 1)]
    # On the ridge where two fronts meet there is no normal, and all directions count equally.
    weights = abs(np.transpose(gradient) @ offsets.T) + 0.01
    weights *= (offsets**2).sum(axis=1) ** -1.5
    weights /= STEPS + abs(depth.take(pixels)[:, None] - depth.take(neighbours))
    return weights
