"""The first training pixels: those under the user's strokes, or else the page's clearest cases."""

import numpy as np

from hsbleed.core.labels import UNMARKED, Label
from hsbleed.imaging.histogram import otsu_pair, subsample
from hsbleed.page.side_density import STEPS, SideDensity
from hsbleed.segmentation.mrf.likelihood import RAREST
from hsbleed.segmentation.mrf.ratio import LEVEL, RATIOS, SAMPLE, counted

# As shares of the typical stroke's density: clear ink lies above the first, clear paper below the second.
CLEAR_INK, CLEAR_PAPER = 0.4, 0.3
# Clear ink is denser than the other side by at least this much.
CLEAR_LEAD = 0.02
# No mark fainter than this density is an example of anything but paper.
FAINTEST = 0.05
# Each class counts as this many pixels, as if a user had drawn as much of each.
EVEN_SHARE = 1000

# For each `Label`, the number of example pixels at each of `RATIOS`.
RatioCounts = list[np.ndarray]


def marked(markup: np.ndarray, places: np.ndarray) -> RatioCounts:
    """The pixels under the user's strokes."""
    drawn = markup != UNMARKED
    return [counted(places[drawn][markup[drawn] == label]) for label in Label]


def completed(ours: RatioCounts, theirs: RatioCounts, share: float = 0) -> RatioCounts:
    """Replace each class of `ours` that is empty, or has under this `share` of the other side's examples.

    The other side's text is this side's bleed-through, at the reciprocal ratio.
    """
    reciprocal = [theirs[label][::-1] for label in (Label.PAPER, Label.BLEED, Label.TEXT)]
    pairs = zip(ours, reciprocal, strict=True)
    return [own if own.any() and own.sum() >= share * other.sum() else other for own, other in pairs]


def found_on_leaf(
    ours: SideDensity, theirs: SideDensity, back: np.ndarray, places: np.ndarray
) -> RatioCounts:
    """The clearest cases of a leaf. Ink is taken to lie on the side on which it is darker."""
    front, back, places = (
        subsample(ours.page.sample(plane), SAMPLE) for plane in (ours.density, back, places)
    )
    ink, other_ink = (STEPS * max(each.page.ink, FAINTEST / CLEAR_INK) for each in (ours, theirs))
    paper = (front < CLEAR_PAPER * ink) & (back < CLEAR_PAPER * other_ink)
    text = (front > CLEAR_INK * ink) & (places > LEVEL + CLEAR_LEAD * STEPS)
    bleed = (back > CLEAR_INK * other_ink) & (places < LEVEL - CLEAR_LEAD * STEPS)
    examples = [counted(places[each]) for each in (paper, text, bleed)]
    # The few marks of a nearly blank side are mostly noise. Its text would look as the other side's does.
    examples = completed(examples, examples, RAREST)
    return [counts * EVEN_SHARE / max(counts.sum(), 1) for counts in examples]


def found_on_side(page: np.ndarray) -> RatioCounts:
    """Examples from the histogram of one side, on which bleed-through is the middle of three tones."""
    dark, light = (min(level, np.exp(-FAINTEST)) for level in otsu_pair(np.repeat(RATIOS, page)))
    tones = np.digitize(RATIOS, [dark, light])
    return [page * (tones == tone) for tone in (2, 0, 1)]
