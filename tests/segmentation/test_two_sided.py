"""What holds for every published method that uses the verso."""

import cv2
import numpy as np
import pytest

import hsbleed
from hsbleed import InputError, InputWarning, Label
from hsbleed.evaluation import rmse
from hsbleed.segmentation.two_sided.wavelet import hard_threshold
from hsbleed.simulation import simulate_leaf

every_method = pytest.mark.parametrize("method", ["dual-mrf", "single-mrf", "linear-mixing", "wavelet"])


@pytest.fixture(scope="module")
def leaf():
    return simulate_leaf((220, 300), 2, severity=0.6, wavelengths=[450, 520, 600, 680])


def f_measure(labels, text):
    return hsbleed.score(np.asarray(labels) == Label.TEXT, text).f_measure


@every_method
def test_both_sides_of_a_cube_are_labelled_on_their_own_grids(leaf, method):
    result = hsbleed.restore(leaf[0].cube, leaf[1].cube, method, "flat")
    for side, labels in zip(leaf, (result.labels.values, result.verso.labels.values), strict=True):
        assert f_measure(labels, side.text) > 75
        assert (labels[side.bleed & (side.ghost > 0.3)] == Label.BLEED).mean() > 0.6


@pytest.mark.parametrize("method", ["linear-mixing", "wavelet"])
def test_a_method_can_deliver_its_own_image(leaf, method, refused):
    result = hsbleed.restore(leaf[0].cube, leaf[1].cube, method, repaint=True)
    assert (result.record["fill"], result.record["repainted"]) == (None, True)
    for side, restored in zip(leaf, (result.restored, result.verso.restored), strict=True):
        assert rmse(restored, side.clean, side.bleed) < 0.6 * rmse(side.cube, side.clean, side.bleed)
        assert np.mean(restored.values[side.text]) < 0.7 * np.median(side.clean)
    with refused(method, "takes no fill", "leave out"):
        hsbleed.restore(leaf[0].cube, leaf[1].cube, method, "flat", repaint=True)


def test_the_coupling_weighs_the_cost_of_calling_a_dark_pair_paper(leaf):
    recto, verso = leaf
    loose, tied = (hsbleed.segment(recto.cube, verso.cube, "dual-mrf", coupling=it).values for it in (0, 1))
    crossings = recto.text & (recto.ghost > 0.3)
    assert (tied[crossings] == Label.PAPER).sum() < 0.9 * (loose[crossings] == Label.PAPER).sum()


@every_method
def test_text_beyond_the_overlap_is_found_on_one_side(leaf, method):
    # The verso is at twice the resolution, and each side shows a part that the other lacks.
    verso, text = (
        cv2.resize(plane[:, 90:], None, fx=2, fy=2) for plane in (leaf[1].cube.values, leaf[1].text * 1.0)
    )
    result = hsbleed.restore(leaf[0].cube[:, 60:], verso, method, "flat")
    assert f_measure(result.labels[:, -70:], leaf[0].text[:, -70:]) > 55
    assert f_measure(result.verso.labels[:, -90:], text[:, -90:] > 0.5) > 55
    assert f_measure(result.verso.labels[:, :250], text[:, :250] > 0.5) > 72


@every_method
def test_without_a_match_each_side_is_labelled_alone(leaf, method):
    with pytest.warns(InputWarning, match="could not be registered"):
        labels = hsbleed.segment(leaf[0].cube, np.full((20, 20), 200, "u1"), method)
    assert f_measure(labels, leaf[0].text) > 55


@pytest.fixture(scope="module")
def blank_leaf():
    recto, verso = simulate_leaf((200, 260), 2, severity=0.4, misalignment=0, gray=True)
    blank = (200 * np.exp(-recto.ghost) + np.random.default_rng(0).normal(0, 1.5, (200, 260))).astype("u1")
    return blank, verso.clean, recto.ghost


@every_method
def test_the_ghost_on_a_blank_side_is_not_text(method, blank_leaf):
    blank, verso, ghost = blank_leaf
    labels = hsbleed.segment(blank, verso, method, verso_registered=True).values
    assert (labels[ghost > 0.1] == Label.TEXT).mean() < 0.06


@every_method
@pytest.mark.parametrize(
    ("shape", "value"), [((1, 1), 0.6), ((1, 40), np.nan), ((30, 30), 0), ((30, 30), 0.6)]
)
def test_empty_leaves_are_all_paper(method, shape, value):
    page = np.full(shape, value, "f4")
    assert not hsbleed.segment(page, page, method, verso_registered=True).any()


@pytest.mark.parametrize(
    ("method", "name"),
    [("dual-mrf", name) for name in ("smoothness", "spread", "darkness", "iterations", "halo")]
    + [("linear-mixing", "iterations"), ("linear-mixing", "halo"), ("wavelet", "shrinkage")],
)
def test_parameters_out_of_range_are_named(method, name):
    page = np.zeros((4, 4), "u1")
    with pytest.raises(InputError, match=name):
        hsbleed.segment(page, page, method, verso_registered=True, **{name: -1})


def test_shrinkage_removes_grain_and_keeps_a_stroke():
    clean = np.zeros((64, 64), "f4")
    clean[:, 30:33] = 1
    noisy = clean + np.random.default_rng(0).normal(0, 0.05, clean.shape).astype("f4")
    np.testing.assert_allclose(hard_threshold(noisy, 0), noisy, atol=1e-6)
    assert (hard_threshold(noisy, 0.15) - clean).std() < 0.03
