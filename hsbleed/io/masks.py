"""Masks, label maps and markup, from files or arrays; and plain pictures to files."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import name_of, scaling_of
from hsbleed.core.errors import InputError
from hsbleed.core.labels import UNMARKED, Label
from hsbleed.core.region import place_of
from hsbleed.core.tiles import Window, read_block, strips
from hsbleed.io.arrays.memory import with_standard_dims
from hsbleed.io.common.faults import warn
from hsbleed.io.common.metadata import assembled
from hsbleed.io.common.picture import size_of
from hsbleed.io.envi.writing import write_classification
from hsbleed.io.images.png import write_png
from hsbleed.io.images.reading import open_picture
from hsbleed.io.paths import PathLike, expanded
from hsbleed.io.storage.atomic import Staging, replacing

# The colours of paper, text and bleed-through in a label map.
LABEL_COLOURS = np.array([(255, 255, 255), (0, 0, 0), (0, 158, 115)], "u1")
# What a red, a green and a blue stroke stand for.
STROKE_LABELS = np.array([Label.TEXT, Label.BLEED, Label.PAPER], "u1")
# Levels of 255 by which one channel of a stroke leads the others. The dullest stock colours reach 70.
LEAST_LEAD = 60
# Levels by which a stroke on a copy differs from the page: more than saving as JPEG changes a rubric.
LEAST_CHANGE = 45
# On a rendering of a cube, a stroke leads by `PURE_LEAD` levels, or varies by `FLAT_RANGE` at most.
PURE_LEAD, FLAT_RANGE = 190, 3
# A mask that is more than this share black has white marks on a black ground.
BLACK_GROUND = 0.6
# Levels of 255 by which the black and the white of a mask may be off, as after saving it as JPEG.
NEARLY_PURE = 8
_CLEAR = (255, 255, 255, 0)

# The page that a mask must fit, or just its shape. A cropped cube also takes masks of its whole page.
Frame = xr.DataArray | Sequence[int] | None


@dataclass(frozen=True)
class Truth:
    """``(y, x)`` masks of the true `text`, and of the pixels that are `known`, or None if all are.

    Markup also tells the `bleed`-through from the paper.
    """

    text: np.ndarray
    known: np.ndarray | None = None
    bleed: np.ndarray | None = None


def _loaded(source: Any, role: str, frame: Frame) -> tuple[np.ndarray, np.ndarray | None, str]:
    """The values as ``(y, x, channel)``, any alpha, and the name for messages."""
    if isinstance(source, str | os.PathLike):
        picture, name = open_picture(expanded(Path(source))), f"The {role} {source}"
        window = _fitting(picture.size, frame, name)
        values, alpha = picture.pixels()
        return values[window], None if alpha is None else alpha[window], name
    if isinstance(source, xr.DataArray):
        source = with_standard_dims(source)
    given, name = np.asarray(source), f"The {role}"
    is_image = given.ndim == 2 or given.shape[2:] in ((1,), (3,), (4,))
    if not (is_image and given.size and given.dtype.kind in "buif"):
        raise InputError(
            f"{name} is no image: its shape is {given.shape}. Give a path, or an array of (y, x)."
        )
    values = np.atleast_3d(given)[_fitting(given.shape, frame, name)]
    return values[..., :3], values[..., 3] if values.shape[2] == 4 else None, name


def _fitting(size: Sequence[int], frame: Frame, name: str) -> Window:
    """The part of a mask of this `size` that covers the page."""
    shape = frame.shape if isinstance(frame, xr.DataArray) else frame
    if isinstance(frame, xr.DataArray) and (place := place_of(frame)) and tuple(size[:2]) == place[1]:
        return place[0]
    if shape is not None and tuple(size[:2]) != tuple(shape[:2]):
        raise InputError(
            f"{name} is {size_of(size)}, but the page is {size_of(shape)}. "
            "Make it on the page at full size, without cropping or turning it."
        )
    return slice(None), slice(None)


def _as_bytes(values: np.ndarray) -> np.ndarray:
    if values.dtype == np.uint8:
        return values
    values = np.nan_to_num(values.astype("f4"))
    top = values.max()
    return np.rint(values * (255 if top <= 1 else 1 if top <= 255 else 1 / 257)).clip(0, 255).astype("u1")


def _as_labels(values: np.ndarray) -> np.ndarray | None:
    """The labels, if `values` hold nothing but their numbers or nothing but their colours."""
    if values.shape[2] == 1:
        plane = values[..., 0]
        return plane.astype("u1") if plane.any() and np.isin(plane, list(Label)).all() else None
    labels = np.full(values.shape[:2], UNMARKED, "u1")
    for label, colour in enumerate(LABEL_COLOURS):
        red, green, blue = (values[..., channel] == colour[channel] for channel in range(3))
        labels[red & green & blue] = label
    return None if (labels == UNMARKED).any() else labels


def _is_photograph(values: np.ndarray) -> bool:
    """Whether most pixels are neither black nor white, as on a page and on no mask."""
    sample = _as_bytes(values[::4, ::4])
    return bool(((sample.max(axis=2) > NEARLY_PURE) & (sample.min(axis=2) < 255 - NEARLY_PURE)).mean() > 0.5)


def read_mask(source: Any, frame: Frame = None) -> np.ndarray:
    """True where there is text: black in a picture, True in a boolean array, ``TEXT`` in a label map."""
    return _text(source, *_loaded(source, "mask", frame))


def read_truth(source: Any, frame: Frame = None) -> Truth:
    """What `read_mask` takes, with transparent pixels unknown; or markup, known under its strokes alone."""
    values, alpha, name = _loaded(source, "mask", frame)
    if (markup := _as_markup(source, values, alpha, frame)) is not None:
        return Truth(markup == Label.TEXT, markup != UNMARKED, markup == Label.BLEED)
    if alpha is None or (known := _as_bytes(alpha) > 127).all():
        return Truth(_text(source, values, alpha, name))
    if not known.any():
        raise InputError(f"{name} is wholly transparent, so nothing is known. Paint text black, paper white.")
    # What an editor leaves under the transparent pixels must not affect how the others are read.
    text = _text(source, np.where(known[..., None], values, values[known][0]), alpha, name)
    if np.array_equal(text, known):
        warn(
            f"{name} shows only text, and transparent pixels are not scored, so false text costs nothing. "
            "Paint white on some paper and bleed-through, or flatten the image onto white if it is complete."
        )
    return Truth(text, known)


def _as_markup(source: Any, values: np.ndarray, alpha: np.ndarray | None, frame: Frame) -> np.ndarray | None:
    """The labels of a truth that was painted as strokes. None for a mask in one colour."""
    if values.shape[2] == 1:
        is_array = not isinstance(source, str | os.PathLike) and _holds_labels(values, alpha)
        is_marked = is_array and values.max() == UNMARKED and _marks_ink(values)
        return values[..., 0].astype("u1") if is_marked else None
    colours = _as_bytes(values)
    opaque = np.ones(values.shape[:2], bool) if alpha is None else alpha > alpha.max() / 2
    on_page = opaque.mean() > 0.5 and _is_photograph(values)
    lead = _lead(colours)
    drawn = opaque & (lead >= (PURE_LEAD if on_page else LEAST_LEAD))
    if len(np.unique(colours[drawn].argmax(axis=1))) < 2:
        return None
    if on_page and isinstance(frame, xr.DataArray):
        return _strokes(colours, alpha, frame)
    return _stroke_labels(colours, drawn)


def _holds_labels(values: np.ndarray, alpha: np.ndarray | None) -> bool:
    return values.shape[2] == 1 and alpha is None and bool(np.isin(values, [*Label, UNMARKED]).all())


def _marks_ink(labels: np.ndarray) -> bool:
    return bool(np.isin(labels, [Label.TEXT, Label.BLEED]).any())


def _stroke_labels(colours: np.ndarray, drawn: np.ndarray) -> np.ndarray:
    markup = np.full(drawn.shape, UNMARKED, "u1")
    markup[drawn] = STROKE_LABELS[colours[drawn].argmax(axis=1)]
    return markup


def _text(source: Any, values: np.ndarray, alpha: np.ndarray | None, name: str) -> np.ndarray:
    if not isinstance(source, str | os.PathLike) and alpha is None and not values.any():
        return np.zeros(values.shape[:2], bool)
    labels = _as_labels(values)
    if labels is None and alpha is None and _is_photograph(values):
        warn(
            f"{name} is not black and white, so whatever is darker than middle gray counts as text. "
            "Give a mask such as STEM.text.png, or score a restored image with --binarize."
        )
    text = _as_bytes(values).mean(axis=2, dtype="f4") < 128 if labels is None else labels == Label.TEXT
    return text if alpha is None else text & (_as_bytes(alpha) > 127)


def read_protect(source: Any, frame: Frame, role: str = "protection mask") -> np.ndarray:
    """True where nothing may change: non-zero in an array, and whatever is painted in a picture.

    The ground of a picture is transparent or white. A mostly black one is taken as marked in white.
    """
    values, alpha, name = _loaded(source, role, frame)
    if alpha is not None and not alpha.all():
        return alpha > 0
    is_zero_or_one = values.dtype.kind != "f" and values.any() and values.max() <= 1
    if is_zero_or_one or not isinstance(source, str | os.PathLike):
        return np.asarray(values.any(axis=2))
    levels = _as_bytes(values)
    unblack = levels.max(axis=2) >= 128
    if not 0 < unblack.mean() < 1 - BLACK_GROUND:
        painted = levels.min(axis=2) < 255 - LEAST_CHANGE
        if _is_photograph(levels):
            warn(
                f"{name} has no white ground, so {painted.mean():.0%} of the page counts as painted in "
                f"the {role}. Paint on a transparent layer or on white, not on a copy of the page."
            )
        return painted
    warn(
        f"{name} is mostly black, so its white areas are the ones marked in the {role}. "
        "To mark most of a page, paint on a transparent layer."
    )
    return unblack


def read_markup(source: Any, cube: xr.DataArray) -> np.ndarray:
    """A `Label` under each stroke and `UNMARKED` elsewhere, as ``(y, x)`` uint8.

    Strokes are red on text, green on bleed-through and blue on paper, on a transparent layer or on a
    copy of the page. An array of labels is taken as it is.
    """
    values, alpha, name = _loaded(source, "markup", cube)
    markup = None
    if values.shape[2] == 3:
        markup = _strokes(_as_bytes(values), alpha, cube)
    elif values.dtype != bool and _holds_labels(values, alpha):
        # A gray picture in black and white holds no strokes, though its black is the number of paper.
        is_blank = isinstance(source, str | os.PathLike) and not _marks_ink(values)
        markup = None if is_blank else values[..., 0].astype("u1")
    if markup is None or (markup == UNMARKED).all():
        raise InputError(
            f"{name} for {name_of(cube)} holds no strokes. Paint red on text, green on bleed-through and "
            "blue on paper, and save it in colour."
        )
    return markup


def _lead(colours: np.ndarray) -> np.ndarray:
    """By how much each pixel's strongest channel leads the next."""
    red, green, blue = np.ascontiguousarray(np.moveaxis(colours, 2, 0))
    top = np.maximum(np.maximum(red, green), blue)
    return np.asarray(top - np.maximum(np.minimum(red, green), np.minimum(np.maximum(red, green), blue)))


def _strokes(colours: np.ndarray, alpha: np.ndarray | None, cube: xr.DataArray) -> np.ndarray:
    import cv2

    lead = _lead(colours)
    drawn = lead >= LEAST_LEAD
    if alpha is not None:
        drawn &= alpha > alpha.max() / 2
    if alpha is None or np.count_nonzero(alpha) > alpha.size / 2:
        # A copy of the page shows its rubrics and initials too, and they are no strokes.
        if cube.shape[2] == 3 and "wavelength" not in cube.coords:
            drawn &= _differs(colours, cube, drawn)
        elif cube.shape[2] > 1:
            square = np.ones((3, 3), "u1")
            flat = cv2.morphologyEx(colours, cv2.MORPH_GRADIENT, square).max(axis=2) <= FLAT_RANGE
            drawn &= (lead >= PURE_LEAD) | (cv2.dilate((flat & drawn).view("u1"), square) > 0)
    return _stroke_labels(colours, drawn)


def _differs(colours: np.ndarray, cube: xr.DataArray, where: np.ndarray) -> np.ndarray:
    """Which of the pixels at `where` are not as the page has them, as stored or as it is shown."""
    scaling, differs = scaling_of(cube), np.zeros(where.shape, bool)
    for rows in strips(cube.shape):
        stored, copy = read_block(cube, rows)[where[rows]], colours[rows][where[rows]]
        versions = [scaling(stored) * 255]
        if cube.dtype.kind == "u":
            versions.append(stored * (255 / np.iinfo(cube.dtype).max))
        alike = [np.abs(copy - version).max(axis=1, initial=0) < LEAST_CHANGE for version in versions]
        differs[rows][where[rows]] = ~np.any(alike, axis=0)
    return differs


def write_labels(path: PathLike, labels: Any) -> None:
    """Write a palette PNG whose indices are the labels, whatever the suffix of `path`."""
    write_picture(path, labels, LABEL_COLOURS)


def read_labels(path: PathLike, frame: Frame) -> np.ndarray:
    """What `write_labels` wrote."""
    values, _, name = _loaded(path, "label map", frame)
    if (labels := _as_labels(values)) is None:
        raise InputError(f"{name} holds other colours than those of the labels. Restore the page again.")
    return labels


def write_markup(path: PathLike, markup: np.ndarray) -> None:
    """Write what `read_markup` gives, as strokes on a transparent layer."""
    colours = np.array([_CLEAR] * (len(Label) + 1), "u1")
    colours[STROKE_LABELS] = (255, 0, 0, 255), (0, 255, 0, 255), (0, 0, 255, 255)
    write_picture(path, np.minimum(markup, len(Label)), colours)


def write_protect(path: PathLike, protected: np.ndarray) -> None:
    """Write what `read_protect` gives, in black on a transparent layer."""
    write_picture(path, ~protected, np.array([(0, 0, 0, 255), _CLEAR], "u1"))


def write_envi_labels(path: Path, labels: Any, cube: xr.DataArray, staging: Staging) -> None:
    """Write the labels of `cube` as an ENVI classification file."""
    classes = dict(zip(("paper", "text", "bleed-through"), LABEL_COLOURS, strict=True))
    write_classification(np.asarray(labels), classes, cube, path, staging)


def write_picture(path: PathLike, picture: Any, palette: np.ndarray | None = None) -> None:
    """Write 8-bit gray, RGB, or indices into a `palette` as a PNG, whatever the suffix of `path`."""
    with replacing(path) as draft:
        write_png(assembled(np.atleast_3d(np.asarray(picture, "u1")), {}, {}), draft, palette=palette)
