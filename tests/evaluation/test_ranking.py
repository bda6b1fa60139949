import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from hsbleed.evaluation import pairwise_wins, ranked_pairs


def wins(names, rows):
    return pd.DataFrame(rows, list(names), list(names))


def test_the_total_errors_of_rowley_brooke_rank_as_in_the_paper():
    rows = [[0, 74, 24, 12], [26, 0, 14, 8], [76, 86, 0, 26], [88, 92, 74, 0]]
    ranks = ranked_pairs(wins(["Gatos", "Huang", "Mogh", "RB"], rows))
    assert ranks.to_dict() == {"RB": 1, "Mogh": 2, "Gatos": 3, "Huang": 4}


def test_the_weakest_victory_in_a_circle_gives_way():
    ranks = ranked_pairs(wins("abc", [[0, 60, 20], [40, 0, 70], [80, 30, 0]]))
    assert ranks.to_dict() == {"b": 1, "c": 2, "a": 3}


def test_an_even_circle_is_a_tie():
    assert list(ranked_pairs(wins("abc", [[0, 60, 40], [40, 0, 60], [60, 40, 0]]))) == [1, 1, 1]


def test_a_failure_loses_and_a_page_that_does_not_apply_is_skipped():
    table = pairwise_wins(pd.DataFrame({"a": [1, np.inf, np.nan, 2, 1], "b": [2, 2, 2, 2, 2]}))
    assert (table.loc["a", "b"], table.loc["b", "a"]) == (50, 25)


@given(st.integers(0, 999))
def test_the_order_of_the_methods_does_not_matter(seed):
    rng = np.random.default_rng(seed)
    errors = pd.DataFrame(rng.integers(0, 4, (7, 6)))
    one, other = (ranked_pairs(pairwise_wins(it)) for it in (errors, errors[rng.permutation(6)]))
    assert one.to_dict() == other.to_dict()
    assert one.min() == 1
