import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hsbleed
from hsbleed.core import tiles
from hsbleed.evaluation import agreement, binarize
from hsbleed.io.masks import write_labels, write_picture
from hsbleed.simulation import simulate_page


def drd_by_definition(found, truth):
    offsets = [(dy, dx) for dy in range(-2, 3) for dx in range(-2, 3) if dy or dx]
    height, width = truth.shape
    distortion = sum(
        (truth[y + dy, x + dx] != found[y, x]) / math.hypot(dy, dx)
        for y, x in np.argwhere(found != truth)
        for dy, dx in offsets
        if 0 <= y + dy < height and 0 <= x + dx < width
    )
    blocks = [truth[y : y + 8, x : x + 8] for y in range(0, height - 7, 8) for x in range(0, width - 7, 8)]
    mixed = sum(0 < block.sum() < 64 for block in blocks)
    return distortion / sum(1 / math.hypot(*offset) for offset in offsets) / mixed


def test_each_error_is_a_share_of_its_own_region():
    truth, found = np.zeros((2, 10, 10), bool)
    truth[:2], found[1:4] = True, True
    scores = hsbleed.score(found, truth)
    assert (scores.precision, scores.recall, scores.f_measure) == pytest.approx((100 / 3, 50, 40))
    assert (scores.fg_error, scores.bg_error, scores.tot_error) == (0.5, 0.25, 0.3)
    assert scores.psnr == pytest.approx(5.2288, abs=1e-4)


@given(st.integers(0, 999), st.integers(8, 27), st.integers(8, 27))
def test_drd_follows_its_definition_in_strips_of_any_size(seed, height, width):
    found, truth = np.random.default_rng(seed).random((2, height, width)) < 0.3
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tiles, "STRIP_VALUES", width * (1 + seed % 8))
        assert hsbleed.score(found, truth).drd == pytest.approx(drd_by_definition(found, truth), rel=1e-5)


def test_labels_masks_and_files_mean_the_same(tmp_path):
    labels = np.random.default_rng(0).integers(0, 3, (20, 30), "u1")
    write_labels(tmp_path / "labels.png", labels)
    write_picture(tmp_path / "text.png", np.where(labels == 1, 0, 255).astype("u1"))
    for found in labels, tmp_path / "labels.png", str(tmp_path / "text.png"):
        scores = hsbleed.score(found, labels == 1)
        assert (scores.f_measure, scores.psnr, scores.drd) == (100, math.inf, 0)


def test_pages_without_text():
    blank, written = np.zeros((9, 9), bool), np.eye(9, dtype=bool)
    assert hsbleed.score(blank, blank).f_measure == 100
    assert hsbleed.score(blank, written).precision == hsbleed.score(written, blank).f_measure == 0


def test_masks_of_different_sizes_are_refused(refused):
    with refused("The mask is 7 x 7", "the page is 5 x 5", "at full size"):
        hsbleed.score(np.eye(5, dtype=bool), np.eye(7, dtype=bool))


def test_agreement_is_the_f_measure_of_each_pair():
    table = agreement({"a": np.array([[1, 1, 0]]), "b": np.array([[1, 2, 1]]), "c": np.array([[0, 0, 1]])})
    assert table.round().to_numpy().tolist() == [[100, 50, 0], [50, 100, 67], [0, 67, 100]]


def test_binarize_finds_the_text_of_a_clean_page():
    page = simulate_page((140, 200))
    clean, untreated = (hsbleed.score(binarize(cube), page.text) for cube in (page.clean, page.cube))
    assert clean.f_measure > 85
    assert clean.bg_error < untreated.bg_error


def test_scores_match_the_dibco_tool(real_data):
    folder = real_data / "metrics"
    cases = pd.read_csv(folder / "expected.tsv", sep="\t")
    assert len(cases)
    for case, *expected in cases.itertuples(index=False):
        got = hsbleed.score(folder / f"{case}.bin.png", folder / f"{case}.gt.png")
        assert [got.f_measure, got.psnr, got.drd, got.recall, got.precision] == pytest.approx(
            expected, abs=0.01
        )
