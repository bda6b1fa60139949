import numpy as np
import pytest

from hsbleed import InputError
from hsbleed.registration.warp import MeshWarp


@pytest.mark.parametrize("dtype", ["?", "u1", "i2", "i4", "f2", "f4", "f8"])
@pytest.mark.parametrize("nearest", [False, True])
def test_a_shift_moves_values_of_any_type_unchanged_across_tiles(dtype, nearest):
    plane = np.random.default_rng(0).integers(0, 3, (530, 600)).astype(dtype)
    warp = MeshWarp(lambda points: points + np.array([7, -3]), plane.shape, plane.shape)
    expected = np.ones_like(plane)
    expected[3:, :-7] = plane[:-3, 7:]
    np.testing.assert_array_equal(warp(plane, nearest=nearest, outside=1), expected, strict=True)


def test_sides_beyond_the_limit_of_opencv_are_warped():
    plane = np.random.default_rng(0).integers(0, 255, (3, 40_000), "u1")
    warp = MeshWarp(lambda points: points * [-1, 1] + [39_999, 0], plane.shape, plane.shape)
    np.testing.assert_array_equal(warp(plane), plane[:, ::-1])


def test_a_hairline_survives_a_reduction():
    plane = np.zeros((30, 90), "f4")
    plane[:, 39] = 1
    assert MeshWarp(lambda points: 3 * points + 1, (10, 30), plane.shape)(plane)[5].sum() == pytest.approx(
        1 / 3, 0.3
    )


def test_a_plane_of_the_wrong_side_is_refused():
    with pytest.raises(InputError, match=r"\(4, 5\), not \(2, 3\)"):
        MeshWarp(lambda points: points, (2, 3), (4, 5))(np.zeros((2, 3)))
