"""`auto` says what it did, and when to look."""

import json

import cv2
import numpy as np
import pytest
from PIL import Image

import hsbleed
from hsbleed import InputWarning, Label
from hsbleed.core.densities import Densities
from hsbleed.page import measure
from hsbleed.segmentation.auto import review
from hsbleed.segmentation.auto.probabilities import Probabilities
from hsbleed.simulation import simulate_page


@pytest.fixture(scope="module")
def page():
    return simulate_page((256, 384), 1, dpi=250)


def test_a_page_without_strokes_is_left_alone_with_a_warning():
    blank = np.random.default_rng(0).normal(200, 2, (128, 160)).astype("u1")
    with pytest.warns(InputWarning, match="No strokes could be measured"):
        assert not hsbleed.restore(blank).removed.values.any()


def test_the_place_to_check_is_where_likely_writing_was_lifted(page):
    text, lifted = np.full(page.text.shape, 0.001), np.ones(page.text.shape, "f4")
    text[200:220, 40:70] = text[30:50, 300:330] = 0.15
    lifted[:100] = 0
    labels = np.full(text.shape, Label.BLEED, "u1")
    text = Probabilities.of(text)
    first, *others = review.account_of(measure(page.cube), text, labels, Densities.of(lifted))[
        "places_to_check"
    ]
    assert first["x"] <= 55 < first["x"] + first["width"]
    assert first["y"] <= 210 < first["y"] + first["height"]
    assert first["pixels"] == pytest.approx(review.calibrated(0.15) * 600, rel=0.25)
    assert all(other["y"] + other["height"] > 100 and other["pixels"] < 40 for other in others)


def test_confidence_is_about_the_chance_of_being_right_on_a_real_unseen_page(real_data):
    path = real_data / "pages" / "bleed" / "2017-H15.png"
    result = hsbleed.restore(path)
    right = (result.labels.values == Label.TEXT) == (cv2.imread(str(path.with_suffix(".gt.png")), 0) < 128)
    chance = (1 + result.confidence.values) / 2
    for low, high in (0.5, 0.7), (0.7, 0.9), (0.9, 1):
        among = (chance > low) & (chance <= high)
        assert right[among].mean() == pytest.approx(chance[among].mean(), abs=0.1)


def test_the_command_says_what_it_used_and_saves_the_layer_mirrored(page, hsbleed_command, tmp_path):
    hsbleed.save_cube(page.cube, tmp_path / "page.png")
    said = hsbleed_command("restore", "page.png", "-o", "out", "--save-removed").stderr
    record = json.loads((tmp_path / "out" / "page.json").read_text())
    assert "page: no verso, " in said
    share = record["findings"]["lifted_share"]
    assert share == pytest.approx(record["pixels"]["bleed"] / page.text.size, abs=1e-4)
    assert f"from {share:.1%} of the leaf" in said
    picture = np.asarray(Image.open(tmp_path / "out" / "page.removed.png"))
    assert (picture.min(), picture.max()) == (0, 255)
    assert np.corrcoef(picture[:, ::-1][~page.text], page.ghost[~page.text])[0, 1] < -0.85

    hsbleed_command("restore", "--from-record", "out/page.json", "-o", "again")
    assert np.array_equal(Image.open(tmp_path / "again" / "page.removed.png"), picture)
    hsbleed_command("restore", "page.png", "-o", "out", "--overwrite")
    assert not (tmp_path / "out" / "page.removed.png").exists()


def test_the_layer_of_a_mirrored_scan_reads_forwards_too(page, tmp_path):
    hsbleed.restore(page.cube.values[:, ::-1], mirror_image=True).save(
        tmp_path, name="page", save_removed=True
    )
    picture = np.asarray(Image.open(tmp_path / "page.removed.png"))
    assert np.corrcoef(picture[:, ::-1][~page.text], page.ghost[~page.text])[0, 1] < -0.85


def test_a_sharp_mark_is_listed_though_the_network_was_sure_of_it():
    marks = np.zeros((3, 300, 400), "u1")
    for plane, rows in zip(marks, ((30, 60, 90), (150, 175), (250, 275)), strict=True):
        for row in rows:
            cv2.putText(plane, "minimum wages among women", (5, row), 0, 0.9, 1, 2)
    ink, sharp, soft = (
        depth * cv2.GaussianBlur(plane.astype("f4"), (0, 0), blur)
        for plane, depth, blur in zip(marks, (1.2, 0.5, 0.8), (0.8, 0.7, 2), strict=True)
    )
    page = measure(hsbleed.as_cube(0.8 * np.exp(-ink - sharp - soft)))
    labels = np.select([ink > 0.4, sharp + soft > 0.01], [Label.TEXT, Label.BLEED]).astype("u1")
    given = page, Probabilities.of(np.full(labels.shape, 0.001)), labels, Densities.of(sharp + soft)
    places = review.account_of(*given)["places_to_check"]
    assert places
    assert all(place["y"] < 175 and place["y"] + place["height"] > 135 for place in places)
    assert not review.account_of(*given, used_verso=True)["places_to_check"]
