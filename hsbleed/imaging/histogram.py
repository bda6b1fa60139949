"""Otsu's thresholds: those that leave the least variance within the classes."""

import numpy as np

BINS = 256
# A histogram of this many values is as good as one of all.
MAX_VALUES = 2_000_000


def otsu_threshold(values: np.ndarray, *, saturated: float | None = None) -> float:
    """The level below which the dark class lies; if there is one class only, no value is below it.

    Values at or above `saturated` do not count: on a page whose background has been whitened,
    they are a third mode, which would draw the threshold above the paper.

    Examples
    --------
    >>> page = np.repeat([20.0, 120.0, 255.0], [10, 50, 500])
    >>> otsu_threshold(page) > 120, otsu_threshold(page, saturated=255) > 120
    (True, False)
    """
    values = subsample(values)
    if saturated is not None:
        values = values[values < saturated]
    if not values.size or values.min() == values.max():
        return float(values.min()) if values.size else 0.0
    edges, gain = _gains(values)
    return _middle_of_best(edges, gain[0] + gain[:, -1])


def otsu_pair(values: np.ndarray) -> tuple[float, float]:
    """The two levels that separate three classes. They are equal if there are fewer."""
    values = subsample(values)
    if not values.size or values.min() == values.max():
        return (otsu_threshold(values),) * 2
    edges, gain = _gains(values)
    total = gain[0, :, None] + gain + gain[:, -1]
    low, high = np.unravel_index(total.argmax(), total.shape)
    if not np.isfinite(total[low, high]):
        return (otsu_threshold(values),) * 2
    return _middle_of_best(edges, total[:, high]), _middle_of_best(edges, total[low])


def subsample(values: np.ndarray, most: int = MAX_VALUES) -> np.ndarray:
    """At most about `most` of `values`, evenly spread, as a 1-D array."""
    # An odd step does not align with the columns of a page or the blocks of a JPEG.
    return values.reshape(-1)[:: (values.size // most) | 1]


def _gains(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The bins' edges, and what a class from edge i to edge j adds to the variance between classes."""
    # A few glints or hot pixels must neither squeeze the page into one bin nor become a class.
    low, high = np.quantile(values, [0.0001, 0.999], method="nearest").astype(float)
    if high - low < 0.1 * abs(high) or low == high:
        low = float(values.min())
        high = high if high > low else float(values.max())
    bins = ((values.astype("f8").clip(low, high) - low) * ((BINS - 1) / (high - low))).round().astype(int)
    counts = np.bincount(bins, minlength=BINS)
    weight, moment = (np.r_[0.0, np.cumsum(each)] for each in (counts, counts * np.arange(BINS)))
    weights, moments = weight - weight[:, None], moment - moment[:, None]
    gain = np.divide(moments**2, weights, out=np.full(weights.shape, -np.inf), where=weights > 0)
    return low + (np.arange(BINS + 1) - 0.5) * (high - low) / (BINS - 1), gain


def _middle_of_best(edges: np.ndarray, score: np.ndarray) -> float:
    best = np.flatnonzero(score == score.max())
    return float(edges[best[len(best) // 2]])
