from itertools import permutations

import numpy as np
import pytest
import spectral
import xarray as xr

from hsbleed import InputError, InputWarning, as_cube, open_cube, reflectance


@pytest.mark.parametrize(
    "names", [("y", "x", "band"), ("Lines", "samples", "wavelength"), ("row", "col", "z")]
)
@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_named_dimensions_come_in_any_order(values, names, order):
    image = xr.DataArray(values, {"wavelength": (names[2], [0.4, 0.5, 0.6, 0.7])}, names)
    cube = as_cube(image.transpose(*(names[axis] for axis in order)))
    assert (cube.dims, cube["wavelength"].values.tolist()) == (("y", "x", "band"), [400, 500, 600, 700])
    np.testing.assert_array_equal(cube, values)
    assert as_cube(cube) is cube


def test_a_band_keeps_its_description(write_envi, values):
    cube = open_cube(write_envi(values, "data gain values = {1,2,3,4}\nreflectance scale factor = 9000"))
    np.testing.assert_allclose(reflectance(cube.isel(band=2).T), values[..., 2] / 3000, rtol=1e-6)


@pytest.mark.parametrize(("given", "kept"), [(">u2", "u2"), ("f2", "f4"), ("?", "u1")])
def test_awkward_types_become_plain_ones(given, kept):
    cube = as_cube(np.eye(2).astype(given))
    assert cube.values.dtype == np.dtype(kept)
    assert cube.values.ravel().tolist() == [255 if given == "?" else 1, 0, 0, 255 if given == "?" else 1]


def test_a_scale_factor_left_over_from_arithmetic_is_not_applied_again(values):
    divided = as_cube(values / 5000).assign_attrs(reflectance_scale=5000)
    with pytest.warns(InputWarning, match="not applied again"):
        np.testing.assert_allclose(reflectance(divided), values / 5000, rtol=1e-6)
    undivided = as_cube(values.astype("f4")).assign_attrs(reflectance_scale=5000)
    np.testing.assert_allclose(reflectance(undivided), values / 5000, rtol=1e-6)


def test_masked_values_are_missing():
    assert np.isnan(as_cube(np.ma.masked_equal([[1, 2]], 2)).values).ravel().tolist() == [False, True]


def test_spy_images_are_scaled_once_and_not_misread(write_envi, values):
    extra = "reflectance scale factor = 5000\nwavelength = {400, 500, 600, 700}"
    misread = spectral.envi.open(str(write_envi(values, extra, edit=lambda text: text.replace("bil", "Bil"))))
    loaded = spectral.envi.open(str(write_envi(values, extra, name="plain"))).load()
    for image in misread, loaded:
        np.testing.assert_allclose(reflectance(image), values / 5000, rtol=1e-6)
        assert as_cube(image)["wavelength"].values.tolist() == [400, 500, 600, 700]


@pytest.mark.parametrize(
    ("image", "cause"),
    [
        (None, "not an image"),
        (np.zeros(5), "not an image"),
        (np.zeros((0, 3)), "empty"),
        (np.zeros((2, 2), complex), "complex"),
        (np.full((2, 2), "a"), "numbers"),
        (np.broadcast_to(np.uint8(0), (50_000, 50_000)), "too large"),
        (xr.DataArray(np.zeros((2, 3, 4)), dims=("a", "b", "y")), "Name them"),
        (xr.DataArray(np.zeros((2, 3)), dims=("y", "band")), "Name them"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_image_is_refused(image, cause):
    with pytest.raises(InputError, match=cause):
        as_cube(image)


@pytest.mark.parametrize("interleave", ["bsq", "bil", "bip"])
def test_any_part_of_a_spy_image_is_that_part_of_its_file(write_envi, values, interleave):
    extra = "reflectance scale factor = 5000\nwavelength = {400, 500, 600, 700}\nbbl = {1, 0, 1, 1}"
    header = write_envi(values, f"{extra}\ndata ignore value = {values[2, 1, 1]}", interleave=interleave)
    image, part = spectral.envi.open(str(header)), np.s_[2:5, 1:4, 3:0:-2]
    subimage = spectral.io.spyfile.SubImage(image, (2, 5), (1, 4))
    for given in (
        image.load()[part],
        image.load(scale=False)[part],
        image.load()[2:][:3, 1:4, 3:0:-2],
        as_cube(subimage)[..., 3:0:-2],
    ):
        xr.testing.assert_allclose(reflectance(given), reflectance(header)[part])
    assert "wavelength" not in as_cube(image.load()[:, :, [1, 0]]).coords


@pytest.mark.parametrize(
    "derive",
    [
        lambda cube: (cube / 10000).isel(band=1),
        lambda cube: cube / 100,
        lambda cube: (cube / 10000 * 255).astype("u1"),
        lambda cube: (cube / 10000 * 65535).astype("u2"),
    ],
)
def test_no_rescaling_leaves_a_stale_scale_in_force(derive):
    with xr.set_options(keep_attrs=True):
        derived = derive(as_cube(np.full((3, 3, 2), 8000, "u2")).assign_attrs(reflectance_scale=10000))
    with pytest.warns(InputWarning, match="not applied again"):
        np.testing.assert_allclose(reflectance(derived), 0.8, atol=1e-3)
