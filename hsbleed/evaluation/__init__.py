"""Measures of a restoration, with truth and without, and the ranking of methods."""

from hsbleed.evaluation.fidelity import rmse, spectral_angle
from hsbleed.evaluation.legibility import character_accuracy, word_precision
from hsbleed.evaluation.pixels import Scores, agreement, binarize, score
from hsbleed.evaluation.ranking import pairwise_wins, rank_methods, ranked_pairs
from hsbleed.evaluation.residue import ghost_left, ink_kept, pixels_changed

__all__ = [
    "Scores",
    "agreement",
    "binarize",
    "character_accuracy",
    "ghost_left",
    "ink_kept",
    "pairwise_wins",
    "pixels_changed",
    "rank_methods",
    "ranked_pairs",
    "rmse",
    "score",
    "spectral_angle",
    "word_precision",
]
