"""A session as napari's layers, which are lazy pyramids; and the plugin's reader."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import DIMS
from hsbleed.core.tiles import lazy_values
from hsbleed.pipeline.job import Job
from hsbleed.viewer.pictures import Pictures, Read
from hsbleed.viewer.session import KEEP, PAPER, PROTECT, REMOVE, Session

LayerData = tuple[Any, dict[str, Any], str]

# The key of a layer's metadata that holds its `Pictures` and its role, whatever the user renames it to.
KEY = "hsbleed"
# napari reads the smallest level only once, for its thumbnail, so it must be too small to be displayed.
SMALLEST_LEVEL = 24
# The removed layer is black at this density, that of a strong ghost, until the user sets the contrast.
BLACK_DENSITY = 0.4
# The colours of markup, so that a stroke looks the same in `hsbleed mark`.
PAINTS = {None: "transparent", KEEP: "red", REMOVE: "lime", PAPER: "blue", PROTECT: "yellow"}
DOUBT_COLOURS = {"name": "doubt", "colors": [(0.84, 0.37, 0, 0), (0.84, 0.37, 0, 1)]}


def pyramid(read: Read, shape: tuple[int, ...], channels: int, dtype: str) -> list[Any]:
    """Return lazy arrays, each with every second pixel of the one before."""

    def level(step: int) -> xr.Variable:
        def block(rows: slice, columns: slice, bands: slice) -> Any:
            y, x = (slice(span.start * step, (span.stop - 1) * step + 1) for span in (rows, columns))
            return read((y, x), step)[..., bands]

        size = -(-shape[0] // step), -(-shape[1] // step), channels
        values = xr.Variable(DIMS, lazy_values(block, size, dtype))
        return values if channels > 1 else values[..., 0]

    return [level(2**power) for power in range(max(2, (max(shape[:2]) // SMALLEST_LEVEL).bit_length()))]


def layers_of(pictures: Pictures) -> dict[str, LayerData]:
    """Return the layers that exist so far, by role, from the bottom up."""
    session = pictures.session
    layers: dict[str, LayerData] = {}

    def image(role: str, read: Read, channels: int, dtype: str, top: float, **options: Any) -> None:
        options |= {"multiscale": True, "rgb": channels == 3, "contrast_limits": (0, top)}
        layers[role] = pyramid(read, session.cube.shape, channels, dtype), options, "image"

    image("original", pictures.original, 3, "u1", 255)
    if session.shown:
        image("restored", pictures.restored, 3, "u1", 255)
        image("removed", pictures.removed, 1, "f4", BLACK_DENSITY, colormap="gray_r", visible=False)
    if session.behind is not None:
        image("other side", pictures.behind, 1, "u1", 255, opacity=0.5, visible=False)
    if session.shown and session.shown.result.confidence is not None:
        image("doubt", pictures.doubt, 1, "f4", 1, colormap=DOUBT_COLOURS, visible=False)
    layers["markup"] = session.corrections.paint.copy(), {"colormap": dict(PAINTS), "opacity": 0.45}, "labels"
    for role, (_, options, _) in layers.items():
        options |= {"name": role, "metadata": {KEY: (pictures, role)}}
    return layers


def for_napari(layer: LayerData) -> LayerData:
    """Return a layer whose pyramid gives its full image to napari's Save Layer, not its smallest level."""
    from napari.layers._multiscale_data import MultiScaleData

    class Levels(MultiScaleData):
        def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
            return np.asarray(self[0][...], dtype)  # A slice, since the level itself would cache its values.

    data, options, kind = layer
    return Levels(data) if options.get("multiscale") else data, options, kind


def reader_for(path: str | list[str]) -> Callable[[str], list[LayerData]] | None:
    """napari's entry: one page, cube or result at a time."""
    return _read if isinstance(path, str) else None


def _read(path: str) -> list[LayerData]:
    return list(map(for_napari, layers_of(Pictures(Session.of(Job({"recto": Path(path)})))).values()))
