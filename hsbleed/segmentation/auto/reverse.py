"""What the other side of the leaf says."""

from dataclasses import dataclass

import cv2
import numpy as np

from hsbleed.core.side import Reverse
from hsbleed.imaging.morphology import dilate
from hsbleed.imaging.resampling import downsample, upsample
from hsbleed.segmentation.auto.network import Odds, as_byte, judge
from hsbleed.segmentation.auto.view import View

# A mark is no ghost if it is this many times as dark as anything behind it.
DARKER_THAN_SOURCE = 1.2
# Stains, holes and the leaf's edge show on both sides. Where no writing is behind, this much will do.
SHARED = 0.45
# The window, in pixels, that covers errors of registration, and how many strokes a halo may reach.
ASTRAY, HALO_REACH = 5, 1.5
# Below this share of the ink's density, a mark cannot be told from the paper's mottle.
FAINTEST_MARK = 0.08
# The blurs, in stroke widths, of which a ghost is made: from a sharp imprint to a wide halo.
BLURS = (0.2, 0.5, 1.2)
FEWEST_PIXELS = 100
# Filling costs some of the paper's own texture, so a shade must have this share of the ghost's usual
# depth to be worth it, or else this density.
WORTH_REMOVING, PLAINLY_VISIBLE = 0.04, 0.02


@dataclass(frozen=True)
class Behind:
    """What lies behind a side, on its working grid, and the network's odds given that."""

    density: np.ndarray  # NaN where the sides do not overlap
    writing: np.ndarray  # True near the other side's text
    odds: Odds


@dataclass(frozen=True)
class Reach:
    """Where the other side is `seen`, and where its ink has `shaded` this one."""

    seen: np.ndarray
    shaded: np.ndarray


def face_to_face(front: View, back: View, reverse: Reverse) -> tuple[Behind, Behind]:
    """Read each side against the other."""
    pairs = (front, back, reverse.pull), (back, front, reverse.push)
    densities = [view.working(warp(other.full(other.own), outside=np.nan)) for view, other, warp in pairs]
    odds = [
        judge(view.own, view.ink, density, task="Reading the strokes")
        for view, density in zip((front, back), densities, strict=True)
    ]
    found = []
    for (view, other, warp), density, ours, theirs in zip(pairs, densities, odds, odds[::-1], strict=True):
        text = view.working(warp(other.full(theirs.text))) > as_byte(0.3)
        near = np.ones((2 * round(view.stroke) + 1,) * 2, "u1")
        found.append(Behind(density, dilate(text, near), ours))
    return found[0], found[1]


def without_source(view: View, behind: Behind) -> np.ndarray:
    """True on the marks that no ink on the other side can have caused."""
    unseen = np.isnan(behind.density)
    source = np.where(unseen, np.float32(0), behind.density)
    # A ghost is its source, blurred by some unknown amount and perhaps a little astray.
    halo = cv2.blur(source, (2 * round(HALO_REACH * view.stroke) + 1,) * 2)
    source = np.maximum(cv2.dilate(source, np.ones((ASTRAY, ASTRAY), "u1")), halo)
    own = cv2.blur(view.own, (3, 3))
    shared = ~behind.writing & (own > SHARED * source)
    return (own > FAINTEST_MARK * view.ink) & ((own > DARKER_THAN_SOURCE * source) | shared) & ~unseen


def reach_of(view: View, reverse: np.ndarray, odds: Odds) -> Reach | None:
    """How far the other side's ink casts a shade worth removing; None if it casts none.

    The shade is fitted as a sum of blurs of that ink, so its halo is as wide as it is on this leaf.
    """
    factor = max(1, round(view.stroke / 3))
    stroke = view.stroke / factor
    own, source = downsample(view.own, factor), downsample(np.nan_to_num(reverse), factor)
    text = downsample((odds.text > as_byte(0.1)).astype("f4"), factor)
    ghost = downsample(odds.bleed, factor) > as_byte(0.6)
    # Our own ink shows on the other side too, and is no source; nor is that side's grain.
    source = (source - np.median(source[::4, ::4])).clip(0)
    source = np.where(text > 0, (source - own).clip(0), source)
    clear = (cv2.dilate(text, np.ones((3, 3), "u1")) == 0) & (cv2.blur(ghost.astype("f4"), (15, 15)) > 0.01)
    if np.count_nonzero(clear & ghost) < FEWEST_PIXELS:
        return None
    shades = [cv2.GaussianBlur(source, (0, 0), blur * stroke) for blur in BLURS]
    at = tuple(axis[:: np.count_nonzero(clear) // 50_000 + 1] for axis in np.nonzero(clear))
    shares = _non_negative_fit(np.column_stack([shade[at] for shade in shades]), own[at])
    shade = np.sum([np.float32(share) * each for share, each in zip(shares, shades, strict=True)], axis=0)
    shade -= np.quantile(shade[::4, ::4], 0.1)
    least = min(WORTH_REMOVING * np.quantile(shade[ghost], 0.9), PLAINLY_VISIBLE)
    return Reach(np.isfinite(reverse), upsample(shade, reverse.shape) > least) if least > 0 else None


def _non_negative_fit(columns: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Least squares with a free constant, dropping the columns that would count negatively."""
    columns, shares = (columns - columns.mean(axis=0)).astype("f8"), np.zeros(columns.shape[1])
    used = list(range(len(shares)))
    while used:
        found = np.linalg.lstsq(columns[:, used], target - target.mean())[0]
        if found.min() >= 0:
            shares[used] = found
            break
        del used[found.argmin()]
    return shares
