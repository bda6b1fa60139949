"""One side of a training example: a crop of a sheet, and what a scribe might do to it."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from training.damage import SIZE, between, field
from training.sheets import DENSITY, DOUBT, GHOST, INK, SHADE, TEXT, TINT, Sheet, blur

CROP = 128


@dataclass
class Face:
    """One side before anything seeps through, as SIZE x SIZE planes."""

    own: np.ndarray
    ink: np.ndarray
    text: np.ndarray
    shade: np.ndarray
    ghost: np.ndarray
    doubt: np.ndarray
    tint: np.ndarray
    level: float
    stroke: float
    second_ink: np.ndarray | float = 0  # the part of `ink` that is not the main ink


def cut(
    rng: Generator, sheet: Sheet, stroke: float | None = None, mirrored: bool = False, as_scanned: float = 0
) -> Face:
    """A crop at a random place, angle and scale, with strokes about `stroke` wide.

    `as_scanned` is the chance that it is not resampled at all, if its strokes allow that.
    """
    wanted = stroke or sheet.stroke * (
        between(rng, 0.75, 1.25) if rng.random() < 0.6 else between(rng, 0.4, 1.8)
    )
    scale = float(
        np.clip(np.clip(wanted, 2.0, 28 if stroke else 11) / sheet.stroke, 0.35, 4 if stroke else 2)
    )
    untouched = rng.random() < as_scanned and sheet.stroke < 10 and 0.6 < scale < 1.6
    angle = rng.normal(0, 0.08) + (rng.integers(4) * np.pi / 2 if rng.random() < 0.12 else 0)
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    flip = -1 if mirrored else 1
    linear = turn @ [[flip * between(rng, 0.85, 1.18), rng.normal(0, 0.12)], [0, 1]] / scale
    shape = np.array(sheet.planes.shape[:2])
    on_text = len(sheet.written) and rng.random() < 0.7
    centre = (
        sheet.written[rng.integers(len(sheet.written))] + rng.normal(0, 25, 2)
        if on_text
        else rng.random(2) * shape
    )
    margin = np.minimum(shape / 2, CROP / 2 / scale)
    centre = centre.clip(margin, shape - margin)[::-1]
    # A magnified copy is softer than a true scan, and a reduced one must not alias.
    over = 2 if scale < 0.65 and not untouched else 1
    matrix = np.c_[linear / over, centre - linear @ [SIZE / 2, SIZE / 2]]
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    if untouched or (not stroke and 0.9 < scale < 1.1):  # keep the scanner's own sharpness and grain
        matrix, scale = np.c_[[[flip, 0], [0, 1]], (centre - [flip * SIZE / 2, SIZE / 2]).round()], 1
    planes = cv2.warpAffine(
        sheet.planes, matrix, (SIZE * over,) * 2, flags=flags, borderMode=cv2.BORDER_REFLECT
    )
    planes = cv2.split(cv2.resize(planes, (SIZE, SIZE), interpolation=cv2.INTER_AREA))
    order = (DENSITY, INK, TEXT, SHADE, GHOST, DOUBT, TINT)
    return Face(*(planes[index] for index in order), sheet.ink, sheet.stroke * scale)


def cut_front(rng: Generator, sheet: Sheet, heading: bool, mirrored: bool, as_scanned: float = 0) -> Face:
    """A crop as by `cut`. A `heading` is far bolder than the stroke that is measured on its page."""
    face = cut(rng, sheet, between(rng, 10, 26) if heading else None, mirrored, as_scanned)
    face.stroke = min(face.stroke, rng.uniform(5, 9)) if heading else face.stroke
    return face


def reink(rng: Generator, face: Face, level: float) -> None:
    """Give the face ink of density `level`, which may fade across it."""
    gain = level / face.level
    paper_gain = min(gain, 1.3) ** rng.uniform(0.3, 1) * between(rng, 0.6, 1.2)
    fading = 1.0
    if rng.random() < 0.3 and not face.ghost.any():
        fading = np.exp(rng.uniform(0.1, 0.5) * (field(rng, between(rng, 15, 120)) - 0.5))
    if face.ghost.any():
        paper_gain = gain
    face.own = (face.own - face.ink) * paper_gain + face.ink * gain * fading
    face.ink, face.level, face.tint = face.ink * gain * fading, level, face.tint * gain


def add_second_ink(rng: Generator, face: Face, other: Face, darkest: float = 0.8) -> None:
    """Write on part of the face in another ink, of up to `darkest` times the first one's density."""
    free = 1 - blur((blur(face.text, 4) > 0.04).astype("f4"), 1) if rng.random() < 0.7 else 1
    ink = other.ink * free * face.level / other.level * between(rng, 0.18, darkest)
    if rng.random() < 0.4:  # pencil, stamps and washes cover unevenly
        ink = ink * np.exp(rng.uniform(0.1, 0.3) * field(rng, between(rng, 1.5, 8)))
    face.own, face.ink, face.text = face.own + ink, face.ink + ink, np.maximum(face.text, other.text * free)
    face.second_ink = ink


def add_halo(rng: Generator, face: Face) -> None:
    """Iron-gall ink browns the paper around its own strokes."""
    halo = blur(face.ink, face.stroke * between(rng, 0.3, 1.5))
    face.own = face.own + halo * rng.uniform(0.1, 0.5)


def draw(rng: Generator, face: Face, cover: np.ndarray) -> None:
    """Add a stroke in the face's ink."""
    ink = (
        blur(cover, between(rng, 0.5, 1.5))
        * face.level
        * between(rng, 0.45, 1.2)
        * (1 + 0.12 * field(rng, 20))
    )
    face.own, face.ink, face.text = face.own + ink, face.ink + ink, np.maximum(face.text, cover)


def wipe(rng: Generator, face: Face) -> None:
    """Leave bare paper."""
    face.second_ink = 0
    face.own = between(rng, 0.003, 0.03) * (field(rng, between(rng, 1, 3)) + 0.5 * field(rng, 10))
    face.ink, face.text, face.ghost, face.doubt, face.tint = (np.zeros_like(face.own) for _ in range(5))
