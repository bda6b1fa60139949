"""Keeps writing that looks mirrored, as a backhand or a right-to-left script may, from passing as ghost."""

import numpy as np

from hsbleed.core.tiles import in_parallel
from hsbleed.segmentation.auto.network import PROBABILITY, Odds, judge
from hsbleed.segmentation.auto.patches import busy_places
from hsbleed.segmentation.auto.view import View

# The page's main writing is what has this share of the ink's density.
MAIN_WRITING = 0.6
# A second look is worth its time if this share of that writing was doubted,
DOUBTED = 0.03
# and the script does look mirrored if, in the mirror, the doubt falls to this share of itself.
RELIEVED = 0.5


def unbiased(view: View, odds: Odds) -> Odds:
    """`odds`; or, if the main writing reads better in a mirror, the more cautious of both readings."""
    main = view.own > MAIN_WRITING * view.ink
    if not main.any() or PROBABILITY[odds.bleed[main]].mean() < DOUBTED:
        return odds
    places = busy_places(view)
    looks = in_parallel(lambda at: _in_a_mirror(view.own[at], view.ink), places)
    doubts = [
        [PROBABILITY[bleed[main[at]]].sum() for bleed in (odds.bleed[at], look.bleed)]
        for at, look in zip(places, looks, strict=True)
    ]
    direct, mirrored = np.sum(doubts, axis=0)
    if mirrored >= RELIEVED * direct:
        return odds
    other = _in_a_mirror(view.own, view.ink)
    return Odds(np.maximum(odds.text, other.text), np.minimum(odds.bleed, other.bleed))


def _in_a_mirror(own: np.ndarray, ink: float) -> Odds:
    return judge(own[:, ::-1], ink).within((slice(None), slice(None, None, -1)))
