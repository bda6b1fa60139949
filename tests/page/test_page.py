import cv2
import numpy as np
import pytest

from hsbleed.imaging.interpolation import spread
from hsbleed.page.paper import density, paper_level
from hsbleed.page.writing import measure_writing


def ruled(width, ink=0.3):
    paper = np.tile(np.linspace(0.9, 0.5, 600, dtype="f4"), (400, 1))
    strokes = (np.arange(600) % (5 * width) < width) & (np.arange(400)[:, None] % (12 * width) < 8 * width)
    return cv2.GaussianBlur(np.where(strokes, ink * paper, paper), (0, 0), 0.5), paper


@pytest.mark.parametrize("width", [3, 7, 21])
@pytest.mark.parametrize("exposure", [1, 0.1])
def test_strokes_are_measured_at_any_resolution_and_exposure(width, exposure):
    writing = measure_writing(ruled(width)[0] * np.float32(exposure))
    assert writing.stroke == pytest.approx(width, rel=0.25)
    assert writing.ink == pytest.approx(-np.log(0.3), rel=0.25)


def test_the_paper_level_follows_uneven_light_under_the_strokes():
    page, paper = ruled(5)
    level = paper_level(page, 5)
    assert np.abs(level / paper - 1)[:, 30:-30].max() < 0.03
    assert np.abs(density(paper, level))[:, 30:-30].max() < 0.03


def test_spreading_bridges_gaps_and_ignores_what_has_no_weight():
    truth = np.tile(np.linspace(1, 2, 60, dtype="f4"), (40, 1))
    values, weights = truth.copy(), np.ones_like(truth)
    values[10:30, 20:40], weights[10:30, 20:40], values[0, 0] = 99, 0, np.nan
    assert np.abs(spread(values, weights) - truth).max() < 0.08
    assert np.isnan(spread(values, 0 * weights)).all()
