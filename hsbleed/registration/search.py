"""The global alignment: patches of one side are matched against all of the other, pose by pose."""

from collections.abc import Iterator
from itertools import combinations, product

import cv2
import numpy as np

from hsbleed.registration.evidence import Evidence, counterpart, level_to_captured

# The search runs on sides of about this many pixels, at which words still have a shape.
SEARCH_PIXELS = 300_000
PATCH, PATCHES = 96, 12
# A patch still matches when it is off by half of these steps, in degrees and in log scale.
TURN_STEP, ZOOM_STEP = 3.0, 0.06
TURNS, ZOOMS = (0, 1, -1, 2, -2), (0, 1, -1, 2, -2, 3, -3, 4, -4)
# Poses are tried from common to rare, counted in such steps. Each guess of the scale adds its own rarity.
SCALE_RARITY, RAREST = (0, 0.5, 1.5, 2), 4.0
# A diffuse ghost has no detail at the usual level, and is searched for at one this many times coarser.
DIFFUSE = 2.0
# Small writing on a very large side is lost at the usual level, and is searched for at a finer one.
FINE = 0.5
# The severity of the bleed-through is not known yet. A small weight is enough to find the severe kind.
WEIGHTS = (1.0, 1.0, 0.5)
# The best of all places for a patch stands about 5 standard deviations high by chance.
LIKELY_PEAK, SURE_PEAK = 5.0, 8.0


def likely_alignments(recto: Evidence, verso: Evidence, mirrored: bool) -> Iterator[tuple[np.ndarray, float]]:
    """Yield 3 x 3 maps from recto to verso pixels on which several patches agree, usual poses first.

    With each comes how many times coarser than usual the level was at which they agreed.
    """
    same_framing = float(np.sqrt(np.prod(verso.shape, dtype=float) / np.prod(recto.shape, dtype=float)))
    scales = [same_framing]
    # Sides may also be cropped differently from captures of one resolution, or differ in both ways.
    for scale in 1.0, verso.shape[0] / recto.shape[0], verso.stroke / recto.stroke:
        if all(abs(np.log(scale / known)) > ZOOM_STEP / 2 for known in scales):
            scales.append(scale)

    levels = [(1.0, 0.0), (DIFFUSE, 0.1)]
    if search_spacing(recto, verso, same_framing) > 0.75 * recto.stroke:
        levels.append((FINE, 1.0))
    poses = []
    for (rank, scale), over, turn, zoom in product(enumerate(scales), (False, True), TURNS, ZOOMS):
        rarity = abs(turn) + 1.2 * abs(zoom) + 0.9 * over + SCALE_RARITY[rank]
        for coarser, penalty in levels:
            # A coarser search costs less, and so goes further.
            if rarity < RAREST * min(coarser, coarser**2):
                poses.append((rarity / coarser + penalty, scale, coarser, over, turn, zoom))

    searches: dict[tuple[float, float], _Search] = {}
    for _, scale, coarser, over, turn, zoom in sorted(poses):
        # Patches are cut from the side that shows less of the leaf.
        swapped = scale > 1.2 * same_framing
        if (scale, coarser) not in searches:
            sides = (verso, recto, 1 / scale) if swapped else (recto, verso, scale)
            searches[scale, coarser] = _Search(*sides, coarser)
        pose = cv2.getRotationMatrix2D((0, 0), turn * TURN_STEP + 180 * over, np.exp(zoom * ZOOM_STEP))[:, :2]
        found = searches[scale, coarser].align(pose * [1 if mirrored else -1, 1])
        if found is not None:
            yield (np.linalg.inv(found) if swapped else found), coarser


def search_spacing(first: Evidence, second: Evidence, scale: float) -> float:
    """Pixels of `first` to one of the coarsest level, if each covers `scale` pixels of `second`."""
    shapes = np.array([first.shape, np.divide(second.shape, scale)], float)
    largest = shapes.prod(axis=1).max()
    spacing = max(np.sqrt(largest / SEARCH_PIXELS), min(first.stroke, second.stroke / scale) / 3)
    # A small crop needs its detail, within what the other side's size allows.
    spacing = min(spacing, np.sqrt(shapes.prod(axis=1).min()) / (2.5 * PATCH), shapes.min() / 64)
    return float(max(spacing, np.sqrt(largest / SEARCH_PIXELS) / 3, first.finest, second.finest / scale))


class _Search:
    """The busiest patches of `first`, ready to be correlated with all of `second`."""

    def __init__(self, first: Evidence, second: Evidence, scale: float, coarser: float) -> None:
        self.second, self.scale = second, scale
        self.spacing = coarser * search_spacing(first, second, scale)
        planes = first.level(self.spacing)
        self.side = min(PATCH, *planes.shape[:2], max(32, round(np.sqrt(planes[..., 0].size) / 2.5)))
        extent = np.divide(second.shape, scale * self.spacing)
        self.shape = tuple(cv2.getOptimalDFTSize(int(max(1.06 * side, self.side)) + 8) for side in extent)
        self.corners = _busiest(planes, self.side)
        self.spectra = []
        for left, top in self.corners:
            padded = np.zeros((2, *self.shape), "f4")
            patch = planes[top : top + self.side, left : left + self.side]
            padded[:, : self.side, : self.side] = np.moveaxis(patch, 2, 0)
            self.spectra.append([cv2.dft(plane, nonzeroRows=self.side) for plane in padded])

    def align(self, pose: np.ndarray) -> np.ndarray | None:
        """The map from `first` to `second`, if patches agree on one near this 2 x 2 `pose`."""
        height, width = self.shape
        linear = pose * self.scale * self.spacing
        shift = np.divide(self.second.shape[::-1], 2) - linear @ [width / 2, height / 2]
        to_second = np.r_[np.c_[linear, shift], [[0, 0, 1]]]
        seen = self.second.view(to_second[:2], (height, width), float(np.hypot(*linear[0])))
        ink, ghost = (cv2.dft(plane) for plane in cv2.split(counterpart(seen, WEIGHTS)))

        places, peaks = [], []
        for our_ink, our_ghost in self.spectra:
            cross = cv2.mulSpectrums(ink, our_ink, 0, conjB=True)
            cross += cv2.mulSpectrums(ghost, our_ghost, 0, conjB=True)
            surface = cv2.idft(cross, flags=cv2.DFT_REAL_OUTPUT)
            _, peak, _, place = cv2.minMaxLoc(surface)
            places.append(place)
            peaks.append(peak / (_noise_at(surface, *place) + 1e-12))
        half = (self.side - 1) / 2
        ours = (self.corners + half) @ [1, 1j]
        theirs = ((np.reshape(places, (-1, 2)) + half) % [width, height]) @ [1, 1j]
        agreed = _consensus(ours, theirs, np.array(peaks))
        return None if agreed is None else to_second @ agreed @ np.linalg.inv(level_to_captured(self.spacing))


def _noise_at(surface: np.ndarray, x: int, y: int) -> float:
    """The spread of a correlation around a peak, or along its row or column: lines match all along."""
    near = surface[max(0, y - 40) : y + 41, max(0, x - 40) : x + 41]
    row, column = surface[y, max(0, x - 60) : x + 61], surface[max(0, y - 60) : y + 61, x]
    return max(1.25 * float(abs(near).mean()), *(float(np.median(abs(line))) for line in (row, column)))


def _busiest(planes: np.ndarray, side: int) -> np.ndarray:
    """The top left corners of patches with detail in both directions, which rulings and edges lack."""
    detail = sum(np.sqrt(cv2.cornerMinEigenVal(plane, 9).clip(0)) for plane in cv2.split(planes))
    score = cv2.blur(detail, (side, side), anchor=(0, 0))
    score = score[: planes.shape[0] - side + 1, : planes.shape[1] - side + 1]
    corners: list[tuple[int, int]] = []
    apart = side * 3 // 4
    while len(corners) < PATCHES and score.max() > 0:
        left, top = cv2.minMaxLoc(score)[3]
        corners.append((left, top))
        score[max(0, top - apart) : top + apart, max(0, left - apart) : left + apart] = 0
    return np.array(corners, int).reshape(-1, 2)


def _consensus(ours: np.ndarray, theirs: np.ndarray, peaks: np.ndarray) -> np.ndarray | None:
    """The similarity, close to a shift, that most matches support. Points are complex numbers."""
    support = (peaks - LIKELY_PEAK + 1).clip(0.5, 6)
    best, most = None, SURE_PEAK - LIKELY_PEAK + 1
    if peaks.size and peaks.max() > SURE_PEAK:
        best = np.arange(peaks.size) == peaks.argmax()
    for one, other in combinations(range(peaks.size), 2):
        factor = (theirs[one] - theirs[other]) / (ours[one] - ours[other])
        if abs(factor - 1) < 1.5 * ZOOM_STEP:
            agree = abs(theirs[one] + factor * (ours - ours[one]) - theirs) < 5
            if (total := support[agree].sum() + agree.sum() - 2) > most:
                best, most = agree, total
    if best is None:
        return None
    ours, theirs = ours[best], theirs[best]
    spread = ours - ours.mean()
    factor = np.vdot(spread, theirs) / np.vdot(spread, spread) if ours.size > 1 else 1 + 0j
    shift = theirs.mean() - factor * ours.mean()
    return np.array(
        [[factor.real, -factor.imag, shift.real], [factor.imag, factor.real, shift.imag], [0, 0, 1]]
    )
