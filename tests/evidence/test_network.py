import numpy as np

from hsbleed.evidence import network
from hsbleed.evidence.view import view_of
from hsbleed.simulation import simulate_page


def test_the_weights_are_small():
    assert len(network.weights()) < 2_000_000


def test_tiles_leave_no_seams(monkeypatch):
    view = view_of(simulate_page((256, 384), 1, dpi=300).cube)
    whole = network.judge(view.own, view.ink).text > network.EVEN
    monkeypatch.setattr(network, "TILE", 128)
    tiled = network.judge(view.own, view.ink).text > network.EVEN
    assert whole.mean() > 0.03
    assert np.mean(whole != tiled) < 0.002
