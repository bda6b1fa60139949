"""Resampling a plane from one side's grid to the other's, tile by tile from a coarse mesh."""

from collections.abc import Callable
from functools import partial

import cv2
import numpy as np

from hsbleed.core.errors import InputError
from hsbleed.core.room import new_plane
from hsbleed.core.tiles import Window, for_each, squares
from hsbleed.registration.coverage import WHOLE

# Pixels between the nodes of the mesh: paper does not bend noticeably within so few.
MESH_STEP = 16
# A tile's coordinates stay in the processor's cache, and far below OpenCV's limit on sides.
TILE = 512
_RESAMPLED = tuple(map(np.dtype, ("u1", "u2", "i2", "f4", "f8")))

PointMap = Callable[[np.ndarray], np.ndarray]


def mesh_of(locate: PointMap, shape: tuple[int, int]) -> np.ndarray:
    """`locate` at the centres of the cells that cover `shape`, and of one more cell all round."""
    y, x = ((np.arange(-1, -(-side // MESH_STEP) + 1) + 0.5) * MESH_STEP - 0.5 for side in shape)
    return locate(np.stack(np.meshgrid(x, y), axis=-1)).astype("f4")


def positions_in(mesh: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The coordinates of every pixel of `shape`, interpolated from its mesh."""
    dense = cv2.resize(mesh, None, fx=MESH_STEP, fy=MESH_STEP, interpolation=cv2.INTER_LINEAR)
    return dense[MESH_STEP : MESH_STEP + shape[0], MESH_STEP : MESH_STEP + shape[1]]


class MeshWarp:
    """Brings planes of `source_shape` onto a grid of `shape`.

    `locate` takes points of that grid, with x and y on the last axis, to their places in the source.
    Only pixels within `part` are given, and only from those within `source_part`: each holds a least and a
    greatest x and y. `reduction` is the number of source pixels that span one of the grid.
    """

    def __init__(
        self,
        locate: PointMap,
        shape: tuple[int, int],
        source_shape: tuple[int, int],
        part: np.ndarray = WHOLE,
        source_part: np.ndarray = WHOLE,
    ) -> None:
        self.shape, self.source_shape = shape, source_shape
        self._part = part.clip(0, shape[::-1]).astype(int)
        self._source_part = source_part.clip(0, source_shape[::-1]).astype(int)
        self._mesh = mesh_of(locate, shape)
        steps = np.diff(self._mesh[len(self._mesh) // 2], axis=0)
        self.reduction = float(np.hypot(*steps.T).mean()) / MESH_STEP

    def __call__(self, plane: np.ndarray, *, nearest: bool = False, outside: float = 0) -> np.ndarray:
        """Resample a ``(y, x)`` plane, keeping its data type.

        `nearest` is for labels, and is implied for masks. `outside` goes where the sides do not overlap.
        """
        plane = np.asarray(plane)
        if plane.shape != self.source_shape:
            raise InputError(
                f"This warp takes planes of shape {self.source_shape}, not {plane.shape}: "
                "give it one band of the other side, as captured."
            )
        warped, nearest = new_plane(self.shape, plane.dtype), nearest or plane.dtype == bool
        for_each(partial(self._resample, plane, warped, nearest, outside), squares(self.shape, TILE))
        (left, top), (right, bottom) = self._part
        warped[:top] = warped[bottom:] = warped[:, :left] = warped[:, right:] = outside
        return warped

    def _resample(
        self, plane: np.ndarray, warped: np.ndarray, nearest: bool, outside: float, at: Window
    ) -> None:
        tile, cells = warped[at], TILE // MESH_STEP + 2
        mesh = self._mesh[at[0].start // MESH_STEP :, at[1].start // MESH_STEP :][:cells, :cells]
        size = np.array(plane.shape[::-1])
        low, high = (np.array([extreme(mesh[..., 0]), extreme(mesh[..., 1])]) for extreme in (np.min, np.max))
        start, stop = (low - 1).astype(int).clip(0, size), (high + 3).astype(int).clip(0, size)
        if (stop <= start).any():
            tile[:] = outside
            return
        source = plane[start[1] : stop[1], start[0] : stop[0]]
        within_part = (low >= self._source_part[0]).all() and (high <= self._source_part[1] - 1).all()
        if nearest and within_part and source.min() == source.max():  # As most tiles of a mask are.
            tile[:] = source[0, 0]
            return
        if source.dtype not in _RESAMPLED:
            source = source.astype("u1" if source.dtype == bool else "f8")
        if self.reduction > 1.4 and not nearest:
            # Without this, hairlines would fall between the samples.
            source = cv2.GaussianBlur(source, (0, 0), 0.35 * self.reduction)
        positions = positions_in(mesh - start.astype("f4"), tile.shape)
        interpolation = cv2.INTER_NEAREST if nearest else cv2.INTER_LINEAR
        tile[:] = cv2.remap(source, positions, None, interpolation, borderMode=cv2.BORDER_REPLICATE)
        if not within_part:
            first, last = (tuple(corner.tolist()) for corner in self._source_part - 0.5 - start)
            within = cv2.inRange(positions, first, last)
            tile[within == 0] = outside
