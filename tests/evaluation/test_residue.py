import math

import cv2
import numpy as np
import pytest

import hsbleed
from hsbleed.evaluation import ghost_left, ink_kept, pixels_changed
from hsbleed.simulation import simulate_page


@pytest.fixture(scope="module")
def page():
    return simulate_page((240, 320), severity=0.3, stains=0)


@pytest.mark.parametrize("with_truth", [True, False])
@pytest.mark.parametrize("share", [0, 0.5, 1])
def test_ghost_left_is_the_share_that_was_left(page, share, with_truth):
    restored = (share * page.cube + (1 - share) * page.clean).round().astype("u1")
    left = ghost_left(restored, page.cube, page.text if with_truth else None)
    assert left == pytest.approx(100 * share, abs=8)


def test_the_ghost_of_a_crowded_page_is_found(page):
    text = np.asarray(page.text)
    ghosts = (np.roll(text[:, ::-1], shift, axis=0).astype("f4") for shift in (20, 35))
    clean = np.where(text, 0.2, 0.8).astype("f4")
    crowded = clean * np.exp(-0.5 * cv2.GaussianBlur(sum(ghosts), (0, 0), 2))
    assert ghost_left((crowded + clean) / 2, crowded, text) == pytest.approx(50, abs=3)


def test_a_blanked_page_has_no_ghost_but_no_ink_either(page):
    blank = np.full(page.cube.shape, 220, "u1")
    assert ghost_left(blank, page.cube) == pytest.approx(0, abs=0.1)
    assert ink_kept(blank, page.cube) == 0
    assert ink_kept(page.clean, page.cube) > 95


@pytest.mark.parametrize("margin", [15, 40])
def test_dark_backing_passes_for_neither_ink_nor_paper(page, margin):
    half = (0.5 * page.cube + 0.5 * page.clean).round().astype("u1")
    original, half, blank = (
        np.pad(image, [(margin, margin), (margin, margin), (0, 0)], constant_values=20)
        for image in (page.cube, half, np.full_like(half, 220))
    )
    assert ghost_left(half, original) == pytest.approx(50, abs=8)
    assert ink_kept(blank, original) == 0


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (30, 30)])
def test_a_uniform_page_has_nothing_to_measure(shape):
    page = np.full(shape, 200, "u1")
    assert math.isnan(ghost_left(page, page))
    assert math.isnan(ink_kept(page, page))


def test_a_pixel_changes_with_any_band_and_a_gap_does_not():
    before = np.full((2, 2, 5), 0.5)
    before[0, 0] = np.nan
    after = before.copy()
    after[1, 1, 3] = 0.6
    assert pixels_changed(after, before) == 25


def test_without_truth_the_loss_of_rims_and_hairlines_is_seen(page):
    broken, whole = (hsbleed.restore(page.cube, method=name).restored for name in ("kmeans", "sauvola"))
    assert ink_kept(broken, page.cube, page.text) < 95
    assert ink_kept(broken, page.cube) < ink_kept(whole, page.cube) - 0.5
