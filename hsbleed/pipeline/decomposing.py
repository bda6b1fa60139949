"""From an image to its components."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from hsbleed.pipeline.inputs import opened
from hsbleed.spectra.components import fit_components


def components(
    cube: Any,
    method: str = "pca",
    count: int | None = None,
    *,
    fit_region: Sequence[int] | str | None = None,
    **opening: Any,
) -> xr.DataArray:
    """Mix the bands into a few components, in which an undertext, an ink or a ghost may stand alone.

    They are fitted on the reflectance: of every pixel, or of evenly spread rows of a large cube. Bad,
    constant and largely missing bands get no weight, and hot pixels do not enter the fit. A pixel that
    lacks one of the other bands is NaN. The sign of a component is arbitrary.

    Parameters
    ----------
    cube
        A cube, or anything that `as_cube` takes.
    method
        "pca" orders the components by variance, "mnf" (minimum noise fraction) by signal to noise, and
        "ica" makes them as independent as it can.
    count
        How many. By default 8, or as many as the bands allow.
    fit_region
        The x, y, width and height of the part to fit on. The whole cube is transformed all the same.
    **opening
        The options of `open_cube`.

    Returns
    -------
    xarray.DataArray
        A lazy float32 cube with a band for each component: ``(reflectance - mean) @ loadings.T``, from
        its attributes ``mean`` and ``loadings``, which is ``(component, band)``. Along ``band`` it has
        the coordinates ``variance`` and ``variance_share``, or ``signal_to_noise``, or ``kurtosis``.

    Examples
    --------
    >>> from hsbleed.simulation import simulate_cube
    >>> found = components(simulate_cube((100, 100)).cube, "pca", count=3)
    >>> found.shape, found.attrs["loadings"].shape, bool(found["variance_share"][0] > 0.8)
    ((100, 100, 3), (3, 31), True)
    """
    return fit_components(opened(cube, opening), method, count, fit_region)
