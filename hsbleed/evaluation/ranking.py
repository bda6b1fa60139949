"""Ranking methods over a set of pages, as Rowley-Brooke et al. (2012) do.

Errors on different pages are not on one scale, so each page votes instead.
"""

from itertools import permutations

import numpy as np
import pandas as pd

from hsbleed.core.errors import InputError

ERRORS = ("fg_error", "bg_error", "tot_error")
ByError = dict[str, pd.DataFrame]


def pairwise_wins(errors: pd.DataFrame) -> pd.DataFrame:
    """Return the per cent of pages on which the row's method has a lower error than the column's.

    Parameters
    ----------
    errors
        A row for each page and a column for each method. Negate a score of which more is better.
        Give infinity for a failure, and NaN where a method does not apply: two methods meet only on
        the pages that both have.

    Examples
    --------
    >>> errors = pd.DataFrame({"a": [1, 1, 1, 5], "b": [2, 2, 2, 2]})
    >>> float(pairwise_wins(errors).loc["a", "b"])
    75.0
    """
    values = errors.to_numpy(float)
    ours, theirs = values[:, :, None], values[:, None, :]
    met = (~np.isnan(ours) & ~np.isnan(theirs)).sum(axis=0)
    return pd.DataFrame(100 * (ours < theirs).sum(axis=0) / met.clip(1), errors.columns, errors.columns)


def ranked_pairs(wins: pd.DataFrame) -> pd.Series:
    """Return each method's rank from 1, best first, by Tideman's Ranked Pairs over `pairwise_wins`.

    Victories are locked in from the widest margin down, unless they contradict those locked before.
    Victories of equal strength that contradict each other are all skipped, so that the order of
    the methods never matters. Methods that nothing separates share a rank.
    """
    table = wins.to_numpy(float)
    strengths = {
        (winner, loser): (round(table[winner, loser] - table[loser, winner], 9), table[winner, loser])
        for winner, loser in permutations(range(len(table)), 2)
        if table[winner, loser] > table[loser, winner]
    }
    above = np.zeros(table.shape, bool)
    for strength in sorted(set(strengths.values()), reverse=True):
        pairs = [pair for pair, own in strengths.items() if own == strength and not above[pair[::-1]]]
        with_all = _closure(above, pairs)
        above = _closure(above, [pair for pair in pairs if not with_all[pair[::-1]]])
    return pd.Series(1 + above.sum(axis=0), wins.index, name="rank").sort_values(kind="stable")


def rank_methods(scores: pd.DataFrame) -> pd.DataFrame:
    """Return the mean errors and ranks of each method and modality in a table of `compare`, best first.

    A run that failed loses on its page, and is left out of the means.
    """
    return ranking_tables(scores)[0]


def ranking_tables(scores: pd.DataFrame) -> tuple[pd.DataFrame, ByError, ByError]:
    """Return the table of `rank_methods`, the pairwise wins, and the shares of the ranks.

    A share is the per cent of its pages on which a run took a rank. Equal errors get the better rank.
    """
    if "tot_error" not in scores:
        raise InputError("Methods are ranked by their errors, which need truth: give `compare` the truth.")
    scores = scores[scores["page"].isin(scores.dropna(subset="tot_error")["page"])]
    runs = scores.groupby(keys := ["method", "modality"], sort=False)
    ranking, wins, shares = runs[["f_measure", *ERRORS]].mean(), {}, {}
    ranking.insert(0, "pages", runs["tot_error"].count())
    for error in ERRORS:
        # A run that failed has an infinite error.
        errors = scores.fillna({error: np.inf}).pivot(index="page", columns=keys, values=error)
        wins[error] = pairwise_wins(errors.reindex(columns=ranking.index))
        ranking[error.replace("error", "rank")] = ranked_pairs(wins[error])
        ranks = errors.rank(axis=1, method="min")
        counts = {rank: (ranks == rank).sum() for rank in range(1, errors.shape[1] + 1)}
        shares[error] = 100 * pd.DataFrame(counts).div(ranks.count(), axis=0)
    ranking = ranking.sort_values(["tot_rank", "tot_error"])
    return ranking.reset_index(), wins, {error: table.loc[ranking.index] for error, table in shares.items()}


def _closure(above: np.ndarray, pairs: list[tuple[int, int]]) -> np.ndarray:
    """Return the order `above` with these pairs, and with all pairs that follow from them."""
    itself = np.eye(len(above), dtype=bool)
    for winner, loser in pairs:
        above = above | np.outer(above[:, winner] | itself[winner], above[loser] | itself[loser])
    return above
