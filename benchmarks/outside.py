"""The outside reference: doxapy's binarizers at their defaults, followed by the flat fill."""

from types import SimpleNamespace

import numpy as np
import xarray as xr

import hsbleed

# Of twelve that were tried, these did best on one suite or another.
ALGORITHMS = ["ISAUVOLA", "SU", "BATAINEH"]
# For suites that have no F-measure to choose by: the best on real pages with bleed-through.
USUAL_BEST = "ISAUVOLA"


def restore(image, verso=None, *, algorithm):
    """What the suites read of a Restoration. The verso is of no use to a binarizer."""
    import doxapy

    cube = hsbleed.as_cube(image)
    page = np.rint(255 * hsbleed.to_gray(cube).values.clip(0, 1)).astype("u1")
    binarizer = doxapy.Binarization(getattr(doxapy.Binarization.Algorithms, algorithm))
    binarizer.initialize(page)
    binarizer.to_binary(binary := np.empty_like(page), {})
    labels = xr.DataArray((binary == 0).astype("u1"), dims=("y", "x"))
    return SimpleNamespace(labels=labels, restored=hsbleed.fill(cube, labels, "flat"), verso=None)
