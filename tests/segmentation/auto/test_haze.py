from dataclasses import replace

import cv2
import numpy as np
import pytest

import hsbleed
from hsbleed.core.densities import Densities
from hsbleed.page import measure
from hsbleed.page.patches import sample_patches
from hsbleed.page.view import WorkingView
from hsbleed.segmentation.auto.prediction import PredictionMaps
from hsbleed.segmentation.auto.probabilities import Probabilities
from hsbleed.segmentation.auto.rules.haze import haze_of
from hsbleed.simulation import simulate_leaf


def blur(plane, sigma):
    return cv2.GaussianBlur(np.asarray(plane, "f4"), (0, 0), sigma)


@pytest.fixture(scope="module")
def leaf():
    return simulate_leaf((448, 672), 3, dpi=250, severity=0.25, gray=True, misalignment=0)


@pytest.fixture(scope="module")
def side(leaf):
    return leaf[0]


def haze_found(side, more, alone=False):
    """With the density `more` on the page, and a network that is right about the rest."""
    image = side.clean.values[..., 0] * np.exp(-side.ghost - more)
    view = WorkingView.of(measure(hsbleed.as_cube(image.round().astype("u1"))))
    view = view if alone else replace(view, verso=view.density)  # Only that there is one counts.
    text, amount = (view.to_working(np.asarray(each, "f4")) for each in (255 * side.text, side.ghost))
    text = Probabilities(text.astype("u1"))
    return haze_of(view, PredictionMaps(text, text, text, Densities.of(amount)), sample_patches(view))


@pytest.mark.parametrize("share", [0, 0.15, 0.3])
def test_the_haze_is_measured_and_never_much_overrated(side, share):
    assert 0.6 * share <= haze_found(side, share * blur(side.ghost, 10)) <= share + 0.05


def test_the_halo_of_the_pages_own_ink_is_no_haze(side):
    assert haze_found(side, 0.3 * blur(side.text, 10)) < 0.05


def test_no_haze_is_lifted_from_one_side_where_it_may_be_a_stain(side):
    assert haze_found(side, 0.3 * blur(side.ghost, 10), alone=True) == 0


def test_a_hazy_ghost_is_lifted_more_fully_and_text_stays(leaf, side, monkeypatch):
    clean = side.clean.values[..., 0]
    image = (clean * np.exp(-side.ghost - 0.6 * blur(side.ghost, 10))).round().astype("u1")
    result = hsbleed.restore(image, leaf[1].cube)
    monkeypatch.setattr("hsbleed.segmentation.auto.rules.amount.with_haze", lambda amount, _: amount)
    ours, without = (each.restored.values[..., 0] for each in (result, hsbleed.restore(image, leaf[1].cube)))
    ghost = (side.ghost > 0.1) & (blur(side.text, 2) < 0.01)
    assert abs(np.log(clean / ours)[ghost].mean()) < 0.85 * np.log(clean / without)[ghost].mean()
    assert (ours == image)[side.text].mean() > 0.97
