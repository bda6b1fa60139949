"""Bleed-through as a layer of optical density that lies on a side."""

from dataclasses import dataclass

import numpy as np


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
        ``(rows, columns, k)``: how far it does, on a coarse grid over the pixels in `box`.
    """

    amount: np.ndarray
    spectra: np.ndarray
    drift: np.ndarray | None = None
    box: tuple[slice, slice] = (slice(None), slice(None))

    def at(self, y: int, x: np.ndarray) -> np.ndarray:
        """The ``(pixel, band)`` density at the columns `x` of a row."""
        shares = np.ones((len(x), len(self.spectra)), "f4")
        if self.drift is not None:
            shares[:, 1:] = self.drift[self._cells(np.array(y), 0)][self._cells(x, 1)]
        shares *= self.amount[y, x, None].astype("f4")
        return np.maximum(shares @ self.spectra, 0)

    def mixed_spectrum(self, y: np.ndarray, x: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The spectrum on the rows `y` and columns `x`, mixed by ``(channel, band)`` `weights`."""
        spectra = (self.spectra @ weights.T).astype("f4")
        if self.drift is None:
            return spectra[0]
        drift = self.drift[np.ix_(self._cells(y, 0), self._cells(x, 1))].astype("f4")
        return spectra[0] + (drift.reshape(len(y) * len(x), -1) @ spectra[1:]).reshape(len(y), len(x), -1)

    def _cells(self, pixels: np.ndarray, axis: int) -> np.ndarray:
        assert self.drift is not None
        start, stop, _ = self.box[axis].indices(self.amount.shape[axis])
        cells = self.drift.shape[axis]
        return ((2 * (pixels - start) + 1) * cells // (2 * (stop - start))).clip(0, cells - 1)
