"""From images to results: open, register the verso, segment, fill."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import DIMS, name_of
from hsbleed.core.errors import InputError, InputWarning
from hsbleed.core.labels import Label
from hsbleed.core.layer import Layer
from hsbleed.core.progress import tracked
from hsbleed.core.restoration import Restoration
from hsbleed.core.side import Reverse, Segmentation, Side
from hsbleed.core.tiles import in_parallel, lazy_values
from hsbleed.io.common.history import as_restored
from hsbleed.io.masks import read_markup, read_protect
from hsbleed.io.references import refuse_if_no_page
from hsbleed.io.rigs.band_folder import warn_if_pages
from hsbleed.page import Page, page_of
from hsbleed.page.marks import layer_from_labels
from hsbleed.pipeline.inputs import detached, opened, opened_sides, take_opening
from hsbleed.pipeline.methods import FILLS, METHODS, Fill, look_up
from hsbleed.pipeline.recipe import Recipe, recipe_for, shared_out
from hsbleed.pipeline.record import record_of
from hsbleed.pipeline.safeguards import sparing, without_data


def restore(
    cube: Any,
    verso: Any = None,
    method: str = "auto",
    fill: str | None = None,
    markup: Any = None,
    *,
    verso_markup: Any = None,
    protect: Any = None,
    verso_protect: Any = None,
    verso_mirrored: bool = False,
    verso_registered: bool = False,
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
    **parameters
        Those of the method and of the fill, and the options of `open_cube`, such as `white` and `region`.
        `training` may be a file, or an earlier result.

    Returns
    -------
    Restoration
        Its `restored` cube is computed when it is read or saved.

    Notes
    -----
    The methods and their parameters, which ``hsbleed restore --help`` explains:

    - auto: strength, teach, mirror_image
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

    Examples
    --------
    >>> page = np.full((20, 30), 200, "u1")
    >>> page[8:11, 5:25] = 30
    >>> result = restore(page, method="otsu")
    >>> int((result.labels == Label.TEXT).sum()), result.record["fill"]
    (60, 'flat')
    """
    opening = take_opening(parameters)
    recipe = recipe_for(method, fill, parameters)
    given = (cube, markup, protect), (verso, verso_markup, verso_protect)
    leaf = open_leaf(recipe, *given, opening, verso_mirrored, verso_registered)
    requested = {
        "method": method,
        "fill": fill,
        "parameters": recipe.given,
        "verso_mirrored": bool(verso_mirrored),
        "verso_registered": bool(verso_registered),
    }
    summary = leaf.registration.summary() if leaf.registration else None
    results = [
        restored_side(recipe, side, verdict, side=name, requested=requested, registration=summary)
        for side, verdict, name in zip(
            leaf.sides, list(verdicts(recipe, leaf.sides)), ("recto", "verso"), strict=False
        )
    ]
    return replace(results[0], verso=results[1] if results[1:] else None, registration=leaf.registration)


def segment(
    cube: Any,
    verso: Any = None,
    method: str = "auto",
    markup: Any = None,
    *,
    verso_markup: Any = None,
    protect: Any = None,
    verso_protect: Any = None,
    verso_mirrored: bool = False,
    verso_registered: bool = False,
    **parameters: Any,
) -> xr.DataArray:
    """Label each pixel of `cube` as paper, text or bleed-through: the `labels` that `restore` gives.

    Takes what `restore` takes, but for the fill and its parameters.
    """
    opening = take_opening(parameters)
    shares = shared_out(parameters, {method: look_up(METHODS, method, "method")})
    recipe = Recipe(method, None, shares[method], {})
    given = (cube, markup, protect), (verso, verso_markup, verso_protect)
    leaf = open_leaf(recipe, *given, opening, verso_mirrored, verso_registered)
    recto = leaf.sides[0].cube
    labels = _on_data(next(verdicts(recipe, leaf.sides)).labels, recto)
    return _plane(_unless_protected(labels, leaf.sides[0].protected), recto, "labels")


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
    row = look_up(FILLS, fill, "fill")
    opening = take_opening(parameters)
    shares = shared_out(parameters, {fill: row})
    cube = detached(opened(cube, opening))
    checked = _on_data(_checked_labels(labels, cube), cube)
    (side,) = _measured([Side(cube)], stacklevel=3)
    return as_restored(_filled(row, page_of(side), checked, None, shares[fill]), None, fill)


@dataclass(frozen=True)
class Leaf:
    """One side or both, measured, and how they lie on each other if that was needed."""

    sides: list[Side]
    registration: Any = None


def open_leaf(
    recipe: Recipe,
    recto: tuple[Any, Any, Any],
    verso: tuple[Any, Any, Any],
    opening: dict[str, Any],
    mirrored: bool,
    registered: bool,
) -> Leaf:
    """Open each side's image, markup and protection, and register the sides if the method has use for it."""
    recipe.check_inputs(verso=verso[0] is not None, markup=recto[1] is not None or verso[1] is not None)
    cubes = opened_sides(recto[0], verso[0], opening, mirrored)
    if verso[0] is None and (verso[1] is not None or verso[2] is not None or mirrored or registered):
        raise InputError("An option for the verso was given, but no verso: give it, or leave the option out.")
    sides = []
    for cube, (_, markup, protect) in zip(
        cubes, [recto] if verso[0] is None else [recto, verso], strict=False
    ):
        warn_if_pages(cube)
        refuse_if_no_page(cube)
        strokes = None if markup is None else read_markup(markup, cube)
        sides.append(Side(cube, strokes, protected=None if protect is None else read_protect(protect, cube)))
    sides[1:] = [replace(side, mirrored=mirrored) for side in sides[1:]]
    sides = _measured(sides, stacklevel=4)
    if len(sides) == 1 or recipe.row.verso == "unused":
        return Leaf(sides)

    from hsbleed.registration import register_pages

    front, back = sides
    registration = register_pages(page_of(front), page_of(back), mirrored=mirrored, registered=registered)
    if registration.matched:
        sides = [
            replace(front, reverse=Reverse(back, registration.onto_recto, registration.onto_verso)),
            replace(back, reverse=Reverse(front, registration.onto_verso, registration.onto_recto)),
        ]
    else:
        names = " and ".join(name_of(side.cube) for side in sides if "source" in side.cube.attrs)
        warnings.warn(
            f"The two sides {f'({names}) ' if names else ''}could not be registered, so each is restored "
            "alone. Check that they are of one leaf, and whether the verso is already mirrored.",
            InputWarning,
            stacklevel=3,
        )
    return Leaf(sides, registration)


def _measured(sides: list[Side], stacklevel: int) -> list[Side]:
    pages = list(in_parallel(page_of, sides, "Measuring" if sides[1:] else None))
    for side, page in zip(sides, pages, strict=True):
        if page.cube.attrs.get("negative") and "negative" not in side.cube.attrs:
            warnings.warn(
                "The image has bright writing on a dark ground, and was read as a negative. "
                "If it is none, give open_cube(image, negative=False).",
                InputWarning,
                stacklevel=stacklevel,
            )
    return [replace(side, cube=page.cube) for side, page in zip(sides, pages, strict=True)]


def verdicts(recipe: Recipe, sides: list[Side]) -> Iterator[Segmentation]:
    """The method's verdict on each side in turn."""
    verdict = None
    for side in tracked(sides, "Labelling", len(sides)):
        verdict = (verdict and verdict.reverse) or recipe.row.function(side, **recipe.method_parameters)
        yield verdict


def _filled(
    row: Fill, page: Page, labels: np.ndarray, layer: Layer | None, parameters: dict[str, Any]
) -> xr.DataArray:
    if not row.layered:
        return row.function(page, labels, **parameters)
    if layer is None and parameters.get("under_text"):
        raise InputError(
            "under_text needs an estimate of the bleed-through under the text, which labels do not give: "
            "restore with the method 'auto', or leave it out."
        )
    return row.function(page, labels, layer or layer_from_labels(page, labels), **parameters)


def restored_side(recipe: Recipe, side: Side, verdict: Segmentation, /, **leaf: Any) -> Restoration:
    """The result of a `verdict`. `leaf` is for the record."""
    cube, protected = side.cube, side.protected
    found = _on_data(verdict.labels, cube)
    if recipe.fill is None:
        assert verdict.repainted is not None, f"{recipe.method} has no fill, so it must repaint the page"
        restored = verdict.repainted
    else:
        restored = _filled(FILLS[recipe.fill], page_of(side), found, verdict.layer, recipe.fill_parameters)
    if protected is not None:
        restored = sparing(restored, cube, protected)
    restored = as_restored(restored, recipe.method, recipe.fill)
    labels = _unless_protected(found, protected)
    confidence = None
    if verdict.confidence is not None:
        shares = lazy_values(partial(_shares, verdict.confidence), (*labels.shape, 1), "f4")
        confidence = _plane(xr.Variable(DIMS, shares)[..., 0], cube, "confidence")
    # The fill is lazy, and must not see what a caller later does to the labels that it is handed.
    handed = _plane(labels.copy() if labels is found else labels, cube, "labels")
    record = record_of(recipe, cube, verdict, labels, **leaf)
    return Restoration(
        restored, handed, cube, record, confidence, leaf=_plane(page_of(side).leaf, cube, "leaf")
    )


def _shares(confidence: np.ndarray, rows: slice, columns: slice, _: slice) -> np.ndarray:
    return np.divide(confidence[rows, columns, None], 255, dtype="f4")


def _on_data(labels: np.ndarray, cube: xr.DataArray) -> np.ndarray:
    gaps = without_data(cube)
    return labels if gaps is None else np.where(gaps, np.uint8(Label.PAPER), labels)


def _unless_protected(labels: np.ndarray, protected: np.ndarray | None) -> np.ndarray:
    if protected is None:
        return labels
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


def _plane(values: np.ndarray | xr.Variable, cube: xr.DataArray, name: str) -> xr.DataArray:
    coords = {axis: cube[axis].variable for axis in ("y", "x") if axis in cube.coords}
    return xr.DataArray(values, dims=("y", "x"), coords=coords, name=name)
