"""Measures that need no truth: what a restoration left of the ghost, and what else it touched."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.errors import ignoring_warnings
from hsbleed.core.labels import Label
from hsbleed.core.tiles import in_parallel, read_block, strips
from hsbleed.evaluation.fidelity import matching_cubes, on_one_scale
from hsbleed.evaluation.probes import Probes, find_probes
from hsbleed.imaging.interpolation import without_gaps
from hsbleed.io import as_cube
from hsbleed.io.masks import Truth, read_truth
from hsbleed.page import measure
from hsbleed.spectra.observer import is_rgb
from hsbleed.spectra.rendering import to_gray

# The method whose labels replace the true text of a spectral cube. Darkness and sharpness are used
# on gray and colour pages, but on cubes they rank methods poorly by `ink_kept`: see benchmarks/measures.py.
REFERENCE = "auto"


def is_spectral(cube: xr.DataArray) -> bool:
    """Return whether a cube is more than a gray or a colour picture."""
    return cube.shape[2] > 1 and not is_rgb(cube)


def reference_labels(cube: xr.DataArray) -> np.ndarray:
    """Return the labels that `restore` gives by default."""
    from hsbleed.pipeline.restoring import segment

    with ignoring_warnings():
        return np.asarray(segment(cube, method=REFERENCE).values)


def gray_plane(cube: xr.DataArray) -> np.ndarray:
    """Return a cube as the gray plane that `Probes` measures."""
    return without_gaps(to_gray(cube).values)


def ghost_left(restored: Any, original: Any, text: Any = None) -> float:
    """Return the contrast between ghost and paper after restoration, in per cent of the contrast before.

    The ghost is whatever is darker than the paper and lies away from the text. Without a mask of
    the text, dark or sharp strokes are taken for it. Foxing and blurred writing count as ghost.
    NaN where no ghost is found.

    Parameters
    ----------
    restored, original
        Cubes of one shape, or anything that `as_cube` takes.
    text
        The true text, if it is known: anything that `score` takes. Only what it knows is measured.
    """
    after, before = on_one_scale(restored, original)
    return _probes(before, text).ghost_left(gray_plane(before), gray_plane(after)).value


def ink_kept(restored: Any, original: Any, text: Any = None) -> float:
    """Return the per cent of the text that keeps 80% of its darkness. Takes what `ghost_left` takes.

    Without a mask, the text of a spectral cube is what the method "auto" labels so. The figure then
    says nothing of a result of "auto" itself.
    """
    after, before = on_one_scale(restored, original)
    probes = _probes(before, text)
    if text is None and is_spectral(before):
        probes = replace(probes, text=reference_labels(as_cube(original)) == Label.TEXT.value)
    return probes.ink_kept(gray_plane(before), gray_plane(after)).value


def pixels_changed(restored: Any, original: Any) -> float:
    """Return the per cent of pixels whose stored value differs in any band.

    Examples
    --------
    >>> pixels_changed(np.array([[9, 9, 9, 9]], "u1"), np.array([[9, 9, 9, 5]], "u1"))
    25.0
    """
    cubes = matching_cubes(restored, original)

    def count(rows: slice) -> int:
        after, before = (read_block(cube, rows) for cube in cubes)
        differs = (after != before) & ~(np.isnan(after) & np.isnan(before))
        return int(np.count_nonzero(differs.any(axis=2)))

    return 100 * sum(in_parallel(count, strips(cubes[0].shape))) / math.prod(cubes[0].shape[:2])


def _probes(cube: xr.DataArray, text: Any) -> Probes:
    truth = text if text is None or isinstance(text, Truth) else read_truth(text, cube)
    return find_probes(measure(cube), truth)
