from itertools import product

import numpy as np
import pytest

from hsbleed import Label
from hsbleed.segmentation.mrf import expansion
from hsbleed.segmentation.mrf.energy import JOINT_LABELS, SINGLE_LABELS
from hsbleed.segmentation.mrf.expansion import Energy, expand, minimise


def random_energy(rng, shape, layers, weight):
    depth = layers.shape[1]
    unary = rng.integers(0, 500, (depth, 40, len(layers)), "i4")
    features = rng.integers(0, 256, (*shape, depth, 2), "u1")
    pairwise = rng.integers(weight, 2 * weight + 1, (depth, 2, 256), "i4")
    return Energy(layers, rng.integers(0, 40, (*shape, depth), "u2"), unary, features, pairwise)


def total(energy, labels):
    """The energy of one labelling, or of a stack of them, straight from its definition."""
    labels, cost = labels.astype(int), 0
    for layer, meanings in enumerate(energy.layers.T):
        cost += energy.unary[layer][energy.kinds[..., layer], labels].sum(axis=(-2, -1))
        classes, features = meanings[labels], energy.features[:, :, layer].astype(int)
        for axis in 0, 1:
            ours, theirs = (np.delete(classes, end, axis - 2) for end in (0, -1))
            steps = abs(np.diff(features, axis=axis))
            by_intensity, by_ratio = (energy.pairwise[layer, kind][steps[..., kind]] for kind in (0, 1))
            edges = np.where((ours == Label.BLEED) | (theirs == Label.BLEED), by_ratio, by_intensity)
            cost += (edges * (ours != theirs)).sum(axis=(-2, -1))
    return cost


@pytest.mark.parametrize("layers", [JOINT_LABELS, SINGLE_LABELS], ids=["dual", "single"])
@pytest.mark.parametrize("shape", [(3, 4), (1, 7), (6, 1), (1, 1)])
@pytest.mark.parametrize("weight", [0, 40, 150, 500])
def test_each_move_is_the_best_of_all_possible(layers, shape, weight):
    rng = np.random.default_rng(weight)
    for share_offered in 1, 1, 0.7:
        energy = random_energy(rng, shape, layers, weight)
        labels = rng.integers(0, len(layers), shape, "u1")
        for alpha in range(len(layers)):
            pixels = np.flatnonzero((labels != alpha) & (rng.random(shape) < share_offered))
            moves = np.zeros((2 ** len(pixels), labels.size), bool)
            moves[:, pixels] = list(product((False, True), repeat=len(pixels)))
            best = total(energy, np.where(moves.reshape(-1, *shape), alpha, labels)).min()
            expand(energy, labels, alpha, pixels, np.full(labels.size, -1, "i4"))
            assert total(energy, labels) == best


def test_the_energy_never_rises(monkeypatch):
    energy = random_energy(np.random.default_rng(0), (30, 40), JOINT_LABELS, 100)
    labels = energy.cheapest()
    history = [total(energy, labels)]

    def watched(*arguments):
        moved = expand(*arguments)
        history.append(total(energy, labels))
        return moved

    monkeypatch.setattr(expansion, "expand", watched)
    monkeypatch.setattr(expansion, "MAX_NODES", 320)
    assert minimise(energy, labels, 2, 50) < 50
    assert (np.diff(history) <= 0).all()
    assert history[-1] < 0.9 * history[0]


def test_only_free_pixels_change():
    rng = np.random.default_rng(1)
    energy, free = random_energy(rng, (20, 20), SINGLE_LABELS, 200), rng.random((20, 20)) < 0.5
    labels = energy.cheapest()
    minimise(energy, labels, 2, 5, free)
    changed = labels != energy.cheapest()
    assert changed.any()
    assert not changed[~free].any()
