import threading

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hsbleed.core import tiles


def test_a_slow_item_does_not_keep_the_next_ones_from_starting(monkeypatch):
    monkeypatch.setenv("HSBLEED_THREADS", "2")
    reached, waited = threading.Event(), []

    def work(item):
        if item == 0:
            waited.append(reached.wait(20))
        if item == 6:
            reached.set()

    tiles.for_each(work, range(12))
    assert waited == [True]


@given(seed=st.integers(0, 99), count=st.integers(0, 6))
def test_squares_that_are_cut_down_cover_each_wanted_pixel_once_and_keep_their_cells(seed, count):
    mask, visits = np.zeros((900, 1601), bool), np.zeros((900, 1601), "u1")
    mask.flat[np.random.default_rng(seed).integers(mask.size, size=count)] = True

    def work(square, wide, inner):
        assert mask[square].any()
        assert not any(span.start % tiles.CELL for span in square)
        visits[wide][inner] += 1

    tiles.in_squares(work, mask.shape, margin=5, wanted=lambda square: mask[square])
    assert (visits[mask] == 1).all()
    assert count != 1 or visits.sum() <= tiles.CELL**2
