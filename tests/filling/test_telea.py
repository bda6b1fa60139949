import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hsbleed
from hsbleed import Label
from hsbleed.core import tiles
from hsbleed.filling import telea
from hsbleed.simulation import simulate_page


def blobs(shape, seed, size=3):
    """Labels in irregular patches."""
    field = cv2.GaussianBlur(np.random.default_rng(seed).standard_normal(shape), (0, 0), size)
    low, high = np.quantile(field, [0.15, 0.65])
    return np.select([field < low, field > high], [Label.TEXT, Label.BLEED]).astype("u1")


def square_of_bleed(shape, at):
    labels = np.zeros(shape, "u1")
    labels[at] = Label.BLEED
    return labels


@pytest.mark.parametrize("radius", [1, 3, 5])
def test_it_agrees_with_opencv(radius):
    page = simulate_page((160, 200), 1, gray=True).cube.values[..., 0].astype("u2") * 257
    labels = blobs(page.shape, 0)
    mask = labels == Label.BLEED
    theirs = cv2.inpaint(page, mask.view("u1"), radius, cv2.INPAINT_TELEA)[mask].astype(float)
    turned = cv2.inpaint(np.flip(page).copy(), np.flip(mask).astype("u1"), radius, cv2.INPAINT_TELEA)
    ours = hsbleed.fill(page, labels, "telea", radius=radius, feed="all").values[..., 0][mask]
    assert np.corrcoef(ours, theirs)[0, 1] > 0.95
    # OpenCV breaks ties in reading order, so it differs from itself on a page turned upside down.
    assert np.abs(ours - theirs).mean() < 2 * np.abs(np.flip(turned)[mask] - theirs).mean()


@pytest.mark.parametrize("dtype", ["u1", "i2", "u2", "i4", "u4", "i8", "f4", "f8"])
def test_each_band_gets_its_own_paper_in_its_own_precision(dtype):
    top = 0.123456789012345 if dtype[0] == "f" else min(np.iinfo(dtype).max, 2**48)
    clean = np.broadcast_to(np.array([top, top / 3], "f8").astype(dtype), (30, 40, 2))
    labels = square_of_bleed((30, 40), np.s_[:12, 9:21])
    cube = np.where(labels[..., None], 0, clean).astype(dtype)
    filled = hsbleed.fill(cube, labels, "telea")
    assert filled.dtype == dtype
    np.testing.assert_allclose(filled, clean, rtol=10 * np.finfo(dtype).eps if dtype[0] == "f" else 0)


def test_ink_darkens_the_fill_only_as_published():
    page, labels = np.full((40, 40), 200, "u1"), np.zeros((40, 40), "u1")
    page[9:31, 9:31] = 150  # The soft rim, which is labelled paper.
    page[10:30, 10:30], labels[10:30, 10:30] = 20, Label.TEXT
    page[14:26, 14:26], labels[14:26, 14:26] = 120, Label.BLEED
    assert (hsbleed.fill(page, labels, "telea")[14:26, 14:26] == 200).all()
    assert (hsbleed.fill(page, labels, "telea", feed="all")[14:26, 14:26] == 20).all()


def test_a_hole_deeper_than_the_front_marches_follows_the_paper():
    clean = np.tile(np.linspace(0.6, 0.9, 240, dtype="f4"), (200, 1))
    labels = square_of_bleed(clean.shape, np.s_[40:160, 50:190])
    filled = hsbleed.fill(np.where(labels, np.float32(0.1), clean), labels, "telea").values[..., 0]
    assert np.abs(filled - clean).max() < 0.07
    assert filled[100, 150] > filled[100, 90] + 0.02


@pytest.mark.parametrize(("dtype", "gap"), [("f4", np.nan), ("f4", np.inf), ("i2", -9999)])
def test_missing_values_neither_feed_nor_get_filled(dtype, gap):
    labels = square_of_bleed((60, 60), np.s_[20:30, 20:30])
    values = np.where(labels, 50, 200)[..., None].repeat(3, axis=2).astype(dtype)
    values[19, 18:26, 0] = values[24, 24, 0] = values[..., 2] = gap
    values[10:40, 10:40, 1][labels[10:40, 10:40] == 0] = gap  # No paper nearby at all.
    cube = hsbleed.as_cube(values).assign_attrs(ignore_value=-9999)
    filled = hsbleed.fill(cube, labels, "telea").values
    np.testing.assert_allclose(filled, np.where(values == 50, 200, values), rtol=1e-4)


@settings(max_examples=12)
@given(
    seed=st.integers(0, 99), radius=st.integers(1, 4), size=st.sampled_from([1, 4, 25]), gaps=st.booleans()
)
def test_any_block_has_the_values_of_the_whole(seed, radius, size, gaps):
    random = np.random.default_rng(seed)
    cube = random.random((70, 90, 3), "f4")
    cube[30:34, 40:44, 1] = np.nan if gaps else 0.5
    labels = blobs(cube.shape[:2], seed, size)
    whole = hsbleed.fill(cube, labels, "telea", radius=radius).values
    part = tuple(slice(*sorted(random.choice(side + 1, 2, replace=False))) for side in cube.shape)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tiles, "STRIP_VALUES", 2000)
        patch.setattr(tiles, "SQUARE", 8)
        patch.setattr(telea, "MAX_VALUES", 4000)
        patch.setenv("HSBLEED_THREADS", "2")
        assert (
            hsbleed.fill(cube, labels, "telea", radius=radius)[part].values.tobytes() == whole[part].tobytes()
        )


def test_with_nothing_to_feed_it_nothing_changes():
    page = np.arange(20, dtype="u1").reshape(4, 5, 1)
    assert np.array_equal(hsbleed.fill(page, np.full((4, 5), Label.BLEED), "telea"), page)
