"""The removed layer as a picture of the other side."""

import cv2
import numpy as np

from hsbleed.core.cube import good_bands
from hsbleed.core.restoration import Restoration
from hsbleed.core.tiles import for_each, read_block, strips
from hsbleed.imaging.histogram import subsample

# This quantile of the layer is drawn black, but black is never a lower density than this, which is grain.
BLACK_QUANTILE, MIN_BLACK_DENSITY = 0.99, 0.03


def removed_picture(result: Restoration) -> np.ndarray:
    """Return the mean over the good bands as uint8: dark on white, stretched, and mirrored to be read."""
    removed, good = result.removed, good_bands(result.original)
    layer = np.empty(removed.shape[:2], "f4")
    for_each(
        lambda rows: read_block(removed, rows)[..., good].mean(axis=2, out=layer[rows]), strips(removed.shape)
    )
    picture = in_gray(layer)
    # On a mirrored side the ghost reads forwards already.
    return picture if result.record["findings"].get("read_mirrored") else cv2.flip(picture, 1)


def in_gray(layer: np.ndarray, black: float | None = None) -> np.ndarray:
    """Return a removed `layer` as uint8, dark on white. Sets its negative densities to 0 in place."""
    return 255 - cv2.convertScaleAbs(layer.clip(0, out=layer), alpha=255 / (black or black_of(layer)))


def black_of(layer: np.ndarray) -> float:
    """Return the density that is drawn black in a picture of a removed `layer`."""
    lifted = (sample := subsample(layer))[sample > 0]
    return max(float(np.quantile(lifted, BLACK_QUANTILE)) if lifted.size else 0, MIN_BLACK_DENSITY)
