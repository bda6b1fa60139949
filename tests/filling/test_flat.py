import numpy as np
import pytest

import hsbleed
from hsbleed import Label

LABELS = np.array([[Label.PAPER, Label.PAPER, Label.TEXT, Label.BLEED]] * 2)
CUBE = np.array([[[200, 100], [220, 120], [10, 20], [90, 50]]] * 2)


@pytest.mark.parametrize(("feed", "ground"), [("paper", [210, 110]), ("all", [170, 90])])
@pytest.mark.parametrize("dtype", ["u1", "i2", "f4"])
def test_all_but_the_text_becomes_the_mean(feed, ground, dtype):
    filled = hsbleed.fill(CUBE.astype(dtype), LABELS, "flat", feed=feed)
    assert filled.dtype == dtype
    assert filled.values.tolist() == [[ground, ground, [10, 20], ground]] * 2


def test_missing_values_neither_count_nor_get_filled():
    cube = CUBE.astype("f4")
    cube[:, 1, 0] = np.nan
    np.testing.assert_array_equal(hsbleed.fill(cube, LABELS, "flat")[0, :, 0], [200, np.nan, 10, 200])


def test_a_page_of_text_alone_is_unchanged():
    assert np.array_equal(hsbleed.fill(CUBE, np.full((2, 4), Label.TEXT), "flat"), CUBE)
