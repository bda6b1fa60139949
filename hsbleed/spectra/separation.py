"""The spectra of ink, bleed-through and paper, and how well bands separate them.

Separation is d': the distance between two classes' means in their pooled standard deviations. For
several bands it is that of their best weighted sum, which is the Mahalanobis distance.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

INK, BLEED, PAPER = CLASSES = ("ink", "bleed-through", "paper")
# Every set of this many evenly spread bands is tried. Single bands are then swapped for any other.
CANDIDATES = 32
# The noise in reflectance that is added to every band, so that a clipped or repeated one is not perfect.
MIN_NOISE = 1e-3


@dataclass(frozen=True)
class BandSet:
    """Bands to capture. `separation` is of the ink from the nearer of bleed-through and paper.

    `given_up` is the per cent of the whole cube's separation that the set lacks. `error` is the per cent
    of those two classes' pixels that the best weighted sum mislabels, of pixels it was not fitted to.
    """

    bands: list[int]
    separation: float
    given_up: float
    error: float


@dataclass(frozen=True, eq=False)
class ClassSpectra:
    """By the name of each class that a page has, ``(pixel, band)`` reflectance without gaps in `usable`.

    `gray` holds the weights by which the bands make a gray scan. `quantity` and `band_names` label plots.
    """

    samples: dict[str, np.ndarray]
    usable: np.ndarray
    gray: np.ndarray
    wavelengths: np.ndarray | None
    quantity: str = "Reflectance"
    band_names: Sequence[str] = ()

    def has(self, *names: str) -> bool:
        """Return whether the page has all of these classes."""
        return set(names) <= set(self.samples)

    def mean(self, name: str) -> np.ndarray:
        """Return the mean spectrum; NaN for a class that the page lacks, and in bands that are not usable."""
        return self._by_band(self._moments[name][0] if name in self.samples else np.nan)

    def deviation(self, name: str) -> np.ndarray:
        return self._by_band(np.sqrt(np.diag(self._moments[name][1])) if name in self.samples else np.nan)

    def by_band(self, one: str, other: str) -> np.ndarray:
        """Return the separation of two classes in each band alone."""
        if not self.has(one, other):
            return self._by_band(np.nan)
        return self._by_band(self._separations(one, other, np.arange(len(self.usable))[:, None]))

    def in_gray(self, one: str, other: str) -> float:
        gap, spread = self._pooled(one, other)
        weights = self.gray[self.usable] if self.gray[self.usable].any() else np.ones(len(gap))
        return float(abs(weights @ gap) / np.sqrt(weights @ spread @ weights))

    def in_all_bands(self, one: str, other: str) -> float:
        return float(self._separations(one, other, np.arange(len(self.usable))[None])[0])

    def best_sets(self, most: int = 3, single: int | None = None) -> list[BandSet]:
        """Return the best one band, two bands and so on up to `most`, and last all usable bands.

        `single` is the band to give as the first set, if it is usable and was chosen already.
        """
        others = [name for name in (BLEED, PAPER) if name in self.samples]
        if not self.has(INK) or not others:
            return []
        count = len(self.usable)

        def merits(sets: np.ndarray) -> np.ndarray:
            return np.array([self._separations(INK, other, sets) for other in others])

        def best_of(sets: list[tuple[int, ...]]) -> tuple[int, ...]:
            return sets[int(merits(np.array(sets)).min(axis=0).argmax())]

        spread = np.unique(np.linspace(0, count - 1, CANDIDATES).round().astype(int)).tolist()
        chosen: list[tuple[int, ...]] = [()]
        for size in range(1, min(most + 1, count)):
            grown = [(*chosen[-1], band) for band in range(count) if band not in chosen[-1]]
            best = best_of([*grown, *combinations(spread, size)])
            for place in [*range(size)] * 2:
                before, after = best[:place], best[place + 1 :]
                free = [band for band in range(count) if band not in before + after]
                best = best_of([(*before, band, *after) for band in free])
            chosen.append(best)
        if chosen[1:] and single in self.usable.tolist():
            chosen[1] = (self.usable.tolist().index(single),)
        sets = [np.sort(bands) for bands in (*chosen[1:], range(count))]
        found = [merits(bands[None])[:, 0] for bands in sets]
        return [
            BandSet(
                self.usable[bands].tolist(),
                float(merit.min()),
                max(0.0, float(100 * (1 - merit.min() / found[-1].min()))) if found[-1].min() else 0.0,
                self._error(others[int(merit.argmin())], self.usable[bands]),
            )
            for bands, merit in zip(sets, found, strict=True)
        ]

    @cached_property
    def _moments(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        return {name: _moments(sample[:, self.usable]) for name, sample in self.samples.items()}

    def _pooled(self, one: str, other: str) -> tuple[np.ndarray, np.ndarray]:
        return _pooled(self._moments[one], self._moments[other])

    def _separations(self, one: str, other: str, sets: np.ndarray) -> np.ndarray:
        """Return the separation in each row of `sets`, which index the usable bands."""
        gap, spread = self._pooled(one, other)
        weights = np.linalg.solve(spread[sets[:, :, None], sets[:, None, :]], gap[sets][..., None])
        squared, size = (weights[..., 0] * gap[sets]).sum(axis=1), sets.shape[1]
        # Each further band would add a little by chance alone. This is the unbiased estimate.
        counts = np.array([len(self.samples[one]), len(self.samples[other])])
        squared = squared * (counts.sum() - size - 3) / (counts.sum() - 2) - size * (1 / counts).sum()
        return np.sqrt(squared.clip(0))

    def _error(self, other: str, bands: np.ndarray) -> float:
        """Return the error of Fisher's discriminant, fitted to one half of the page, on the other half."""
        halves = [np.array_split(self.samples[name][:, bands], 2) for name in (INK, other)]
        errors = []
        for fitted in 0, 1:
            moments = [_moments(half[fitted]) for half in halves]
            gap, spread = _pooled(*moments)
            weights, middle = np.linalg.solve(spread, gap), (moments[0][0] + moments[1][0]) / 2
            inky = [(half[1 - fitted] - middle) @ weights > 0 for half in halves]
            errors += [1 - inky[0].mean(), inky[1].mean()]
        return float(100 * np.mean(errors))

    def _by_band(self, values: np.ndarray | float) -> np.ndarray:
        every = np.full(len(self.gray), np.nan)
        every[self.usable] = values
        return every


def _moments(sample: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return sample.mean(axis=0, dtype="f8"), np.atleast_2d(np.cov(sample.T))


def _pooled(*moments: tuple[np.ndarray, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return the difference between two classes' means, and the mean of their covariances."""
    (mean, spread), (other_mean, other_spread) = moments
    return mean - other_mean, (spread + other_spread) / 2 + MIN_NOISE**2 * np.eye(len(mean))
