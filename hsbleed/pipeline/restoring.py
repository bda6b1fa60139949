"""From images to results: open, register the verso, segment, fill."""

import os
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from hsbleed.core.cube import DIMS, name_of
from hsbleed.core.errors import InputError, collecting_warnings
from hsbleed.core.labels import Label
from hsbleed.core.progress import tracked
from hsbleed.core.restoration import Restoration
from hsbleed.core.side import Reverse, Segmentation, Side
from hsbleed.core.tiles import in_parallel, lazy_values
from hsbleed.io.common.faults import warn
from hsbleed.io.common.history import as_restored
from hsbleed.io.references import refuse_if_no_page
from hsbleed.io.rigs.band_folder import warn_if_pages
from hsbleed.page import page_of
from hsbleed.page.marks import layer_from_labels
from hsbleed.pipeline.inputs import detached, opened, take_opening
from hsbleed.pipeline.job import SIDES, Job
from hsbleed.pipeline.methods import FILLS, METHODS, Fill, look_up
from hsbleed.pipeline.origin import with_origin
from hsbleed.pipeline.recipe import INK_NUMBERS, Recipe, checked_parameters
from hsbleed.pipeline.record import record_of
from hsbleed.pipeline.safeguards import sparing, without_data

# A path, a 2-D or 3-D array or a DataArray. Images of SPy and Pillow are taken too.
Image = str | os.PathLike[str] | xr.DataArray | ArrayLike


def restore(
    cube: Image,
    verso: Image | None = None,
    method: str = "auto",
    fill: str | None = None,
    markup: Image | None = None,
    *,
    verso_markup: Image | None = None,
    protect: Image | None = None,
    verso_protect: Image | None = None,
    verso_mirrored: bool = False,
    verso_registered: bool = False,
    preset: Literal["archive", "reading", "ocr"] | None = None,
    white: Image | bool | None = None,
    dark: Image | None = None,
    verso_white: Image | None = None,
    verso_dark: Image | None = None,
    **parameters: Any,
) -> Restoration:
    """Remove the bleed-through from one side of a leaf, or from both.

    Parameters
    ----------
    cube
        A cube, a 2-D or 3-D array, a SPy image or a path.
    verso
        The other side, as captured. If it cannot be registered, an `InputWarning` says so and
        each side is restored alone, as it is by a method that has no use for the other side.
    method
        What labels the pixels: one of those under Notes.
    fill
        What becomes of the bleed-through: "lift", "paper", "telea" or "flat". None is the method's own.
    markup, verso_markup
        Strokes of red (text), green (bleed-through) and blue (paper), as a path or an array.
    protect, verso_protect
        A mask of pixels that never change, as a path or an array.
    verso_mirrored
        The verso is already mirrored.
    verso_registered
        The verso is already aligned with the recto.
    preset
        The kind of result. "archive" is the default: only bleed-through changes. "reading" is a clean
        facsimile. "ocr" is dark writing on even, light paper.
    white, dark
        References that turn counts into reflectance, as for `open_cube`.
    verso_white, verso_dark
        The verso's own references. By default it uses `white` and `dark`.
    **parameters
        Those of the method and of the fill, and the other options of `open_cube`, such as `region`.
        `training` may be a file, or an earlier result.

    Returns
    -------
    Restoration
        Its `restored` cube is computed when it is read or saved.

    Notes
    -----
    The methods and their parameters, which ``hsbleed restore --help`` explains:

    - auto: strength, teach, mirror_image, model, bleed_inks, own_inks
    - spectral-threshold: wavelength, wavelength_range, band, interval, flatten, edge_thresholds,
      edge_window, whole_window, ghost_cores, halo
    - kmeans: iterations, seed, halo
    - canny: wavelength, wavelength_range, band, edge_thresholds, edge_window, whole_window
    - dual-mrf: training, smoothness, coupling, spread, darkness, iterations, halo
    - single-mrf: training, smoothness, spread, iterations, halo
    - bernsen: window, contrast
    - improved-bernsen: window, contrast, statistics
    - tv-nlmeans: combination, regularizer, beta, search_radius, patch_radius, background
    - recursive-kmeans: splits, iterations, seed
    - linear-mixing: iterations, halo, repaint
    - wavelet: shrinkage, halo, repaint
    - gatos: window
    - sauvola: window, sauvola_k
    - otsu: ignore_saturated

    The fills and theirs:

    - lift: under_text
    - paper: none
    - telea: radius, feed
    - flat: feed
    - facsimile: none
    - contrast: none

    Examples
    --------
    >>> page = np.full((20, 30), 200, "u1")
    >>> page[8:11, 5:25] = 30
    >>> result = restore(page, method="otsu")
    >>> int((result.labels == Label.TEXT).sum()), result.record["fill"]
    (60, 'flat')
    """
    job = Job.from_call(**locals())
    cubes = [
        side if isinstance(source, str | os.PathLike) else detached(side)
        for source, side in zip((cube, verso), job.open_sides(), strict=False)
    ]
    with collecting_warnings() as warned:
        guides = job.guides(cubes)
        result = restored_leaf(replace(job, held=guides), cubes)
    return with_origin(result, replace(job, held={}, opening={}), guides, frozenset(warned))


def segment(
    cube: Image,
    verso: Image | None = None,
    method: str = "auto",
    markup: Image | None = None,
    *,
    verso_markup: Image | None = None,
    protect: Image | None = None,
    verso_protect: Image | None = None,
    verso_mirrored: bool = False,
    verso_registered: bool = False,
    **parameters: Any,
) -> xr.DataArray:
    """Label each pixel of `cube` as paper, text or bleed-through: the `labels` that `restore` gives.

    Takes the arguments of `restore`, except the fill and its parameters.
    """
    job = Job.from_call(**locals())
    checked_parameters(job.parameters, {method: METHODS[method]})  # Refuses those of the fill.
    sides, _ = measured_leaf(job, job.open_sides())
    labels = _on_data(next(segmentations(job.recipe, sides)).labels, sides[0].cube)
    return as_plane(_unless_protected(labels, sides[0].protected), sides[0].cube, "labels")


def fill(cube: Any, labels: Any, fill: str = "paper", **parameters: Any) -> xr.DataArray:
    """Replace the pixels that `labels` calls bleed-through, in every band.

    Parameters
    ----------
    cube
        A cube, a 2-D or 3-D array, a SPy image or a path.
    labels
        ``(y, x)``, of `Label`: from `segment`, or your own.
    fill
        "paper", "telea", "lift", or "flat", which repaints all but the text. From labels alone, "lift"
        takes off all that lies on the paper: to keep what is under a ghost, call `restore`.
    **parameters
        Those of the fill, and the options of `open_cube`.

    Returns
    -------
    xarray.DataArray
        A lazy cube with the shape, data type and metadata of `cube`.
    """
    row, opening = look_up(FILLS, fill, "fill"), take_opening(parameters)
    options = checked_parameters(parameters, {fill: row})
    cube = detached(opened(cube, opening))
    found = Segmentation(_on_data(_checked_labels(labels, cube), cube))
    return as_restored(_filled(row, _measured(Side(cube)), found, options), None, fill)


def restored_leaf(job: Job, cubes: list[xr.DataArray]) -> Restoration:
    """Measure, register, label and fill the opened sides of a job. The recto's result holds the verso's."""
    sides, registration = measured_leaf(job, cubes)
    shared = {"requested": job.requested, "registration": registration.summary() if registration else None}
    recto, *versos = (
        restored_side(job.recipe, side, found, side=name, **shared)
        for side, found, name in zip(sides, list(segmentations(job.recipe, sides)), SIDES, strict=False)
    )
    return replace(recto, verso=next(iter(versos), None), registration=registration)


def measured_leaf(job: Job, cubes: list[xr.DataArray]) -> tuple[list[Side], Any]:
    """Return the measured sides with their markup and protection, and their registration if it is needed."""
    guides, sides = job.guides(cubes), []
    for cube, prefix, mirrored in zip(cubes, ("", "verso_"), (False, job.verso_mirrored), strict=False):
        warn_if_pages(cube)
        refuse_if_no_page(cube)
        markup, protected = guides.get(f"{prefix}markup"), guides.get(f"{prefix}protect")
        sides.append(Side(cube, markup, protected=protected, mirrored=mirrored))
    sides = list(in_parallel(_measured, sides, "Measuring" if sides[1:] else None))
    if len(sides) == 1 or job.recipe.row.verso == "unused":
        return sides, None

    from hsbleed.registration import register_pages

    found = register_pages(*map(page_of, sides), mirrored=job.verso_mirrored, registered=job.verso_registered)
    if not found.matched:
        names = " and ".join(name_of(cube) for cube in cubes if "source" in cube.attrs)
        warn(
            f"The two sides {f'({names}) ' if names else ''}could not be registered, so each is restored "
            "alone. Check that they are of one leaf, and whether the verso is already mirrored."
        )
        return sides, found
    recto = replace(sides[0], reverse=Reverse(sides[1], found.onto_recto, found.onto_verso))
    verso = replace(sides[1], reverse=Reverse(sides[0], found.onto_verso, found.onto_recto))
    return [recto, verso], found


def _measured(side: Side) -> Side:
    cube = page_of(side).cube
    if cube.attrs.get("negative") and "negative" not in side.cube.attrs:
        warn(
            "The image has bright writing on a dark ground, and was read as a negative. "
            "If it is none, give open_cube(image, negative=False)."
        )
    return replace(side, cube=cube)


def segmentations(recipe: Recipe, sides: list[Side]) -> Iterator[Segmentation]:
    """Run the method on each side in turn, unless it labels both at once."""
    found, options = None, recipe.options_of(recipe.row)
    for side in tracked(sides, "Labelling", len(sides)):
        found = (found and found.reverse) or recipe.row.function(side, **options)
        options = {name: value for name, value in options.items() if name not in INK_NUMBERS}
        yield found


def restored_side(recipe: Recipe, side: Side, found: Segmentation, /, **leaf: Any) -> Restoration:
    """Fill one labelled side. `leaf` holds further fields of the record."""
    cube, restored, confidence = side.cube, found.repainted, None
    found = replace(found, labels=_on_data(found.labels, cube))
    if recipe.fill is not None:
        restored = _filled(FILLS[recipe.fill], side, found, recipe.options_of(FILLS[recipe.fill]))
    assert restored is not None, f"{recipe.method} has no fill, so it must repaint the page"
    if side.protected is not None:
        restored = sparing(restored, cube, side.protected)
    restored = as_restored(restored, recipe.method, recipe.fill, recipe.preset)
    labels = _unless_protected(found.labels, side.protected)
    if found.confidence is not None:
        shares = lazy_values(partial(_shares, found.confidence), (*labels.shape, 1), "f4")
        confidence = as_plane(xr.Variable(DIMS, shares)[..., 0], cube, "confidence")
    record = record_of(recipe, cube, found, labels, **leaf)
    on_leaf = as_plane(page_of(side).leaf, cube, "leaf")
    return Restoration(restored, as_plane(labels, cube, "labels"), cube, record, confidence, leaf=on_leaf)


def _filled(row: Fill, side: Side, found: Segmentation, options: dict[str, Any]) -> xr.DataArray:
    page, labels = page_of(side), found.labels
    if not row.layered:
        return row.function(page, labels, **options)
    if found.layer is None and options.get("under_text"):
        raise InputError(
            "under_text needs an estimate of the bleed-through under the text, which labels do not give: "
            "restore with the method 'auto', or leave it out."
        )
    return row.function(page, labels, found.layer or layer_from_labels(page, labels), **options)


def _shares(confidence: np.ndarray, rows: slice, columns: slice, _: slice) -> np.ndarray:
    return np.divide(confidence[rows, columns, None], 255, dtype="f4")


def _on_data(labels: np.ndarray, cube: xr.DataArray) -> np.ndarray:
    gaps = without_data(cube)
    return labels if gaps is None else np.where(gaps, np.uint8(Label.PAPER), labels)


def _unless_protected(labels: np.ndarray, protected: np.ndarray | None) -> np.ndarray:
    """Return new labels: a lazy fill reads the old ones, and must not see a caller's later edits."""
    if protected is None:
        return labels.copy()
    return np.where(protected & (labels == Label.BLEED.value), np.uint8(Label.PAPER), labels)


def _checked_labels(labels: Any, cube: xr.DataArray) -> np.ndarray:
    if isinstance(labels, xr.DataArray) and set(labels.dims) == {"y", "x"}:
        labels = labels.transpose("y", "x")
    values = np.asarray(labels)
    if not values.ndim:
        raise InputError(
            f"The labels must be an array, not a {type(labels).__name__}. Give a result's labels, or read "
            "a STEM.labels.png with numpy.asarray(PIL.Image.open(path))."
        )
    if values.shape != cube.shape[:2]:
        raise InputError(
            f"The labels have the shape {values.shape}, but {name_of(cube)} has {cube.shape[:2]} pixels "
            "(y, x): give an array of the labels of this image."
        )
    if values.dtype.kind not in "uif" or not np.isin(values, list(Label)).all():
        raise InputError(
            "The labels must be 0 (paper), 1 (text) or 2 (bleed-through). "
            "For a mask of bleed-through, give numpy.where(mask, Label.BLEED, Label.PAPER)."
        )
    return values.astype("u1")


def as_plane(values: np.ndarray | xr.Variable, cube: xr.DataArray, name: str) -> xr.DataArray:
    """Return ``(y, x)`` values with the coordinates of `cube`."""
    coords = {axis: cube[axis].variable for axis in ("y", "x") if axis in cube.coords}
    return xr.DataArray(values, dims=("y", "x"), coords=coords, name=name)
