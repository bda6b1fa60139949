import math

import numpy as np
import pytest
import xarray as xr

from hsbleed.evaluation import rmse, spectral_angle


def cube(spectra, scale=1.0, **coords):
    coords = {name: ("band", values) for name, values in coords.items()}
    return xr.DataArray([spectra], coords, ("y", "x", "band"), attrs={"reflectance_scale": scale})


def test_the_angle_sees_shape_and_the_rmse_sees_brightness_too():
    clean, restored = cube([[0.5, 0], [0.4, 0.4]]), cube([[0.5, 0.5], [0.8, 0.8]])
    assert spectral_angle(restored, clean) == pytest.approx(22.5)
    second = np.array([[False, True]])
    assert spectral_angle(restored, clean, second) == pytest.approx(0, abs=1e-4)
    assert rmse(restored, clean, second) == pytest.approx(0.4)


def test_bad_bands_and_missing_values_are_left_out():
    clean = cube([[0.5, 0.5, 0.5, 0.5]], good=[True, True, True, False])
    restored = cube([[0.6, 0.6, np.nan, 9]])
    assert rmse(restored, clean) == pytest.approx(0.1)
    assert spectral_angle(restored, clean) == pytest.approx(0, abs=1e-4)


def test_each_cube_is_read_by_its_stated_scale():
    assert rmse(cube([[5000, 2500]], 10000), cube([[0.5, 0.25]])) == pytest.approx(0, abs=1e-6)


def test_raw_counts_share_one_scale():
    assert rmse(np.full((4, 4), 1000, "u2"), np.full((4, 4), 2000, "u2")) == pytest.approx(0.4)


def test_one_band_has_no_angle():
    assert math.isnan(spectral_angle(cube([[0.2]]), cube([[0.5]])))


def test_other_bands_are_refused(refused):
    with refused(
        "the image (1 x 1 x 2)", "against the image (1 x 1 x 1)", "the same lines, samples and bands"
    ):
        rmse(cube([[0.2, 0.3]]), cube([[0.5]]))
