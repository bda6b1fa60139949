"""95% intervals: by a bootstrap over the blocks of a page, or paired over pages.

The errors of neighbouring pixels are correlated, so a page has far fewer observations than pixels. Each
measure is therefore summed over blocks, and whole blocks are resampled.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

LEVEL = 0.95
# The number of blocks to aim for. It is small, because large blocks are more independent.
BLOCKS = 12
# The smallest side of a block, in stroke widths: a letter or two.
SMALLEST_BLOCK = 8
# With fewer blocks than this, their spread cannot be estimated.
MIN_BLOCKS = 4
DRAWS = 2000

Interval = tuple[float, float]
UNKNOWN = (math.nan, math.nan)


@dataclass(frozen=True)
class Tally:
    """A measure that is a ratio of two sums, with each block's part in both."""

    numerator: np.ndarray
    denominator: np.ndarray

    @property
    def value(self) -> float:
        """NaN if there was nothing to measure."""
        return (
            float(self.numerator.sum() / self.denominator.sum()) if self.denominator.sum() > 0 else math.nan
        )


@dataclass(frozen=True)
class Blocks:
    """A grid, by the first row and the first column of each of its blocks."""

    rows: np.ndarray
    columns: np.ndarray

    @classmethod
    def over(cls, mask: np.ndarray, smallest: float) -> "Blocks":
        """Return the coarsest grid in which `mask` reaches `BLOCKS` blocks, down to the `smallest` side."""
        side = math.sqrt(mask.size / BLOCKS)
        while True:
            counts = [max(1, round(size / max(side, smallest))) for size in mask.shape]
            blocks = cls(*(np.arange(n) * size // n for n, size in zip(counts, mask.shape, strict=True)))
            if side <= smallest or np.count_nonzero(blocks.sums(mask)) >= BLOCKS:
                return blocks
            side *= 0.85

    def sums(self, plane: np.ndarray) -> np.ndarray:
        """Return the sum of `plane` in each block."""
        rows = [band.sum(axis=0, dtype="f8") for band in np.split(plane, self.rows[1:])]
        return np.add.reduceat(np.array(rows), self.columns, axis=1).ravel()


def share_interval(tally: Tally, max_trials: float) -> Interval:
    """Return the interval of a measure in per cent. It stays within 0 and 100, and is never empty.

    It is the Clopper-Pearson interval for as many trials as would give the spread that the bootstrap finds.
    """
    share, margin = tally.value / 100, _margin([tally], [1]) / 100
    if math.isnan(margin):
        return UNKNOWN
    tail = (1 - LEVEL) / 2
    trials = share * (1 - share) * (special.ndtri(tail) / margin) ** 2 if margin > 1e-9 else math.inf
    trials = min(trials, max_trials)
    low = special.betaincinv(trials * share, trials * (1 - share) + 1, tail) if share > 0 else 0
    high = special.betaincinv(trials * share + 1, trials * (1 - share), 1 - tail) if share < 1 else 1
    return 100 * float(low), 100 * float(high)


def difference_interval(one: Tally, other: Tally) -> Interval:
    """Return the interval of `one` minus `other`. Both get the same blocks in each draw."""
    difference, margin = one.value - other.value, _margin([one, other], [1, -1])
    return difference - margin, difference + margin


def paired_interval(differences: np.ndarray) -> Interval:
    """Return Student's interval of the mean difference. With few pages, a bootstrap would be too narrow."""
    if (count := len(differences)) < 2:
        return UNKNOWN
    margin = _student(count - 1) * differences.std(ddof=1) / math.sqrt(count)
    return float(differences.mean() - margin), float(differences.mean() + margin)


def _margin(tallies: Sequence[Tally], signs: Sequence[int]) -> float:
    """Return half the width of the interval of a signed sum of measures."""
    used = np.any([tally.denominator != 0 for tally in tallies], axis=0)
    if (count := int(used.sum())) < MIN_BLOCKS or any(math.isnan(tally.value) for tally in tallies):
        return math.nan
    draws = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), DRAWS).astype(float)
    drawn, influence = np.zeros(DRAWS), np.zeros(count)
    for tally, sign in zip(tallies, signs, strict=True):
        numerator, denominator = tally.numerator[used], tally.denominator[used]
        with np.errstate(invalid="ignore", divide="ignore"):
            drawn += sign * (draws @ numerator) / (draws @ denominator)
        influence += sign * (numerator - tally.value * denominator) / denominator.sum()
    spread = float(drawn[np.isfinite(drawn)].std()) * math.sqrt(count / (count - 1))
    # Where a few blocks hold most of the errors, the spread itself is uncertain. Satterthwaite's degrees
    # of freedom allow for that; the plain percentiles of the draws would not.
    squares = influence**2
    unevenness = float(((squares - squares.mean()) ** 2).sum())
    freedom = 2 * squares.sum() ** 2 / unevenness if unevenness else math.inf
    return _student(min(freedom, count - 1)) * spread


def _student(freedom: float) -> float:
    return float(special.stdtrit(freedom, (1 + LEVEL) / 2))
