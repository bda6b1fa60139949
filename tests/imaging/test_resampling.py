import numpy as np
import pytest

from hsbleed.core.tiles import squares
from hsbleed.imaging.resampling import upsample, upsample_part


@pytest.mark.parametrize("seed", range(10))
def test_the_parts_of_an_upsampled_plane_are_those_of_the_whole(seed):
    rng = np.random.default_rng(seed)
    plane = rng.random(rng.integers(1, 30, 2), "f4")
    shape = tuple((plane.shape * rng.uniform(1, 9, 2)).astype(int))
    whole = upsample(plane, shape)
    for at in squares(shape, 37):
        # OpenCV 4 warps to a thirty-second of a pixel.
        np.testing.assert_allclose(upsample_part(plane, shape, at), whole[at], atol=0.04)


def test_a_part_of_a_scroll_too_long_for_opencv_to_warp():
    ramp = np.arange(40_000, dtype="f4")[:, None].repeat(2, axis=1)
    part = upsample_part(ramp, (120_000, 6), np.s_[119_000:119_003, :])
    np.testing.assert_allclose(part[:, 0], (np.arange(119_000, 119_003) - 1) / 3, atol=0.04)
