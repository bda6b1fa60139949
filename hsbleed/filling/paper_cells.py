"""The paper's spectrum on a coarse grid of cells, and the handling of gaps that the fills share."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from hsbleed.core.cube import as_stored, missing
from hsbleed.core.tiles import in_parallel
from hsbleed.imaging.interpolation import bilinear_matrix, spread


@dataclass(frozen=True)
class PaperCells:
    """``(row, column, band)`` `spectra` in stored units, in cells with a side of `cell` pixels."""

    spectra: np.ndarray
    cell: int

    @classmethod
    def of(cls, rows: list[tuple[np.ndarray, np.ndarray]], cell: int) -> "PaperCells":
        """Join the results of `row_of_cells`, and interpolate the cells that have little or no paper."""
        means, shares = (np.array(each) for each in zip(*rows, strict=True))
        planes = in_parallel(lambda band: spread(means[..., band], shares[..., band]), range(means.shape[2]))
        for band, plane in enumerate(planes):
            means[..., band] = plane
        return cls(means, cell)

    def at(self, y: np.ndarray, x: np.ndarray, bands: slice) -> np.ndarray:
        """Return the ``(pixel, band)`` paper at some pixels; NaN in a band that has no paper at all."""
        top = max(0, y.min() // self.cell - 1)
        near = self.spectra[top : y.max() // self.cell + 2, :, bands]
        matrix = bilinear_matrix((np.c_[x, y] + 0.5) / self.cell - 0.5 - (0, top), near.shape)
        return matrix.astype("f4") @ near.reshape(-1, near.shape[2])


def row_of_cells(values: np.ndarray, weights: np.ndarray, cell: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the weighted mean of ``(y, x, band)`` `values` in each `cell` columns, and the mean weight."""
    weights, gaps = weights[..., None].astype("f4"), np.isnan(values)
    if gaps.any():
        values, weights = np.where(gaps, 0, values), weights * ~gaps
    lefts = np.arange(0, values.shape[1], cell)
    columns = np.einsum("yxb,yxb->xb", values, weights), weights.sum(axis=0)
    sums, totals = (np.add.reduceat(each, lefts) for each in columns)
    return sums / totals.clip(1e-9), np.broadcast_to(totals / (cell * len(values)), sums.shape)


def with_nan(cube: xr.DataArray, stored: np.ndarray, outlier_above: float = np.inf) -> np.ndarray:
    """Return `stored` values as float32, with NaN for those that are missing or beyond `outlier_above`."""
    with np.errstate(over="ignore"):
        values = stored.astype("f4")
    if (absent := missing(cube, stored)) is not None:
        values[absent] = np.nan
    if not -outlier_above <= values.min() <= values.max() <= outlier_above:
        values[np.abs(values) > outlier_above] = np.nan
    return values


def put(cube: xr.DataArray, block: np.ndarray, y: np.ndarray, x: np.ndarray, spectra: np.ndarray) -> None:
    """Write `spectra` to pixels of a `block` of the cube. NaN is not written, and no gap opens or closes."""
    keep = ~np.isfinite(spectra)
    if not keep.any() and block.dtype.kind != "f" and cube.attrs.get("ignore_value") is None:
        block[y, x] = as_stored(spectra, block.dtype)
        return
    before, after = block[y, x], as_stored(np.where(keep, 0, spectra), block.dtype)
    for absent in missing(cube, before), missing(cube, after):
        keep |= False if absent is None else absent
    block[y, x] = np.where(keep, before, after)
