"""How close a restored cube comes to the clean one. Both are read strip by strip."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import good_bands, in_reflectance, name_of, scale_of, with_values
from hsbleed.core.errors import InputError
from hsbleed.core.tiles import in_parallel, lazy_values, read_block, strips
from hsbleed.io import as_cube
from hsbleed.io.masks import read_mask


def rmse(restored: Any, clean: Any, where: Any = None) -> float:
    """Return the root mean square error in reflectance over the good bands, without missing values.

    Parameters
    ----------
    restored, clean
        Cubes of one shape, or anything that `as_cube` takes.
    where
        A mask of the pixels to measure. By default, all.

    Examples
    --------
    >>> round(rmse(np.full((2, 2), 204, "u1"), np.full((2, 2), 255, "u1")), 3)
    0.2
    """
    return math.sqrt(_mean(lambda one, other: np.square(one - other), restored, clean, where))


def spectral_angle(restored: Any, clean: Any, where: Any = None) -> float:
    """Return the mean angle between restored and clean spectra, in degrees. Takes what `rmse` takes.

    A change of brightness alone has no angle. NaN for an image of one band.
    """
    return math.degrees(_mean(_angles, restored, clean, where))


def matching_cubes(image: Any, reference: Any) -> tuple[xr.DataArray, xr.DataArray]:
    """Return both images as cubes, after checking that they have the same shape."""
    image, reference = as_cube(image), as_cube(reference)
    if image.shape != reference.shape:
        one, other = (" x ".join(map(str, cube.shape)) for cube in (image, reference))
        raise InputError(
            f"Cannot measure {name_of(image)} ({one}) against {name_of(reference)} ({other}): "
            "give two images of the same side, with the same lines, samples and bands."
        )
    return image, reference


def on_one_scale(image: Any, reference: Any) -> tuple[xr.DataArray, xr.DataArray]:
    """Return both in reflectance. Raw counts get the scale of `reference`, so a change of level shows."""
    image, reference = matching_cubes(image, reference)
    has_scale = image.attrs.get("reflectance_scale") or {"gain", "offset"} & set(image.coords)
    if not has_scale and image.dtype == reference.dtype:
        counts = lazy_values(partial(read_block, image), image.shape, image.dtype)
        image = with_values(reference, counts).assign_attrs(reflectance_scale=scale_of(reference))
    return in_reflectance(image), in_reflectance(reference)


def _angles(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    known = np.isfinite(one) & np.isfinite(other)
    one, other = np.where(known, one, 0), np.where(known, other, 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        one, other = (spectra / np.linalg.norm(spectra, axis=1, keepdims=True) for spectra in (one, other))
    # The arc cosine would lose small angles to rounding.
    angles = 2 * np.arctan2(np.linalg.norm(one - other, axis=1), np.linalg.norm(one + other, axis=1))
    return angles[known.sum(axis=1) > 1]


def _mean(error: Callable[[np.ndarray, np.ndarray], np.ndarray], image: Any, clean: Any, where: Any) -> float:
    """Return the mean of the finite `error` between two ``(pixel, band)`` arrays of spectra."""
    cubes = on_one_scale(image, clean)
    bands = good_bands(cubes[0]) & good_bands(cubes[1])
    shape = cubes[0].shape[:2]
    chosen = np.broadcast_to(True, shape) if where is None else read_mask(where, shape)

    def total(rows: slice) -> tuple[float, int]:
        errors = error(*(read_block(cube, rows)[chosen[rows]][:, bands] for cube in cubes))
        errors = errors[np.isfinite(errors)]
        return errors.sum(dtype="f8"), errors.size

    summed, count = np.sum(list(in_parallel(total, strips(cubes[0].shape))), axis=0)
    return float(summed / count) if count else math.nan
