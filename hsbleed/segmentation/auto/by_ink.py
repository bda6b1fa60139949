"""Applies the page's verdicts on its inks to the network's prediction for a tile."""

from dataclasses import replace

import numpy as np

from hsbleed.imaging.filters import blur
from hsbleed.inks.survey import Survey
from hsbleed.page.paper import FLARE
from hsbleed.segmentation.auto.prediction import Prediction
from hsbleed.segmentation.auto.probabilities import Probabilities

# An ink that the user named is removed where it has this share of the density.
NAMED_SHARE = 0.7
# An ink that is kept is protected from the first share of the density, and fully from the second.
PROTECTED_SHARES = (0.2, 0.7)
# Below this share of a typical stroke's density, an ink cannot be told from the paper.
MIN_DEPTH = 0.05
# Under text the bleed-through is smoothed over this many pixels. A pixel counts half there if the other inks
# have this share of a typical stroke's density, since dark pixels have the least exact amounts.
CROSSING_SCALE, CROSSING_DEPTH = 0.9, 0.5
# The mean share of a stroke that noise moves to an ink at a distance of one standard deviation.
LEAK = 0.4


def following_inks(
    found: Prediction, inks: Survey, kept: np.ndarray, above: np.ndarray, amounts: np.ndarray
) -> Prediction:
    """Remove the inks that the user named, and protect those that are `kept`."""
    assert inks.endmembers is not None
    total, faintest = blur(amounts.sum(axis=0), 1) + 1e-3, MIN_DEPTH * inks.endmembers.unit
    if (named := inks.overruled & inks.is_bleed_through).any():
        share = blur(amounts[named].sum(axis=0), 1) / total
        sure = (share > NAMED_SHARE) & (total > faintest)
        amount = np.where(sure, np.maximum(found.amount, above), found.amount)
        text = Probabilities(found.text.steps * ~sure)
        found = Prediction(text, found.ghost.at_least(1, sure), found.safe.at_least(1, sure), amount)
    if kept.any():
        own, (low, high) = blur(amounts[kept].sum(axis=0), 1), PROTECTED_SHARES
        weight = ((own / total - low) / (high - low)).clip(0, 1) * (own / faintest - 1).clip(0, 1)
        found = replace(found, amount=found.amount - weight * (found.amount - (above - own).clip(0)).clip(0))
    return found


def amount_at_crossings(inks: Survey, above: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """Return the density that the inks of the other side add to each pixel, whatever else lies on it."""
    assert inks.endmembers is not None
    bleed, own = (amounts[each].sum(axis=0) for each in (inks.is_bleed_through, ~inks.is_bleed_through))
    # Noise moves some of a stroke to the other side's inks, the more so the nearer their spectra are.
    mixture, theirs = inks.endmembers.mixture, np.flatnonzero(inks.is_bleed_through)
    for ink in np.flatnonzero(~inks.is_bleed_through):
        bleed -= LEAK / min(mixture.distance(int(ink), int(other)) for other in theirs) * amounts[ink]
    weight = 1 / (1 + own * amounts.sum(axis=0) / (CROSSING_DEPTH * inks.endmembers.unit) ** 2)
    bleed = (blur(bleed * weight, CROSSING_SCALE) / blur(weight, CROSSING_SCALE)).clip(0)
    # The light that the surface reflects has not passed through the bleed-through.
    light = (np.exp(-above) * (1 + FLARE) - FLARE).clip(0.01)
    inside = (1 - float(inks.endmembers.surface @ inks.endmembers.gray) / light).clip(0)
    return np.log(1 + inside * (np.exp(bleed) - 1))
