import numpy as np
import pytest

from hsbleed.page import measure
from hsbleed.segmentation.auto import network
from hsbleed.segmentation.auto.view import view_of
from hsbleed.simulation import simulate_page


def test_the_weights_are_small():
    assert len(network.weights(network.SPATIAL) + network.weights(network.SPECTRAL)) < 2_000_000


@pytest.mark.parametrize("unmixed", [False, True])
def test_tiles_leave_no_seams(monkeypatch, unmixed):
    page = simulate_page((256, 384), 1, dpi=300)
    view = view_of(measure(page.cube))

    def text():
        if unmixed:
            return (
                network.judge_unmixed(view.own, page.ghost, view.own - page.ghost, view.ink).text
                > network.EVEN
            )
        return network.judge(view.own, view.ink).text > network.EVEN

    whole = text()
    monkeypatch.setattr(network, "TILE", 128)
    assert whole.mean() > 0.03
    assert np.mean(whole != text()) < 0.002


def test_the_chances_of_text_and_ghost_add_up():
    text, bleed = (
        np.array([[network.as_byte(p) for p in row]], "u1") for row in ((0.3, 0.01, 0.9), (0.4, 0.01, 0.9))
    )
    assert network.PROBABILITY[network.Odds(text, bleed).either()][0] == pytest.approx(
        [0.7, 0.02, 1], abs=0.02
    )
