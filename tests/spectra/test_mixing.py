import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hsbleed import as_cube
from hsbleed.spectra.mixing import mixed


def group_weights(rng, bands, groups, faulty):
    """Runs of neighbouring bands, of uneven lengths, which skip the `faulty` ones."""
    weights = np.zeros((groups, bands))
    sound = np.delete(np.arange(bands), rng.choice(bands, faulty, replace=False))
    for row, members in zip(weights, np.array_split(sound, groups), strict=True):
        row[members] = rng.uniform(0.5, 1, len(members))
    return (weights / weights.sum(axis=1, keepdims=True))[:: rng.choice([1, -1])]


@pytest.mark.parametrize(
    ("bands", "groups", "faulty"), [(3, 3, 0), (3, 1, 0), (4, 2, 1), (8, 8, 0), (160, 16, 0), (101, 16, 7)]
)
@given(seed=st.integers(0, 99), height=st.integers(1, 9), width=st.integers(1, 40))
def test_sums_are_those_of_a_plain_product_in_any_layout_and_part(bands, groups, faulty, seed, height, width):
    rng = np.random.default_rng(seed)
    values, weights = rng.random((height, width, bands), "f4"), group_weights(rng, bands, groups, faulty)
    cube, by_line = (
        as_cube(each).assign_attrs(reflectance_scale=1.0)
        for each in (values, values.swapaxes(1, 2).copy().swapaxes(1, 2))
    )
    sums = mixed(cube, weights)
    np.testing.assert_allclose(sums, values @ weights.T, atol=1e-5)
    assert np.array_equal(mixed(by_line, weights), sums)
    assert np.array_equal(mixed(cube[height // 2 :], weights), sums[height // 2 :])
