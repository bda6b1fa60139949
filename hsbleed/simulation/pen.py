"""From pen paths to ink on the page: the nib, the pressure on it, and the ink that it still holds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hsbleed.simulation.hand import Word, WritingStyle
from hsbleed.simulation.texture import blurred, clouds, random_field

# Pixels stamped in one go: few enough to stay in the processor's cache.
STAMP_PIXELS = 200_000
# A quill writes about this many mm of path between dips.
DIP_LENGTH = 420.0
# A hairline narrower than a pixel is still text, so less than half a pixel of cover counts.
TEXT_COVER = 0.35


@dataclass(frozen=True)
class Inking:
    """Where ink lies. `amount` is about 1 in an ordinary full stroke."""

    amount: np.ndarray
    text: np.ndarray


def ink_words(
    rng: np.random.Generator, hand: WritingStyle, words: Sequence[Word], shape: tuple[int, int], per_mm: float
) -> Inking:
    """Write `words` on a grid of `per_mm` pixels to the mm."""
    if not words:
        return Inking(np.zeros(shape, "f4"), np.zeros(shape, bool))
    nib, hairline = (width * hand.x_height * per_mm for width in (hand.nib, hand.hairline))
    step = max(0.7, 0.4 * hairline)
    traces = [_trace(path, hand.roundness, per_mm, step) for word in words for path in word.paths]
    place, heading, from_end = (np.concatenate(part) for part in zip(*traces, strict=True))

    travelled = np.arange(len(place)) * step / per_mm
    pressure = 1 + 0.13 * _drift(rng, travelled, 3) + 0.08 * _drift(rng, travelled, 40)
    dips = np.cumsum(rng.uniform(0.5, 1.5, int(2 * travelled[-1] / DIP_LENGTH) + 3)) - 1.5
    since_dip = travelled / DIP_LENGTH - dips[np.searchsorted(dips, travelled / DIP_LENGTH, "right") - 1]
    load = (1 + rng.uniform(0.15, 0.6) * (2 * np.exp(-2 * since_dip) - 1)) * pressure

    if hand.nib_angle is None:
        # The tines part only when the pen is drawn towards the writer, along the slant.
        weight = (heading @ np.array([-hand.slant, 1]) / np.hypot(hand.slant, 1)).clip(0) ** 2
        weight = np.convolve(weight, _window(1.5 * nib / step), "full")[: len(weight)]
        weight *= (0.4 + from_end / (2 * nib)).clip(0, 1)
        edge, half_edge = np.array([1.0, 0]), np.zeros(len(place))
        radius = (hairline + (nib - hairline) * weight * pressure * load**0.3) / 2
    else:
        edge = np.array([np.cos(hand.nib_angle), -np.sin(hand.nib_angle)])
        weight = abs(heading @ np.array([-edge[1], edge[0]]))
        half_edge, radius = (nib - hairline) / 2 * pressure, hairline / 2 * (0.4 + 0.6 * load)
    load *= 0.62 + 0.38 * weight + 0.3 * np.exp(-from_end / nib)

    depth, laid = _stamp(shape, np.column_stack([place, half_edge, radius, load]).astype("f4"), edge)
    # Ink creeps along fibres, which frays the edges, and dries darkest at the rim.
    depth += rng.uniform(0.006, 0.022) * per_mm * random_field(rng, shape, 0.13 * per_mm)
    cover = (depth + 0.5).clip(0, min(1, hairline + 0.2)) * (laid > 0)
    rim = 1 + rng.uniform(0, 0.3) * np.exp(-depth.clip(0) / (0.06 * per_mm))
    mottle = np.exp(rng.uniform(0.05, 0.18) * clouds(rng, shape, 0.2 * per_mm, 3))
    amount = cover * blurred(laid, 0.03 * per_mm) * rim * mottle
    return Inking(amount.astype("f4"), cover > TEXT_COVER)


def _trace(
    path: np.ndarray, roundness: float, per_mm: float, step: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Even steps along a spline through `path`: place, unit heading, and distance to the nearer end."""
    points, sharp = (path[:, 0] + 1j * path[:, 1]) * per_mm, path[:, 2] > 0
    chords = np.diff(points)
    lengths = abs(chords) + 1e-9
    through = np.r_[chords[0], (chords / lengths)[:-1] + (chords / lengths)[1:], chords[-1]]
    through /= abs(through) + 1e-9
    leaving = roundness * np.where(sharp[:-1], chords, through[:-1] * lengths)
    arriving = roundness * np.where(sharp[1:], chords, through[1:] * lengths)
    t = np.linspace(0, 1, 12, endpoint=False)[:, None]
    curve = points[:-1] + chords * t**2 * (3 - 2 * t) + leaving * t * (1 - t) ** 2 - arriving * t**2 * (1 - t)
    curve = np.r_[curve.T.ravel(), points[-1]]
    along = np.r_[0, np.cumsum(abs(np.diff(curve)))]
    steps = np.linspace(0, along[-1], int(along[-1] / step) + 2)
    place = np.interp(steps, along, curve)
    heading = np.gradient(place)
    heading /= abs(heading) + 1e-9
    return np.c_[place.real, place.imag], np.c_[heading.real, heading.imag], np.minimum(steps, steps[::-1])


def _drift(rng: np.random.Generator, travelled: np.ndarray, length: float) -> np.ndarray:
    """A random wander along the pen's path that changes over `length` mm."""
    knots = rng.standard_normal(int(travelled[-1] / length) + 2).clip(-2, 2)
    return np.interp(travelled / length, np.arange(len(knots)), knots)


def _window(length: float) -> np.ndarray:
    window = np.hanning(int(length) + 3)[1:-1]
    return window / window.sum()


def _stamp(shape: tuple[int, int], stamps: np.ndarray, edge: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Press the nib at each ``(x, y, half_edge, radius, load)``.

    Returns how deep each pixel lies within a stroke, and the load of the wettest stroke near it.
    """
    reach = int((stamps[:, 2] + stamps[:, 3]).max() * 1.15) + 2
    stamps = stamps[((stamps[:, :2] > -reach) & (stamps[:, :2] < np.add(shape[::-1], reach - 1))).all(axis=1)]
    padded = (shape[0] + 4 * reach, shape[1] + 4 * reach)
    depth, laid = np.full(padded, -reach, "f4"), np.zeros(padded, "f4")
    rows, columns = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).astype("f4")
    cosine, sine = edge.astype("f4")
    fringe = 1.5 + 0.35 * float(stamps[:, 3].max(initial=0))
    needed = abs(rows * cosine - columns * sine) <= stamps[:, 3].max(initial=0) + fringe
    rows, columns = rows[needed], columns[needed]
    offsets = rows.astype(int) * padded[1] + columns.astype(int)
    for part in np.array_split(stamps, len(stamps) * len(rows) // STAMP_PIXELS + 1):
        x, y, half_edge, radius, load = part.T[..., None]
        right, down = columns + np.rint(x) - x, rows + np.rint(y) - y
        along, across = (abs(right * cosine + down * sine) - half_edge).clip(0), down * cosine - right * sine
        inside = radius - np.sqrt(along**2 + across**2)
        at = (np.rint(y).astype(int) + 2 * reach) * padded[1] + np.rint(x).astype(int) + 2 * reach + offsets
        np.maximum.at(depth.ravel(), at.ravel(), inside.ravel())
        np.maximum.at(laid.ravel(), at.ravel(), (load * (1 + (inside + 0.7) / fringe).clip(0, 1)).ravel())
    page = np.s_[2 * reach : -2 * reach, 2 * reach : -2 * reach]
    return depth[page].copy(), laid[page].copy()
