import numpy as np
import pytest
from scipy import signal
from skimage.restoration import denoise_tv_chambolle

from hsbleed.core import tiles
from hsbleed.imaging.filters import non_local_means, wiener
from hsbleed.imaging.total_variation import total_variation

CLEAN = np.tile(np.repeat(np.float32([190, 40, 190]), [12, 6, 12]), (40, 10))
NOISY = (CLEAN + np.random.default_rng(0).normal(0, 8, CLEAN.shape)).astype("f4")


def test_total_variation_reaches_the_optimum_that_scikit_image_finds():
    part = NOISY[:, :60]
    optimum = denoise_tv_chambolle(part.astype("f8"), 20, eps=0, max_num_iter=2000)
    assert np.abs(total_variation(part, 20) - optimum).mean() < 0.5


def test_the_wiener_filter_is_that_of_scipy_away_from_the_border():
    ours, theirs = wiener(NOISY), signal.wiener(NOISY.astype("f8") - 190) + 190
    np.testing.assert_allclose(ours[1:-1, 1:-1], theirs[1:-1, 1:-1], atol=1)


def test_non_local_means_removes_noise_and_keeps_edges():
    error = non_local_means(NOISY, 4, 3, 10) - CLEAN
    assert error.std() < 3
    assert np.abs(error.mean(axis=0)).max() < 5


@pytest.mark.parametrize(
    "smooth",
    [wiener, lambda plane: total_variation(plane, 20), lambda plane: non_local_means(plane, 4, 3, 10)],
)
def test_tiles_leave_no_seams(smooth, monkeypatch):
    whole = smooth(NOISY)
    monkeypatch.setattr(tiles, "SQUARE", 32)
    np.testing.assert_allclose(smooth(NOISY), whole, atol=1e-4)
