"""The inks of the other side as the source of the bleed-through, in place of the verso."""

import numpy as np

from hsbleed.imaging.filters import blur
from hsbleed.imaging.morphology import dilate_by
from hsbleed.imaging.resampling import downsample, upsample
from hsbleed.inks.direction import Strokes, pose_logits
from hsbleed.inks.evidence import PURE_SHARE, edges_of, main_ink
from hsbleed.inks.survey import Survey
from hsbleed.page.density import Density
from hsbleed.page.patches import paper_weight
from hsbleed.page.pose import POSES

# Writing is darker on its own side than where it shows through, so the network expects a darker source.
GAIN = 1.25
# Sharpness is averaged over about this many pixels, where at least this share of them lie on edges.
WORD_SCALE, MIN_EDGES = 8, 0.004
# Edges of strokes that are paler than this share of a typical stroke are not measured.
MIN_DEPTH = 0.2
# An edge is sharp if its width is within this share of the way from the main ink's to the bleed-through's.
# The second share suffices if the word also reads forwards.
SHARP_SHARES = (0.35, 0.75)
# Sharpness tells a word from bleed-through only if the edges of that are this many times as wide.
MIN_SOFTER = 1.35
# A word reads forwards from this logit, averaged over about this many cells of the classifier. Blank cells
# count with this weight.
FORWARDS_LOGIT, WORD_CELLS, BLANK_WEIGHT = 3, 1.6, 0.02


def source_of(inks: Survey, amounts: np.ndarray, doubtful: np.ndarray) -> Density:
    """Return the density of the other side's inks among ``(ink, y, x)`` `amounts`. NaN is `doubtful`."""
    source = amounts[inks.is_bleed_through].sum(axis=0)
    return Density(np.where(doubtful, np.nan, GAIN * source), np.zeros_like(source))


def doubtful_areas(inks: Survey, side: Density, amounts: np.ndarray) -> np.ndarray:
    """Find where a spectrum proves nothing: on paint, and on notes of this side in the ink of the other.

    Without an ink that is bleed-through, the soft inks that may be are searched for notes.
    """
    sharp = main_ink(inks.evidence).edge_width
    widths = np.array([ink.edge_width for ink in inks.evidence])
    suspect = inks.is_bleed_through
    if not suspect.any():
        suspect = (widths >= MIN_SOFTER * sharp) & [ink.verdict == "unclear" for ink in inks.evidence]
    doubtful = paper_weight(side.shade) < 1
    if suspect.any():
        ink = amounts[suspect].sum(axis=0)
        forwards = _forward_words(inks, ink) & (not inks.seems_mirrored)
        if (soft := widths[suspect].min()) >= MIN_SOFTER * sharp:
            limits = [sharp + share * (soft - sharp) for share in SHARP_SHARES]
            clearly, somewhat = _sharp_words(inks, ink, amounts.sum(axis=0), limits)
            forwards = clearly | (forwards & somewhat)
        doubtful |= forwards
    return dilate_by(doubtful, WORD_SCALE) if doubtful.any() else doubtful


def _sharp_words(
    inks: Survey, source: np.ndarray, total: np.ndarray, limits: list[float]
) -> list[np.ndarray]:
    """Find words whose edges are narrower than each of the `limits`."""
    assert inks.endmembers is not None
    edges, width = edges_of(total, MIN_DEPTH * inks.endmembers.unit)
    edges &= blur(source, 2) > PURE_SHARE * blur(total, 2)
    votes = (np.where(width < limit, np.float32(1), np.float32(-0.5)) * edges for limit in limits)
    return [upsample(blur(downsample(each, 4), WORD_SCALE / 4), source.shape) > MIN_EDGES for each in votes]


def _forward_words(inks: Survey, source: np.ndarray) -> np.ndarray:
    """Find words that read forwards, in any orientation."""
    logits, weight = pose_logits(source, Strokes.of([source]))
    local = np.array([blur(each * weight, WORD_CELLS) for each in logits]) / (
        blur(weight, WORD_CELLS) + BLANK_WEIGHT
    )
    forwards = np.array([pose.mirrored == inks.pose.mirrored for pose in POSES])
    return upsample(local[forwards].max(axis=0) - local[~forwards].max(axis=0), source.shape) > FORWARDS_LOGIT
