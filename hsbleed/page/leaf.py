"""Finds the leaf in a picture that also shows what lies around it."""

import numpy as np
import xarray as xr

from hsbleed.imaging.interpolation import without_gaps
from hsbleed.spectra.mixing import mixed

# A row or column is backing if nearly all of it is darker than this share of the paper.
DARKEST_PAPER = 0.35


def find_leaf(cube: xr.DataArray) -> np.ndarray:
    """True on the leaf."""
    gray = without_gaps(mixed(cube, np.eye(cube.shape[2])[None, cube.shape[2] // 2])[..., 0])
    lit = gray >= DARKEST_PAPER * np.quantile(gray[::8, ::8], 0.9)
    rows, columns = (np.flatnonzero(lit.mean(axis=axis) > 0.02) for axis in (1, 0))
    if not rows.size or not columns.size:
        return np.ones(gray.shape, bool)
    leaf = np.zeros(gray.shape, bool)
    leaf[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1] = True
    return leaf
