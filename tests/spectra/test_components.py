import numpy as np
import pandas as pd
import pytest
import spectral

import hsbleed
from hsbleed import components
from hsbleed.core import tiles
from hsbleed.core.cube import with_values
from hsbleed.simulation import simulate_cube
from hsbleed.spectra import components as fitting


@pytest.fixture(scope="module")
def cube():
    return simulate_cube((100, 140), wavelengths=np.linspace(400, 1000, 9)).cube


@pytest.fixture(scope="module")
def values(cube):
    return hsbleed.reflectance(cube).values.astype(float)


def test_pca_and_mnf_agree_with_spy(cube, values):
    fitted, found = spectral.principal_components(values), components(cube, "pca", count=4)
    np.testing.assert_allclose(found, fitted.transform(values)[..., :4], atol=1e-5)
    np.testing.assert_allclose(found["variance"], fitted.eigenvalues[:4], rtol=1e-6)
    np.testing.assert_allclose(found, (values - found.attrs["mean"]) @ found.attrs["loadings"].T, atol=1e-5)
    reduced = spectral.mnf(spectral.calc_stats(values), spectral.noise_from_diffs(values)).reduce(
        values, num=3
    )
    np.testing.assert_allclose(abs(components(cube, "mnf", count=3)), abs(reduced), atol=1e-3)


def test_ica_parts_two_inks_that_overlap():
    rng = np.random.default_rng(0)
    inks = rng.random((80, 80, 2)) < (0.05, 0.2)
    page = 0.8 - inks @ np.array([[0.3, 0.2, 0.1], [0.2, 0.2, 0.3]]) + rng.normal(0, 0.003, (80, 80, 3))
    found = components(page, "ica", count=2).values
    assert abs(np.corrcoef(found.reshape(-1, 2).T, inks.reshape(-1, 2).T).diagonal(2)).min() > 0.99


def test_a_fit_on_a_region_applies_to_the_whole(cube):
    whole, part = (
        components(cube, count=2, fit_region=(30, 10, 60, 50)),
        components(cube[10:60, 30:90], count=2),
    )
    assert whole.shape == (100, 140, 2)
    np.testing.assert_allclose(whole[10:60, 30:90], part, atol=1e-6)


@pytest.mark.parametrize("method", ["pca", "mnf"])
def test_a_large_cube_is_sampled_and_never_read_whole(cube, monkeypatch, method):
    expected, sizes = components(cube, method, count=1).values, []

    def read(*block):
        sizes.append(cube.values[block].size)
        return cube.values[block]

    monkeypatch.setattr(fitting, "SAMPLE_VALUES", 50_000)
    monkeypatch.setattr(tiles, "STRIP_VALUES", 10_000)
    found = components(with_values(cube, tiles.lazy_values(read, cube.shape, cube.dtype)), method, count=1)
    assert abs(np.corrcoef(found.values.ravel(), expected.ravel())[0, 1]) > 0.95
    assert max(sizes) <= 10_000


@pytest.mark.parametrize("method", ["pca", "mnf", "ica"])
def test_dead_and_repeated_bands_gaps_and_hot_pixels_do_not_spoil_the_fit(values, method):
    spoilt = np.dstack(
        [values[..., :4], values[..., 0], np.full((100, 140), 0.5), np.full((100, 140), np.nan)]
    )
    spoilt[5, 5, 1], spoilt[6, 6, 2] = np.nan, 1e6
    found = components(spoilt, method, count=2)
    assert np.argwhere(np.isnan(found.values[..., 0])).tolist() == [[5, 5]]
    assert not found.attrs["loadings"][:, 5:].any()
    expected = components(values[..., :4], method, count=2).values
    assert abs(np.corrcoef(found.values[10:, :, 0].ravel(), expected[10:, :, 0].ravel())[0, 1]) > 0.95


def test_what_cannot_be_done_is_refused(cube, refused):
    with refused("the image", "cannot give 10 components", "from 1 to 9"):
        components(cube, count=10)
    with refused("'lda'", "no transform", "pca, mnf, ica"):
        components(cube, "lda")
    with refused("the image", "1 usable band", "two bands or more"):
        components(cube[..., :1])


def test_the_command_writes_the_cube_its_loadings_and_a_sheet(cube, hsbleed_command, contents):
    hsbleed.save_cube(cube, "letter.hdr")
    words = ["components", "letter.hdr", "--method", "mnf", "--count", 2, "--bands", "500-900nm", "-o", "out"]
    hsbleed_command(*words)
    expected = components(cube[..., 2:7], "mnf", count=2)
    np.testing.assert_allclose(hsbleed.open_cube("out/letter.mnf.hdr"), expected, atol=1e-4)
    table = pd.read_csv("out/letter.mnf.loadings.csv")
    assert list(table["wavelength"]) == [550, 625, 700, 775, 850]
    np.testing.assert_allclose(table[["MNF 1", "MNF 2"]].T, expected.attrs["loadings"])
    assert contents("out")["letter.mnf.png"].startswith(b"\x89PNG")
    hsbleed_command(*words, refusal=("letter.mnf", "exists already", "--overwrite"))
