import cv2
import numpy as np
import pytest

import hsbleed
from hsbleed import Label
from hsbleed.core import tiles

SHAPE = (160, 240)


def shaded_paper(bands=3, noise=0.015):
    """Paper that darkens from left to right, with a ghost and black strokes that touch."""
    random = np.random.default_rng(0)
    colour = np.linspace(0.8, 0.6, SHAPE[1])[:, None] * np.linspace(1, 0.8, bands)
    clean = (colour * random.normal(1, noise, (*SHAPE, 1))).astype("f4")
    labels = np.zeros(SHAPE, "u1")
    labels[50:110, 40:200] = Label.BLEED
    text = np.zeros(SHAPE, bool)
    text[20:50, 30:210] = np.arange(180) % 15 < 5
    labels[text], clean[text] = Label.TEXT, 0.05
    ghost = np.zeros(SHAPE, "f4")
    ghost[60:100, 50:190] = 1
    return clean, cv2.GaussianBlur(ghost, (0, 0), 3)[..., None], labels


@pytest.mark.parametrize(
    ("dtype", "scale"), [("u1", 255), ("u2", 65535), ("i2", 10000), ("f4", 1), ("f8", 1)]
)
@pytest.mark.parametrize("bands", [1, 3, 20])
def test_a_deep_ghost_becomes_the_local_paper_with_its_grain(dtype, scale, bands):
    clean, ghost, labels = shaded_paper(bands)
    filled = hsbleed.fill((clean * np.exp(-ghost) * scale).astype(dtype), labels).values / scale
    for columns in slice(50, 90), slice(150, 190):
        found, truth = filled[55:105, columns], clean[55:105, columns]
        assert found.mean(axis=(0, 1)) == pytest.approx(truth.mean(axis=(0, 1)), abs=0.012)
        assert np.diff(found, axis=0).std() == pytest.approx(np.diff(truth, axis=0).std(), rel=0.3)


def test_the_real_grain_is_recovered_under_a_faint_ghost():
    clean, ghost, labels = shaded_paper()
    filled = hsbleed.fill(clean * np.exp(-0.05 * ghost), labels).values
    found, truth = (np.diff(image[55:105, 45:195, 0], axis=0).ravel() for image in (filled, clean))
    assert np.corrcoef(found, truth)[0, 1] > 0.9
    assert (filled - clean)[60:100, 50:190].mean() == pytest.approx(0, abs=0.007)


def test_dark_backing_and_unlabelled_marks_do_not_feed_the_fill():
    clean, ghost, labels = shaded_paper()
    page = clean * np.exp(-ghost)
    page[112:] = 0.05
    page[50:110, 201:204] = 0.3
    filled = hsbleed.fill(page, labels).values
    assert (filled - clean)[95:110, 170:200].mean() == pytest.approx(0, abs=0.025)


def test_any_part_reads_the_same_as_the_whole(monkeypatch):
    clean, ghost, labels = shaded_paper(6)
    page = clean * np.exp(-0.3 * ghost)
    whole = hsbleed.fill(page, labels).values
    monkeypatch.setattr(tiles, "STRIP_VALUES", 9000)
    lazy = hsbleed.fill(page, labels)
    assert np.array_equal(lazy[61:77, 45:120, 2:5], whole[61:77, 45:120, 2:5])
    assert np.array_equal(lazy, whole)


def test_the_marker_of_missing_data_is_neither_used_nor_filled():
    clean, ghost, labels = shaded_paper()
    values = (clean * np.exp(-ghost) * 10000).astype("i2")
    values[70:74, :, 1] = -9999
    cube = hsbleed.as_cube(values).assign_attrs(ignore_value=-9999, reflectance_scale=10000)
    filled = hsbleed.fill(cube, labels).values
    assert np.array_equal(filled == -9999, values == -9999)
    assert np.abs(filled[60:70, 50:190] / 10000 - clean[60:70, 50:190]).max() < 0.1


def test_a_crowded_page_is_filled_from_its_bright_paper_and_not_from_halos():
    y, x = np.indices((240, 360))
    # The lines wave, since a straight band along the edge would be taken for backing.
    y = y + np.rint(8 * np.sin(x / 30)).astype(int)
    labels = np.full(y.shape, Label.BLEED, "u1")
    page = 0.8 * np.random.default_rng(0).normal(1, 0.005, y.shape)
    halo, bare = y % 40 < 22, (y % 40 > 26) & (y % 40 < 33) & (x % 40 < 7)
    page[halo] *= 0.75
    page[~halo & ~bare] *= 0.96
    labels[halo | bare] = Label.PAPER
    text = (abs(y % 40 - 11) < 4) & (x % 24 < 6)
    labels[text], page[text] = Label.TEXT, 0.1
    filled = hsbleed.fill(page.astype("f4"), labels).values
    assert filled[y % 40 == 31].mean() == pytest.approx(0.8, abs=0.015)


def test_a_soft_mark_that_stays_gains_no_crisp_edge():
    clean, _, labels = shaded_paper(noise=0.002)
    y, x = np.indices(SHAPE)
    distance = np.hypot(y - 80, x - 120)
    page = clean * np.exp(-0.4 * np.exp(-((distance / 16) ** 2)))[..., None].astype("f4")
    labels[distance < 10] = Label.PAPER
    filled = hsbleed.fill(page, labels).values
    step = (page - filled)[(distance >= 10) & (distance < 11)].mean()
    assert abs(step) < 0.4 * (clean - page)[(distance >= 10) & (distance < 11)].mean()
    assert (filled - clean)[(distance > 18) & (distance < 25)].mean() == pytest.approx(0, abs=0.01)


def test_writing_without_a_halo_gets_no_glow():
    text = np.zeros(SHAPE, "f4")
    text[10:150] = (np.arange(SHAPE[1]) % 24 < 6) & (np.arange(140)[:, None] % 35 < 22)
    # The ink has spread in the upper part only, and the faint ghost lies in the lower part.
    halo = cv2.GaussianBlur(text, (0, 0), 3) * (np.arange(SHAPE[0]) < 105)[:, None]
    labels = np.where(text, Label.TEXT, Label.PAPER).astype("u1")
    labels[112:][text[112:] == 0] = Label.BLEED
    light = 220 * (1 - 0.8 * np.maximum(text, halo)) * np.where(labels == Label.BLEED, 0.99, 1)
    page = (light + np.random.default_rng(0).normal(0, 1.5, SHAPE)).round().astype("u1")
    change = hsbleed.fill(page, labels).values[..., 0].astype(int) - page
    beside_text = (cv2.dilate(text, np.ones((5, 5))) > 0) & (labels == Label.BLEED)
    assert change[beside_text].mean() > -1
    assert change.min() >= -8
