"""Truth that covers only part of a page."""

from dataclasses import asdict

import numpy as np
import pytest
from PIL import Image

import hsbleed
from hsbleed import InputWarning, score
from hsbleed.evaluation import ghost_left, ink_kept
from hsbleed.simulation import simulate_page

PATCH = np.s_[20:110, 30:170]


@pytest.fixture(scope="module")
def page():
    return simulate_page((140, 220), gray=True)


@pytest.fixture(scope="module")
def found(page):
    return hsbleed.segment(page.cube, method="otsu").values == hsbleed.Label.TEXT


def patch_of(text, hidden=0):
    picture = np.full((*text.shape, 4), (hidden, 0, 90, 0), "u1")
    picture[PATCH] = np.where(text[PATCH][..., None], (0, 0, 0, 255), 255)
    return picture


@pytest.mark.parametrize("hidden", [0, 255])
def test_a_patch_scores_as_if_it_were_cut_out(page, found, tmp_path, hidden):
    Image.fromarray(picture := patch_of(page.text, hidden)).save(tmp_path / "truth.png")
    expected = asdict(score(found[PATCH], page.text[PATCH]))
    assert asdict(score(found, tmp_path / "truth.png")) == expected
    assert asdict(score(found, page.text, where=picture[..., 3] > 0)) == expected
    row = hsbleed.compare(page.cube, truth=tmp_path / "truth.png", methods=["otsu"]).iloc[0]
    assert row[list(expected)].to_dict() == expected


def test_what_happens_outside_the_patch_is_not_measured(page):
    restored = np.full(page.cube.shape, np.median(page.cube), "u1")
    restored[PATCH] = page.cube[PATCH]
    assert ink_kept(restored, page.cube, patch_of(page.text)) == 100
    assert ghost_left(restored, page.cube, patch_of(page.text)) > 90
    assert ink_kept(restored, page.cube, page.text) < 70


@pytest.mark.parametrize("ground", ["transparent", "white", "page", "labels"])
def test_markup_is_truth_under_its_strokes(page, found, ground):
    labels = np.full(page.text.shape, 255, "u1")
    labels[::9] = page.labels[::9]
    drawn = labels != 255
    picture = np.full((*labels.shape, 3), page.cube.values if ground == "page" else 255, "u1")
    picture[drawn] = 255 * np.eye(3, dtype="u1")[[2, 0, 1]][labels[drawn]]
    markup = {"labels": labels, "transparent": np.dstack([picture, drawn * np.uint8(255)])}.get(
        ground, picture
    )
    scores = score(found, markup)
    assert scores.tot_error == pytest.approx((found != page.text)[drawn].mean())
    assert scores.f_measure_low < scores.f_measure < scores.f_measure_high


def test_a_mask_in_one_colour_is_still_a_whole_mask(page, found):
    red = np.where(page.text[..., None], (255, 0, 0), 255).astype("u1")
    assert score(found, red) == score(found, page.text)


def test_truth_that_cannot_score_is_named(page, found, refused):
    layer = np.zeros((*found.shape, 4), "u1")
    with refused("The mask", "wholly transparent", "Paint text black"):
        score(found, layer)
    with refused("where", "holds no pixel", "mark in it"):
        score(found, page.text, where=np.zeros_like(found))
    layer[page.text, 3] = 255
    with pytest.warns(InputWarning, match="false text costs nothing"):
        assert score(found, layer).precision == 100
    assert np.isnan(score(found[40:52, 40:52], page.text[40:52, 40:52]).f_measure_low)
