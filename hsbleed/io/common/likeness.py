"""Whether images show the same strokes, as the bands of one page do and the pages of a volume do not."""

from collections.abc import Callable, Sequence

import numpy as np

# Images are compared at about this size, at which bands that lie a few pixels apart still agree.
SAMPLE_PIXELS = 120_000
# They are compared in this many tiles a side, so that what all pages share, like a ruler, counts little.
TILES = 5
# A tile of fewer pixels a side correlates by chance.
SMALLEST_TILE = 40
# The two sides of 25 leaves correlated by 0.11 at most, and neighbouring bands mostly by over 0.9.
BAND_LIKENESS = 0.17
# The detail of noise has a kurtosis of 3. That of writing, with its bare paper between strokes, has more.
NOISE_KURTOSIS = 3.6
# In noise, each step from pixel to pixel correlates with the next by -0.5.
NOISE_STEPS = -0.3
# Images are pages if this share of neighbours differ. In a cube a few do, where ink fades or noise wins.
SHARE_OF_PAGES = 0.5
# Pairs of neighbours that are looked at, spread over the whole file.
MOST_PAIRS = 8


def _detail(image: np.ndarray, shape: Sequence[int]) -> np.ndarray:
    """The corners and slanting edges of an image. Ruling, margins and the edges of a leaf have none."""
    import cv2

    step = max(1, min(image.shape[0] // shape[0], image.shape[1] // shape[1]) // 3)
    plane = np.atleast_3d(image)[::step, ::step].mean(axis=2, dtype="f4")
    known = plane[np.isfinite(plane)]
    low, middle, high = np.quantile(known, [0.001, 0.5, 0.999]) if known.size else (0, 0, 0)
    plane = (np.nan_to_num(plane, nan=middle).clip(low, high) - low) / ((high - low) or 1)
    small = cv2.resize(plane.astype("f4"), (shape[1], shape[0]), interpolation=cv2.INTER_AREA)
    return np.asarray(cv2.Sobel(cv2.GaussianBlur(small, (0, 0), 1.5), cv2.CV_32F, 1, 1), float)


def _sample_shape(height: int, width: int) -> tuple[int, int]:
    shrink = max(1, (height * width / SAMPLE_PIXELS) ** 0.5)
    return max(1, round(height / shrink)), max(1, round(width / shrink))


def shows_marks(image: np.ndarray) -> bool:
    """Whether an image is large enough to judge by, and holds more than noise."""
    if min(shape := _sample_shape(*image.shape[:2])) < SMALLEST_TILE:
        return False
    detail = _detail(image, shape)
    if (detail**4).mean() > NOISE_KURTOSIS * (detail**2).mean() ** 2:
        return True
    # Dense print has no bare paper at that size, but its strokes are wider than a pixel.
    rows = np.atleast_3d(image)[:: max(1, len(image) // SMALLEST_TILE), :, 0].astype(float)
    steps = np.diff(np.nan_to_num(rows, posinf=0, neginf=0))
    return bool((steps[:, 1:] * steps[:, :-1]).sum() > NOISE_STEPS * (steps**2).sum())


def likeness(one: np.ndarray, other: np.ndarray) -> float:
    """From 0 for unrelated strokes to 1 for the same, whatever the sizes of the images."""
    shape = _sample_shape(*min(one.shape[:2], other.shape[:2]))
    details = np.stack([_detail(one, shape), _detail(other, shape)])
    down, across = (min(TILES, max(1, side // SMALLEST_TILE)) for side in shape)
    tiles = [tile for row in np.array_split(details, down, 1) for tile in np.array_split(row, across, 2)]
    lengths = np.array([np.linalg.norm(tile, axis=(1, 2)) for tile in tiles]).clip(1e-9)
    # Ink may be bright in one band and dark in the next.
    correlations = np.abs([(tile[0] * tile[1]).sum() for tile in tiles]) / lengths.prod(axis=1)
    busy = (lengths / lengths.max(axis=0)).sum(axis=1)
    return float(np.median(correlations[busy >= max(np.median(busy), busy.max() / 20)]))


def share_unlike(count: int, image: Callable[[int], np.ndarray], *, marked_only: bool = False) -> float:
    """The share of neighbouring images that differ. `marked_only` skips pairs that show only noise."""
    firsts = sorted({round(place) for place in np.linspace(0, count - 2, MOST_PAIRS) if count > 1})
    pairs = ((image(first), image(first + 1)) for first in firsts)
    unlike = [
        likeness(*pair) < BAND_LIKENESS for pair in pairs if not marked_only or any(map(shows_marks, pair))
    ]
    return float(np.mean(unlike)) if unlike else 0
