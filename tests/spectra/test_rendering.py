import cv2
import numpy as np
import pytest
import xarray as xr

from hsbleed import to_gray, to_rgb
from hsbleed.core import tiles
from hsbleed.spectra.observer import describe_gray

NM = np.linspace(400, 1000, 61)


def cube_of(spectra, wavelengths=NM, **coords):
    coords = {name: ("band", values) for name, values in {"wavelength": wavelengths, **coords}.items()}
    values = np.array(spectra, "f4", ndmin=3)
    return xr.DataArray(values, coords, ("y", "x", "band"), attrs={"reflectance_scale": 1})


def test_an_rgb_image_keeps_its_colours_and_gives_its_luma():
    image = np.random.default_rng(0).integers(0, 256, (20, 30, 3), "u1")
    np.testing.assert_allclose(to_rgb(image) * 255, image, atol=1e-3)
    np.testing.assert_allclose(to_gray(image) * 255, cv2.cvtColor(image, cv2.COLOR_RGB2GRAY), atol=0.51)


def test_a_gray_image_keeps_its_tones():
    image = np.array([[0, 30000, 65535]], "u2")
    np.testing.assert_allclose(to_gray(image), image / 65535, atol=1e-6)
    np.testing.assert_allclose(to_rgb(image), np.dstack([image / 65535] * 3), atol=1e-6)


@pytest.mark.parametrize("wavelengths", [NM, NM[::-1], np.array([365, 450, 550, 550, 650, 940.0])])
def test_spectra_get_their_true_colours(wavelengths):
    red, green, blue = wavelengths > 600, abs(wavelengths - 530) < 35, wavelengths < 480
    cube = cube_of([np.full(len(wavelengths), 0.184), red, green, blue, wavelengths > 900], wavelengths)
    rgb = to_rgb(cube).values[0]
    np.testing.assert_allclose(rgb[0] * 255, 119, atol=0.5)  # Middle gray in sRGB.
    assert rgb[1:4].argmax(axis=1).tolist() == [0, 1, 2]
    np.testing.assert_allclose(to_gray(cube)[0, [0, 4]], [0.184, 0], atol=0.005)


def test_infrared_bands_get_false_colour_with_the_longest_as_red():
    cube = cube_of([0.9, 0.9, 0.5, 0.5, 0.1, 0.1], np.linspace(2500, 1000, 6))
    np.testing.assert_allclose(to_rgb(cube)[0, 0], [0.9, 0.5, 0.1], atol=1e-6)
    np.testing.assert_allclose(to_gray(cube), 0.5, atol=1e-6)


def test_default_bands_choose_the_false_colour_only():
    spectrum, numbers = np.arange(1, 7) / 10, np.arange(1, 7)
    plain = cube_of(spectrum, np.linspace(1000, 2500, 6), band_number=numbers)
    cube = plain.assign_attrs(default_bands=[2, 6, 3])
    for whole_or_cut in cube, cube[..., 1:], cube[..., [1, 2, 5]].drop_vars("wavelength"):
        np.testing.assert_allclose(to_rgb(whole_or_cut)[0, 0], [0.2, 0.6, 0.3], atol=1e-6)
    for unusable in (
        cube[..., :5],
        cube.assign_coords(good=("band", numbers != 6)),
        cube.assign_coords(wavelength=("band", np.linspace(420, 700, 6))),
        plain.assign_attrs(default_bands=[4]),
    ):
        assert to_rgb(unusable).equals(to_rgb(unusable.assign_attrs(default_bands=[])))


def test_bad_bands_and_gaps_are_passed_over():
    spectra = np.full((4, len(NM)), 0.5)
    spectra[:, 15], spectra[1, 12:18], spectra[2, :45], spectra[3] = 90, np.inf, np.nan, np.nan
    cube = cube_of(spectra, good=np.arange(len(NM)) != 15)
    np.testing.assert_allclose(to_gray(cube)[0], [0.5, 0.5, 0.5, np.nan], atol=1e-5)
    np.testing.assert_allclose(to_rgb(cube)[0].T, [[0.735, 0.735, 0.735, 0]] * 3, atol=1e-3)


@pytest.mark.parametrize("bands", [3, 61])
def test_gray_depends_on_neither_interleave_nor_strips(bands, monkeypatch):
    values = np.random.default_rng(0).random((21, 37, bands), "f4")
    whole = to_gray(values)
    monkeypatch.setattr(tiles, "STRIP_VALUES", 500)
    assert to_gray(np.moveaxis(np.moveaxis(values, 2, 0).copy(), 0, 2)).identical(whole)


@pytest.mark.parametrize(
    ("wavelengths", "words"),
    [
        ([340, 500, 600, 700, 800, 1100], "% of 500 nm, "),
        ([365, 550, 940], "100% of 550 nm"),
        ([385, 625, 770], "100% of 625 nm"),
    ],
)
def test_gray_of_few_visible_bands_holds_no_ultraviolet_or_infrared(wavelengths, words):
    nm = np.array(wavelengths)
    cube = cube_of(np.where((nm < 400) | (nm > 750), 0.9, 0.2), nm)
    np.testing.assert_allclose(to_gray(cube), 0.2, atol=1e-6)
    assert words in describe_gray(cube)
    assert "give --wavelengths" in describe_gray(cube_of(NM).drop_vars("wavelength"))
