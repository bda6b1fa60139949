"""Local alignment: where each small window of the recto lies on the roughly aligned verso."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hsbleed.core.tiles import in_parallel
from hsbleed.registration.evidence import counterpart

# In pixels of the level. A window and its reach on both sides make a size that transforms quickly.
WINDOW, REACH = 48, 8
FRAME = WINDOW + 2 * REACH
# A match is a peak this many standard deviations high, and this many times as high as any other.
MIN_PEAK, MIN_LEAD = 3.8, 1.25
# Chance peaks fall anywhere and true ones near the middle, so one at full reach must be this much higher.
FAR_PENALTY = 0.35
# A larger shift must be confirmed by windows nearby, within the strain that cockled paper can have.
SMALL_SHIFT, STRAIN = 2.5, 0.025
# Windows with more ink than this, in evened contrast, hold writing.
INKED = 0.35


@dataclass(frozen=True)
class Matches:
    """The `places` and `shifts` of windows as ``(n, 2)`` x and y, and their `peaks`: 0 if not found.

    `inked` says, as ``(n, 2)``, whether each holds writing on our side and on theirs.
    """

    places: np.ndarray
    shifts: np.ndarray
    peaks: np.ndarray
    inked: np.ndarray


def agreement(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """Correlations of aligned sides: our ink with their ghost, our ghost with their ink, ink with ink."""
    first, second = (planes[::2, ::2].reshape(-1, 2) for planes in (ours, theirs))
    energy = np.outer(*(np.einsum("ij,ij->j", each, each, dtype="f8") for each in (first, second)))
    return (first.T @ second / np.sqrt(energy + 1e-9))[[0, 1, 0], [1, 0, 0]]


def match_windows(
    ours: np.ndarray, theirs: np.ndarray, weights: tuple[float, float, float], stride: int
) -> Matches:
    """Correlate windows of two views of the same grid, `stride` pixels apart."""
    # Windows overhang the edge, so that writing which runs up to it is matched too.
    ours = cv2.copyMakeBorder(ours, *[WINDOW // 2] * 4, cv2.BORDER_CONSTANT)
    wide = [WINDOW // 2 + REACH] * 4
    their_ink = cv2.copyMakeBorder(theirs[..., 0], *wide, cv2.BORDER_CONSTANT)
    expected = cv2.copyMakeBorder(counterpart(theirs, weights), *wide, cv2.BORDER_CONSTANT)
    tops, lefts = (_starts(side, stride) for side in ours.shape[:2])
    windows = sliding_window_view(ours, (WINDOW, WINDOW), axis=(0, 1))
    frames = sliding_window_view(expected, (FRAME, FRAME), axis=(0, 1))
    inks = sliding_window_view(their_ink, (FRAME, FRAME))

    def match_row(top: int) -> np.ndarray:
        row = np.ascontiguousarray(windows[top, lefts])
        ink = np.array([_level(row[:, 0]), _level(inks[top, lefts])])
        overlap = ink.min(axis=0) > 0
        if not overlap.any():
            return np.empty((0, 7))
        matches = _match(row[overlap] * _TAPER, np.ascontiguousarray(frames[top, lefts[overlap]]))
        matches[:, 0] += lefts[overlap] - WINDOW // 2
        matches[:, 1] += top - WINDOW // 2
        return np.c_[matches, ink.T[overlap] > INKED]

    table = np.concatenate(list(in_parallel(match_row, tops.tolist())))
    found = table[:, 4] > 0
    found[found] = _confirmed(table[found, :2] @ [1, 1j], table[found, 2:4] @ [1, 1j])
    return Matches(table[:, :2], table[:, 2:4], table[:, 4] * found, table[:, 5:] > 0)


_TAPER = np.outer(*[np.sin(np.pi * (np.arange(WINDOW) + 0.5) / WINDOW) ** 0.5] * 2).astype("f4")


def _confirmed(places: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """False for a large shift that no other window nearby shares, such as a match of two leaf edges.

    Windows that overlap much see the same marks, and cannot confirm each other. Points are complex.
    """
    kept = abs(shifts) < SMALL_SHIFT
    for match in np.flatnonzero(~kept):
        distance = abs(places - places[match])
        alike = abs(shifts - shifts[match]) < 1 + STRAIN * distance
        kept[match] = (alike & (distance > WINDOW / 2) & (distance < 2 * WINDOW)).sum() >= 2
    return kept


def _starts(size: int, stride: int) -> np.ndarray:
    first = min(WINDOW // 4, (size - WINDOW) // 2)
    last = size - WINDOW - first
    return np.linspace(first, last, max(1, round((last - first) / stride) + 1)).round().astype(int)


def _level(windows: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("nij,nij->n", windows, windows) / windows[0].size)


def _match(windows: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """For each window its x, y, shift in x and y, and peak, which is 0 where there is no match."""
    from scipy import fft

    cross = fft.rfft2(frames) * fft.rfft2(windows, (FRAME, FRAME)).conj()
    span = 2 * REACH + 1
    whole = fft.irfft2(cross.sum(axis=1))
    surfaces = whole[:, :span, :span]
    each = np.arange(len(surfaces))
    y, x = np.unravel_index(surfaces.reshape(len(each), -1).argmax(axis=1), (span, span))
    inside = (np.minimum(x, y) > 0) & (np.maximum(x, y) < span - 1)
    y, x = y.clip(1, span - 2), x.clip(1, span - 2)
    peak = surfaces[each, y, x]

    steps = np.arange(span)
    away = (steps[:, None] - y[:, None, None]) ** 2 + (steps - x[:, None, None]) ** 2 > 3.5**2
    noise = np.sqrt((surfaces**2 * away).sum(axis=(1, 2)) / away.sum(axis=(1, 2)))
    # Shifts beyond the reach wrap around, but they are as good a sample of chance agreement.
    noise = np.maximum(0.7 * noise, 1.25 * abs(whole).mean(axis=(1, 2))) + 1e-9
    second = (surfaces * away).max(axis=(1, 2))
    penalty = 1 + FAR_PENALTY * np.hypot(x - REACH, y - REACH) / REACH
    good = inside & (peak > penalty * MIN_PEAK * noise) & (peak > MIN_LEAD * second)

    around = sliding_window_view(surfaces, (3, 3), axis=(1, 2))[each, y - 1, x - 1]
    shifts = np.c_[x, y] - REACH + _peak_offset(around)
    # A match is placed on the strokes that caused it, which may lie in a corner of the window.
    opposite = sliding_window_view(frames, (WINDOW, WINDOW), axis=(2, 3))[each, :, y, x]
    share = np.einsum("ncij,ncij->nij", windows, opposite).clip(0) + 1e-12
    places = np.c_[share.sum(axis=1) @ np.arange(WINDOW), share.sum(axis=2) @ np.arange(WINDOW)]
    return np.c_[places / share.sum(axis=(1, 2))[:, None], shifts, good * peak / noise]


def _peak_offset(around: np.ndarray) -> np.ndarray:
    """The offset of the top of a quadric through 3 x 3 values. Slanted writing gives slanted peaks."""
    around = around.astype("f8")
    dx, dy = (around[:, 1, 2] - around[:, 1, 0]) / 2, (around[:, 2, 1] - around[:, 0, 1]) / 2
    xx, yy = around[:, 1] @ [1, -2, 1], around[:, :, 1] @ [1, -2, 1]
    xy = (around[:, 0, 0] + around[:, 2, 2] - around[:, 0, 2] - around[:, 2, 0]) / 4
    determinant = np.maximum(xx * yy - xy**2, 0.1 * abs(xx * yy) + 1e-18)
    return (np.c_[xy * dy - yy * dx, xy * dx - xx * dy] / determinant[:, None]).clip(-1, 1)
