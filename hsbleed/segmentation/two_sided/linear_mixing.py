"""Rowley-Brooke and Kokaram's linear mixing model, from its outline."""

from typing import Any

import cv2
import numpy as np

from hsbleed.core.ranges import check_range
from hsbleed.core.side import Segmentation, Side
from hsbleed.imaging.histogram import otsu_pair, subsample
from hsbleed.imaging.morphology import dilate
from hsbleed.imaging.resampling import downsample, upsample
from hsbleed.page.paper import FAINTEST_MARK
from hsbleed.segmentation.two_sided.facing_sides import Facing, label_each_side

# The rounds run at a size with strokes this wide, since the shares are smooth; a few more at full size.
COARSE_STROKE, FINAL_ROUNDS = 2.5, 3
# Every so many rounds, and in the last, the model without masks removes what the masks missed.
UNMASKED_EVERY = 10
# The share that comes through is smooth over this many stroke widths.
SHARE_REACH = 3
# How strongly a share is drawn to the side's overall one, beside the page's average evidence.
SHARE_PRIOR = 0.2
# Neighbours that all disagree with a pixel move its threshold by this share.
MASK_PRIOR = 0.25
# Text begins at this share of the average density of text.
TEXT_FROM = 0.35
# A side whose darkest marks are paler than this share of the other side's text may well be blank.
PALEST_INK = 0.5


def linear_mixing(
    side: Side, *, iterations: int = 35, halo: int | None = None, repaint: bool = False
) -> Segmentation:
    """Model each side as its own ink plus a varying share of the other's, and solve for both.

    Text masks limit where bleed-through can arise. Masks, shares and clean sides are updated in turn,
    each under a smoothness prior. Leaves a ghost that is darker than its source. Where the sides do
    not overlap or were not registered it is `sauvola`.

    Parameters
    ----------
    iterations
        The rounds of updates.
    halo
        How far, in pixels, the bleed-through is widened into the paper to cover its halo.
        From the width of the strokes if not given.
    repaint
        Deliver the image that the method itself restores, as its authors do, and use no fill.

    References
    ----------
    R. Rowley-Brooke and A. Kokaram, Bleed-through removal in degraded documents, 2012, as outlined in
    R. Rowley-Brooke, F. Pitié and A. Kokaram, A ground truth bleed-through document image database, 2012.
    """
    check_range("iterations", iterations, 1, 1000)

    def solve(pair: Facing) -> tuple[np.ndarray, np.ndarray, dict[str, Any]]:
        factor = max(1, round(pair.stroke / COARSE_STROKE))
        front, back = downsample(pair.front, factor), downsample(pair.back, factor)
        model = _Model(Facing(front, back, pair.stroke / factor, pair.grain / factor**0.5))
        model.improve(iterations)
        if factor > 1:
            model = _Model(pair, model)
            model.improve(FINAL_ROUNDS)
        return model.masks[0], model.clean[0], {"share": round(model.overall[0], 3)}

    return label_each_side(side, solve, halo, repaint)


class _Model:
    """Both sides' clean densities and text masks, front first, from the start or from a `coarser` model."""

    def __init__(self, pair: Facing, coarser: "_Model | None" = None) -> None:
        self.pair, self.observed, self.overall = pair, (pair.front, pair.back), [0.0, 0.0]
        self.clean: list[np.ndarray] = list(self.observed)
        self.masks: list[np.ndarray]
        if coarser:
            self.clean = [upsample(plane, pair.front.shape) for plane in coarser.clean]
            self.masks = [upsample(mask * np.uint8(2), pair.front.shape) > 0 for mask in coarser.masks]
        else:
            # In one dimension, the best three k-means clusters are those that Otsu's two thresholds separate.
            darkest = [plane > max(otsu_pair(plane)[1], FAINTEST_MARK) for plane in self.observed]
            # Bleed-through cannot lie on both sides of one spot, so the darker side has the text.
            self.masks = [darkest[0] & (pair.front >= pair.back), darkest[1] & (pair.back >= pair.front)]

    def improve(self, rounds: int) -> None:
        for done in range(1, rounds + 1):
            for ours in range(2):
                self._update(ours, masked=done % UNMASKED_EVERY > 0 and done < rounds)

    def _update(self, ours: int, masked: bool) -> None:
        source = self.clean[1 - ours].clip(0)
        if masked:
            source *= dilate(self.masks[1 - ours])
        source = self.pair.seeped(source)
        self.clean[ours] = clean = self.observed[ours] - self._share(ours, source) * source

        ink = max(self._ink(ours), PALEST_INK * self._ink(1 - ours))
        level = max(TEXT_FROM * ink, FAINTEST_MARK, 3 * self.pair.grain)
        around = cv2.boxFilter(self.masks[ours].view("u1"), cv2.CV_32F, (3, 3))
        self.masks[ours] = clean > level * (1 + MASK_PRIOR - 2 * MASK_PRIOR * around)

    def _ink(self, index: int) -> float:
        text = subsample(self.clean[index], 200_000)[subsample(self.masks[index], 200_000)]
        return float(text.mean()) if text.size else 0.0

    def _share(self, ours: int, source: np.ndarray) -> np.ndarray:
        """The local least-squares share of `source` in this side, judged off its own text."""
        off_text = source * ~self.masks[ours]
        cell = max(1, round(SHARE_REACH * self.pair.stroke / 2))
        shown, expected = (
            cv2.GaussianBlur(downsample(off_text * plane, cell), (0, 0), 1.5)
            for plane in (self.observed[ours], source)
        )
        evidence = float(expected.mean()) + 1e-9
        self.overall[ours] = overall = float(np.clip(shown.mean() / evidence, 0, 1))
        prior = SHARE_PRIOR * evidence
        return upsample(((shown + prior * overall) / (expected + prior)).clip(0, 1), source.shape)
