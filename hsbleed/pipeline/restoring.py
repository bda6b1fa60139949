"""From images to results: open, register the verso, segment, fill."""

import os
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from hsbleed.core.cube import DIMS, name_of
from hsbleed.core.errors import InputError, InputWarning, collecting_warnings
from hsbleed.core.labels import Label
from hsbleed.core.layer import Layer
from hsbleed.core.progress import tracked
from hsbleed.core.restoration import Restoration
from hsbleed.core.side import Reverse, Segmentation, Side
from hsbleed.core.tiles import in_parallel, lazy_values
from hsbleed.io.common.history import as_restored
from hsbleed.io.references import refuse_if_no_page
from hsbleed.io.rigs.band_folder import warn_if_pages
from hsbleed.page import Page, page_of
from hsbleed.page.marks import layer_from_labels
from hsbleed.pipeline.inputs import detached, opened, take_opening
from hsbleed.pipeline.job import GUIDES, SIDES, Job
from hsbleed.pipeline.methods import FILLS, METHODS, Fill, look_up
from hsbleed.pipeline.origin import with_origin
from hsbleed.pipeline.recipe import INK_NUMBERS, Recipe, shared_out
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
    parameters |= {"white": white, "dark": dark, "verso_white": verso_white, "verso_dark": verso_dark}
    sources = cube, verso, markup, verso_markup, protect, verso_protect
    job = _job_for(
        sources, parameters, verso_mirrored, verso_registered, method=method, fill=fill, preset=preset
    )
    cubes = [
        opened_cube if isinstance(source, str | os.PathLike) else detached(opened_cube)
        for source, opened_cube in zip(sources, job.open_sides(), strict=False)
    ]
    with collecting_warnings() as warned:
        guides = job.guides(cubes)
        result = restored_leaf(job, open_leaf(replace(job, held=guides), cubes))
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

    Takes what `restore` takes, but for the fill and its parameters.
    """
    sources = cube, verso, markup, verso_markup, protect, verso_protect
    job = _job_for(sources, parameters, verso_mirrored, verso_registered, method=method)
    shared_out(job.parameters, {method: METHODS[method]})  # Refuses those of the fill.
    sides = open_leaf(job, job.open_sides()).sides
    labels = _on_data(next(verdicts(job.recipe, sides)).labels, sides[0].cube)
    return _plane(_unless_protected(labels, sides[0].protected), sides[0].cube, "labels")


def _job_for(sources: tuple[Any, ...], options: dict[str, Any], *orientation: bool, **how: Any) -> Job:
    """The job of a call in Python. `sources` are in the order of ``SIDES`` and ``GUIDES``."""
    roles = zip(SIDES + GUIDES, sources, strict=True)
    held = {role: source for role, source in roles if source is not None or role == "recto"}
    files = {role: Path(held.pop(role)) for role in GUIDES if isinstance(held.get(role), str | os.PathLike)}
    how["verso_mirrored"], how["verso_registered"] = map(bool, orientation)
    job = Job(files, opening=take_opening(options), parameters=options, held=held, **how)
    job.check()
    return replace(job, parameters=job.recipe.given).anchored()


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


def open_leaf(job: Job, cubes: list[xr.DataArray]) -> Leaf:
    """Read each side's markup and protection, measure it, and register the sides if the method uses that."""
    guides, sides = job.guides(cubes), []
    for cube, prefix, mirrored in zip(cubes, ("", "verso_"), (False, job.verso_mirrored), strict=False):
        warn_if_pages(cube)
        refuse_if_no_page(cube)
        markup, protected = guides.get(f"{prefix}markup"), guides.get(f"{prefix}protect")
        sides.append(Side(cube, markup, protected=protected, mirrored=mirrored))
    sides = _measured(sides, stacklevel=4)
    if len(sides) == 1 or job.recipe.row.verso == "unused":
        return Leaf(sides)

    from hsbleed.registration import register_pages

    front, back = sides
    registration = register_pages(
        page_of(front), page_of(back), mirrored=job.verso_mirrored, registered=job.verso_registered
    )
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


def restored_leaf(job: Job, leaf: Leaf) -> Restoration:
    """Label and fill each side of a leaf. The recto's result holds the verso's."""
    summary = leaf.registration.summary() if leaf.registration else None
    recto, *versos = (
        restored_side(job.recipe, side, verdict, side=name, requested=job.requested, registration=summary)
        for side, verdict, name in zip(
            leaf.sides, list(verdicts(job.recipe, leaf.sides)), SIDES, strict=False
        )
    )
    return replace(recto, verso=next(iter(versos), None), registration=leaf.registration)


def verdicts(recipe: Recipe, sides: list[Side]) -> Iterator[Segmentation]:
    """The method's verdict on each side in turn."""
    verdict, options = None, recipe.method_options
    for side in tracked(sides, "Labelling", len(sides)):
        verdict = (verdict and verdict.reverse) or recipe.row.function(side, **options)
        options = {name: value for name, value in options.items() if name not in INK_NUMBERS}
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
    restored = as_restored(restored, recipe.method, recipe.fill, recipe.preset)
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
