"""Samples of a page's spectra at the working resolution. A large page tells no more than they do."""

from dataclasses import dataclass

import numpy as np

from hsbleed.core.tiles import in_parallel
from hsbleed.imaging.interpolation import without_gaps
from hsbleed.imaging.resampling import downsample_to
from hsbleed.page.bands import absorbance
from hsbleed.segmentation.auto.strokes import Lesson
from hsbleed.segmentation.auto.view import View, above_paper

SIDE, COUNT = 320, 6
MOST_SAMPLES = 12_000

Place = tuple[slice, slice]  # on the working grid


@dataclass(frozen=True)
class Patch:
    at: Place
    own: np.ndarray
    spectra: np.ndarray  # (y, x, group): density above the paper


def _places(shape: tuple[int, ...]) -> list[Place]:
    starts = (np.linspace(0, max(0, size - SIDE), -(-size // SIDE), dtype=int) for size in shape)
    rows, columns = ([slice(start, start + SIDE) for start in axis] for axis in starts)
    return [(row, column) for row in rows for column in columns]


def busy_places(view: View) -> list[Place]:
    """Some parts of the working grid with much on them."""
    places = _places(view.own.shape)
    places.sort(key=lambda at: -float(view.own[at][::3, ::3].clip(0, 0.5 * view.ink).mean()))
    # The very busiest may be an ornament or the book's edge, so spread over the busier half.
    last = max(min(len(places), COUNT), len(places) // 2) - 1
    return [places[index] for index in np.unique(np.linspace(0, last, COUNT, dtype=int))]


def patches_of(view: View, lesson: Lesson) -> list[Patch]:
    """The busy parts of the page, and those with the most of the user's strokes."""
    chosen, places = busy_places(view), _places(view.own.shape)
    for examples in lesson.keep, lesson.remove:
        counts = np.array([np.count_nonzero(examples[at]) for at in places])
        drawn = [places[index] for index in np.argsort(-counts, kind="stable")[: 2 * COUNT] if counts[index]]
        chosen += [at for at in drawn if at not in chosen]
    return list(in_parallel(lambda at: _read(view, at), chosen))


def _read(view: View, at: Place) -> Patch:
    own = view.own[at]
    spans = (
        slice(round(span.start * full / size), round(min(span.stop, size) * full / size + 0.499))
        for span, full, size in zip(at, view.shape, view.own.shape, strict=True)
    )
    grouped = without_gaps(view.bands.grouped(*spans))
    grouped = downsample_to(grouped, own.shape)
    return Patch(at, own, above_paper(absorbance(grouped), own, view.stroke))


def samples(patches: list[Patch], masks: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The spectra and the gray densities of some of the pixels that `masks` choose."""
    step = sum(map(np.count_nonzero, masks)) // MOST_SAMPLES + 1
    chosen = [tuple(axis[::step] for axis in np.nonzero(mask)) for mask in masks]
    spectra = np.concatenate([patch.spectra[at] for patch, at in zip(patches, chosen, strict=True)])
    own = np.concatenate([patch.own[at] for patch, at in zip(patches, chosen, strict=True)])
    return spectra.astype("f8"), own.astype("f8")
