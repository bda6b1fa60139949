"""The removed layer as a picture of the other side."""

import cv2
import numpy as np

from hsbleed.core.cube import good_bands
from hsbleed.core.restoration import Restoration
from hsbleed.core.tiles import in_parallel, read_block, strips
from hsbleed.imaging.histogram import subsample

# This quantile of the layer is drawn black, unless it is fainter than the least density here: mere grain.
BLACK_QUANTILE, FAINTEST_BLACK = 0.99, 0.03


def removed_picture(result: Restoration) -> np.ndarray:
    """The mean over the good bands as uint8: dark on white, stretched, and mirrored to be read."""
    removed, good = result.removed, good_bands(result.original)
    layer, parts = np.empty(removed.shape[:2], "f4"), strips(removed.shape)
    means = in_parallel(lambda rows: read_block(removed, rows)[..., good].mean(axis=2), parts)
    for rows, mean in zip(parts, means, strict=True):
        layer[rows] = mean
    picture = in_gray(layer)
    # On a mirrored side the ghost reads forwards already.
    return picture if result.record["findings"].get("read_mirrored") else cv2.flip(picture, 1)


def in_gray(layer: np.ndarray) -> np.ndarray:
    """A removed `layer` as uint8, dark on white. Its negative densities are set to 0."""
    return 255 - cv2.convertScaleAbs(layer.clip(0, out=layer), alpha=255 / black_of(layer))


def black_of(layer: np.ndarray) -> float:
    """The density of a removed `layer` that is to be drawn black."""
    lifted = (sample := subsample(layer))[sample > 0]
    return max(float(np.quantile(lifted, BLACK_QUANTILE)) if lifted.size else 0, FAINTEST_BLACK)
