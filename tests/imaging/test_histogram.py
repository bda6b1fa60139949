import numpy as np
import pytest
from skimage.filters import threshold_multiotsu, threshold_otsu

from hsbleed.imaging.histogram import otsu_pair, otsu_threshold

TONES = np.random.default_rng(0).normal(np.repeat([0.2, 0.5, 0.8], [3000, 4000, 20000]), 0.08)


def test_the_thresholds_are_those_of_scikit_image():
    assert otsu_threshold(TONES) == pytest.approx(threshold_otsu(TONES), abs=0.01)
    assert otsu_pair(TONES) == pytest.approx(threshold_multiotsu(TONES), abs=0.01)


def test_a_glint_does_not_move_them():
    assert otsu_threshold(np.r_[TONES, 1e6]) == pytest.approx(otsu_threshold(TONES), abs=0.01)


def test_fewer_tones_than_classes():
    assert otsu_pair(np.full(9, 0.5)) == (0.5, 0.5)
    low, high = otsu_pair(np.r_[0.1, np.full(99_999, 0.9)])
    assert 0.1 < low == high < 0.9
