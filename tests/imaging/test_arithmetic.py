import numpy as np
import pytest

from hsbleed.imaging.arithmetic import log, positive


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("odd", [1, 0, -1, np.nan, np.inf])
@pytest.mark.parametrize("shape", [(1,), (37,), (9, 13), (5, 7, 16)])
def test_both_give_what_numpy_gives(dtype, odd, shape):
    values = np.random.default_rng(0).uniform(0.01, 40, shape).astype(dtype)
    values.flat[-1] = odd
    np.testing.assert_array_equal(positive(values - 20), np.maximum(values - 20, 0), strict=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        for order in "CF":
            np.testing.assert_allclose(log(values.copy(order)), np.log(values), atol=1e-6, strict=True)
