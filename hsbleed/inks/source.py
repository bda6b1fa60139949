"""The inks of the other side as the source of the bleed-through, in place of the verso."""

import numpy as np

from hsbleed.imaging.filters import blur
from hsbleed.imaging.morphology import dilate_by
from hsbleed.imaging.resampling import downsample, upsample
from hsbleed.inks.direction import Strokes, pose_logits
from hsbleed.inks.evidence import PURE_SHARE, edges_of, main_ink
from hsbleed.inks.survey import Survey
from hsbleed.page.density import Density
from hsbleed.page.patches import paper_share
from hsbleed.page.pose import POSES

# Writing is darker on its own side than where it shows through, so the network expects a darker source.
GAIN = 1.25
# Sharpness is averaged over about this many pixels, where at least this share of them lie on edges.
WORD_SCALE, MIN_EDGES = 8, 0.004
# Edges of strokes that are paler than this share of a typical stroke are not measured.
MIN_DEPTH = 0.2
# An edge is sharp if its width is within this share of the way from the main ink's to the bleed-through's.
SHARP_SHARE = 0.35
# Sharpness tells a word from bleed-through only if the edges of that are this many times as wide.
MIN_SOFTER = 1.35
# A word reads forwards from this logit, averaged over about this many cells of the classifier. Blank cells
# count with this weight.
FORWARDS_LOGIT, WORD_CELLS, BLANK_WEIGHT = 3, 1.6, 0.02


def source_of(inks: Survey, side: Density, amounts: np.ndarray) -> Density:
    """Return the density of the inks of the other side, from the ``(ink, y, x)`` `amounts` of all.

    It is NaN where a spectrum proves nothing: on paint, and on notes that were written on this side in the
    ink of the other.
    """
    source = amounts[inks.is_bleed_through].sum(axis=0)
    doubtful = (paper_share(side.shade) < 1) | _sharp_words(inks, source, amounts.sum(axis=0))
    doubtful |= _forward_words(inks, source)
    doubtful = dilate_by(doubtful, WORD_SCALE) if doubtful.any() else doubtful
    return Density(np.where(doubtful, np.nan, GAIN * source), np.zeros_like(source))


def _sharp_words(inks: Survey, source: np.ndarray, total: np.ndarray) -> np.ndarray:
    """Find words that are as sharp as the main ink."""
    assert inks.endmembers is not None
    sharp = main_ink(inks.evidence).edge_width
    soft = min(ink.edge_width for ink in inks.evidence if ink.verdict == "bleed-through")
    if soft < MIN_SOFTER * sharp:
        return np.zeros(source.shape, bool)
    edges, width = edges_of(total, MIN_DEPTH * inks.endmembers.unit)
    edges &= blur(source, 2) > PURE_SHARE * blur(total, 2)
    votes = np.where(width < sharp + SHARP_SHARE * (soft - sharp), np.float32(1), np.float32(-0.5)) * edges
    return upsample(blur(downsample(votes, 4), WORD_SCALE / 4), source.shape) > MIN_EDGES


def _forward_words(inks: Survey, source: np.ndarray) -> np.ndarray:
    """Find words that read forwards, in any orientation."""
    logits, weight = pose_logits(source, Strokes.of([source]))
    local = np.array([blur(each * weight, WORD_CELLS) for each in logits]) / (
        blur(weight, WORD_CELLS) + BLANK_WEIGHT
    )
    forwards = np.array([pose.mirrored == inks.pose.mirrored for pose in POSES])
    return upsample(local[forwards].max(axis=0) - local[~forwards].max(axis=0), source.shape) > FORWARDS_LOGIT
