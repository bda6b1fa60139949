"""Bleed-through as a layer of optical density that lies on a side."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hsbleed.core.densities import Densities

# The drift is held as int8, and so has at most this many steps.
DRIFT_STEPS = 128


def mean_density(in_gray: np.ndarray, variance: float) -> np.ndarray:
    """The mean density of the bands under a layer that has the density `in_gray`.

    Gray is a mean of reflectances, in which the bands that the layer spares outshine the others. This is
    exact if the values of the layer's spectrum have a gamma distribution with mean 1 and this `variance`.
    """
    if variance < 1e-3:
        return in_gray
    bend = np.clip(in_gray * variance, -np.inf, 1)
    return in_gray + (np.exp(bend) - 1 - bend) / variance  # `expm1` takes six times as long.


@dataclass(frozen=True)
class Layer:
    """``density(y, x, band) = amount(y, x) * spectrum(band)``, with a spectrum that may drift.

    Attributes
    ----------
    amount
        ``(y, x)``: the density in gray, as a natural logarithm.
    spectra
        ``(1 + k, band)``: the layer's spectrum, then `k` directions in which that drifts.
    drift
        ``(rows, columns, k)`` int8: how far it does, on a coarse grid over the pixels in `box`.
    variance
        That of the spectrum, over the bands that make up gray: see `mean_density`.
    """

    amount: Densities
    spectra: np.ndarray
    drift: np.ndarray | None = None
    box: tuple[slice, slice] = (slice(None), slice(None))
    variance: float = 0

    def at(
        self, y: np.ndarray, x: np.ndarray, bands: slice, out: np.ndarray, amount: np.ndarray | None = None
    ) -> np.ndarray:
        """Return the density at some pixels in the float32 ``(pixel, band)`` array `out`.

        An `amount` for each pixel replaces the layer's own.
        """
        shares = np.ones((len(y), len(self.spectra)), "f4", order="F")
        if self.drift is not None:
            cells = self._cells[0].take(y) * self.drift.shape[1] + self._cells[1].take(x)
            shares[:, 1:] = self._flat_drift.take(cells, axis=1).T
        np.matmul(shares, self._exact_spectra[:, bands], out=out)
        out *= mean_density(self.amount[y, x] if amount is None else amount, self.variance)[:, None]
        return out.clip(0, np.inf, out=out)

    def mixed_spectrum(self, y: np.ndarray, x: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The spectrum on the rows `y` and columns `x`, mixed by ``(channel, band)`` `weights`."""
        spectra = (self.spectra @ weights.T).astype("f4")
        if self.drift is None:
            return spectra[0]
        drift = self.drift[np.ix_(self._cells[0][y], self._cells[1][x])].astype("f4")
        return spectra[0] + (drift.reshape(len(y) * len(x), -1) @ spectra[1:]).reshape(len(y), len(x), -1)

    @cached_property
    def _exact_spectra(self) -> np.ndarray:
        """In steps so coarse that float32 holds every sum: a pixel is then the same in any company."""
        largest = np.abs(self.spectra[0]) + DRIFT_STEPS * np.abs(self.spectra[1:]).sum(axis=0)
        step = 2 ** (np.ceil(np.log2(largest + 1e-6)) - 23)
        return (np.rint(self.spectra / step) * step).astype("f4")

    @cached_property
    def _flat_drift(self) -> np.ndarray:
        """``(k, cell)``, from which NumPy gathers far sooner."""
        assert self.drift is not None
        return np.ascontiguousarray(np.moveaxis(self.drift, 2, 0)).reshape(self.drift.shape[2], -1)

    @cached_property
    def _cells(self) -> list[np.ndarray]:
        """The drift's row for each row of pixels, and its column for each column."""
        assert self.drift is not None
        cells = []
        for span, size, count in zip(self.box, self.amount.shape, self.drift.shape, strict=False):
            start, stop, _ = span.indices(size)
            cells.append(
                ((2 * (np.arange(size) - start) + 1) * count // (2 * (stop - start))).clip(0, count - 1)
            )
        return cells
