import numpy as np
import pytest
import xarray as xr

from hsbleed import InputError, InputWarning, reflectance, select_band
from hsbleed.page import measure
from hsbleed.page.ranking import rank_bands

# The reflectance of ink, bleed-through and paper in each band.
TONES = {
    450: (0.10, 0.15, 0.8),  # The bleed-through looks like ink,
    550: (0.10, 0.30, 0.8),
    650: (0.10, 0.55, 0.8),
    750: (0.50, 0.79, 0.8),  # like paper,
    850: (0.78, 0.79, 0.8),  # and here the ink has vanished.
}


@pytest.fixture
def cube():
    classes = np.tile(np.repeat([2, 0, 2, 1], [10, 4, 10, 6]), (60, 4))
    values = np.array(list(TONES.values())).T[classes] + np.random.default_rng(0).normal(
        0, 0.01, (60, 120, 5)
    )
    return xr.DataArray(values.astype("f4"), {"wavelength": ("band", list(TONES))}, ("y", "x", "band"))


def test_the_band_that_parts_all_three_classes_is_chosen(cube):
    band = select_band(cube)
    assert (band.dims, int(band.band), float(band.wavelength)) == (("y", "x"), 2, 650)


@pytest.mark.parametrize("fault", ["bad", "dead", "gaps", "noisy", "saturated"])
def test_a_faulty_band_is_passed_over(cube, fault):
    best = cube.values[..., 2]
    if fault == "bad":
        cube = cube.assign_coords(good=("band", np.arange(5) != 2))
    else:
        best[:] = {
            "dead": 0,
            "gaps": np.where(np.arange(120) < 50, np.nan, best),
            "noisy": best + np.random.default_rng(1).normal(0, 0.6, best.shape),
            "saturated": np.minimum(best, 0.7),
        }[fault]
    page = measure(cube)
    assert rank_bands(page).faults == ["", "", fault, "", ""]
    assert page.bands.usable.tolist() == [0, 1, 3, 4]
    assert int(select_band(cube).band) == 1


def test_a_band_by_wavelength_index_or_range(cube):
    assert np.array_equal(select_band(cube, 727.6), cube[..., 3])
    assert np.array_equal(select_band(cube, index=0), cube[..., 0])
    np.testing.assert_allclose(select_band(cube, (500, 650)), cube[..., 1:3].mean("band"), atol=1e-6)


def test_a_band_of_raw_counts_is_scaled_as_its_cube_is(cube):
    counts = (cube * np.array([500, 1000, 2000, 3000, 4000])).astype("u2")
    np.testing.assert_allclose(
        reflectance(select_band(counts, index=0)), reflectance(counts)[..., 0], rtol=1e-5
    )


def test_a_bad_band_gives_way_to_its_neighbour_with_a_warning(cube):
    with pytest.warns(InputWarning, match="750 nm"):
        assert int(select_band(cube.assign_coords(good=("band", np.arange(5) != 2)), 660).band) == 3


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"wavelength": 0.7276}, "from 450 to 850 nm"),
        ({"wavelength": "red"}, "a number of nm"),
        ({"wavelength": (560, 600)}, "no good band"),
        ({"index": 5}, "from 0 to 4"),
        ({"wavelength": 450, "index": 3}, "give one of them"),
    ],
)
def test_a_band_that_is_not_there_is_refused(cube, choice, message):
    with pytest.raises(InputError, match=message):
        select_band(cube, **choice)


def test_a_wavelength_needs_wavelengths(cube):
    with pytest.raises(InputError, match="wavelengths="):
        select_band(cube.values, 650)
