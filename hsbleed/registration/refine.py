"""From a rough alignment to a spline, coarse to fine, and whether the sides match at all."""

from dataclasses import dataclass, field, replace

import numpy as np

from hsbleed.registration.coverage import WHOLE, matched_part
from hsbleed.registration.evidence import Evidence, level_to_captured
from hsbleed.registration.search import WEIGHTS, search_spacing
from hsbleed.registration.spline import Spline, fit_spline
from hsbleed.registration.warp import mesh_of, positions_in
from hsbleed.registration.windows import WINDOW, agreement, match_windows

# The finest level has strokes about this wide: a ghost holds no finer detail.
FINEST_STROKE = 5.0
# Windows overlap where there are few, up to about this many.
WINDOWS = 700
# A match that misses the spline by more than this many pixels of its level is an outlier.
TOLERANCE = 1.0
# The coarsest level is matched again while that finds this many times more: matches spread from a seed.
GROWTH, MAX_PASSES = 1.15, 6
# Print in one font matches a wrong verso in up to 15% of the windows, and in more if they are few.
MIN_QUALITY, CHANCE = 0.22, 0.6
# Matches must also cover the area of this many whole windows.
MIN_AREA = 2.5


@dataclass(frozen=True)
class Fit:
    """A spline from recto to verso, and how well the windows of its best level support it.

    `quality` is the share of inked windows that agree with it, `places` where they lie, and `area`
    what they cover, in whole windows. `residual` is their median error in recto pixels, and `likeness` the
    correlation of the two sides' ink. `part` is the least and greatest x and y of the recto that match.
    """

    spline: Spline
    quality: float = 0.0
    places: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    area: float = 0.0
    residual: float = 0.0
    likeness: float = 0.0
    part: np.ndarray = field(default_factory=WHOLE.copy)

    @property
    def windows(self) -> int:
        return len(self.places)

    @property
    def convincing(self) -> bool:
        return self.area >= MIN_AREA and _above_chance(self.quality, self.area) >= MIN_QUALITY


def _above_chance(quality: float, area: float) -> float:
    return float(quality - CHANCE * np.sqrt(quality / max(area, 1e-9)))


def refine(recto: Evidence, verso: Evidence, affine: np.ndarray, coarser: float = 1) -> Fit:
    """Follow a rough `affine` map down to the finest level, or until the windows contradict it.

    The first level is `coarser` times as coarse as usual.
    """
    fit = Fit(Spline.flat(affine))
    scale = fit.spline.scale
    coarsest = coarser * search_spacing(recto, verso, scale)
    stroke = min(recto.stroke, verso.stroke / scale)
    finest = min(coarsest / max(coarser, 1), max(recto.finest, verso.finest / scale, stroke / FINEST_STROKE))
    spacings = np.geomspace(coarsest, finest, 1 + int(np.ceil(np.log(coarsest / finest) / np.log(2.3))))

    level = _Level(recto, verso, coarsest, np.empty((0, 6)))
    for _ in range(MAX_PASSES):
        before, fit = fit, level.improve(fit)
        if fit.windows <= GROWTH * before.windows or fit.area < MIN_AREA / 3:
            break
    best = fit
    for spacing in spacings[1:]:
        if best.quality < MIN_QUALITY / 4:
            break
        level = _Level(recto, verso, float(spacing), level.matches)
        fit = level.improve(fit)
        best = max(best, fit, key=lambda each: (each.convincing, each.quality))
    return replace(fit, quality=best.quality, places=best.places, area=best.area, part=best.part)


class _Level:
    """Window matching at one resolution.

    Matches are rows of recto x and y, verso x and y, weight, and the spacing of their level. Those of
    `coarser` levels stay in the fit, since a diffuse ghost can be matched only there.
    """

    def __init__(self, recto: Evidence, verso: Evidence, spacing: float, coarser: np.ndarray) -> None:
        self.recto, self.verso, self.spacing = recto, verso, spacing
        self.ours = recto.level(spacing)
        self.coarser = self.matches = coarser
        self.stride = int(np.clip(np.sqrt(self.ours[..., 0].size / WINDOWS), WINDOW // 3, WINDOW * 5 // 6))

    def captured(self, points: np.ndarray) -> np.ndarray:
        return points * self.spacing + level_to_captured(self.spacing)[0, 2]

    def improve(self, fit: Fit) -> Fit:
        spline, shape = fit.spline, self.ours.shape[:2]
        mesh = mesh_of(lambda points: spline(self.captured(points)), shape)
        theirs = self.verso.view(positions_in(mesh, shape), shape, self.spacing * spline.scale)
        correlations = agreement(self.ours, theirs)
        # Once aligned, each kind of agreement is weighted by how much of it this leaf shows.
        shown = correlations.clip(0) + 0.25 * max(correlations.max(), 1e-3)
        weights = tuple(shown / shown.max()) if fit.convincing else WEIGHTS
        windows = match_windows(self.ours, theirs, weights, self.stride)
        if not (found := windows.peaks > 0).any():
            return Fit(spline, residual=fit.residual, likeness=float(correlations[2]))

        places = self.captured(windows.places)
        sources, targets = places[found], spline(self.captured(windows.places + windows.shifts)[found])
        certainty = (windows.peaks[found] / 6).clip(max=1.5) ** 2
        matches = np.r_[np.c_[sources, targets, certainty, np.full(len(sources), self.spacing)], self.coarser]
        spline, miss = fit_spline(
            matches[:, :2],
            matches[:, 2:4],
            matches[:, 4] * (self.spacing / matches[:, 5]) ** 2,
            TOLERANCE * matches[:, 5] * spline.scale,
            start=spline,
            shape=self.recto.shape,
            spacing=self.spacing * max(self.stride, WINDOW // 2),
        )
        self.matches = matches[miss < 1]
        miss, agree, cover = miss[: len(sources)], found.copy(), (self.stride / WINDOW) ** 2
        agree[found] = miss < 1
        # The ink of only one side may come through, so the better side gives the quality of the leaf.
        counts = windows.inked[agree].sum(axis=0)
        sides = zip(counts / windows.inked.sum(axis=0).clip(1), counts * cover, strict=True)
        quality, area = max(sides, key=lambda side: _above_chance(*side))
        painted = self.recto.is_painted(places) | self.verso.is_painted(spline(places))
        written = windows.inked.any(axis=1) & ~painted
        return Fit(
            spline,
            part=matched_part(np.c_[places, windows.inked, agree][written], cover),
            quality=float(quality),
            places=places[agree],
            area=float(area),
            residual=float(np.median(miss[miss < 1])) * TOLERANCE * self.spacing if agree.any() else 0.0,
            likeness=float(correlations[2]),
        )
