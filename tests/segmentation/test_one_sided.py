"""The published one-sided methods, on pages with known truth."""

import cv2
import numpy as np
import pytest
import xarray as xr
from skimage.filters import threshold_sauvola

import hsbleed
from hsbleed import InputError, Label
from hsbleed.core import tiles
from hsbleed.simulation import simulate_cube

ROCHA = ["spectral-threshold", "kmeans", "canny"]
OTHERS = ["improved-bernsen", "tv-nlmeans", "recursive-kmeans", "gatos", "sauvola", "otsu"]
PUBLISHED = {"wavelength": 727.6, "interval": (0.40, 0.65), "edge_window": 2, "whole_window": True, "halo": 0}


@pytest.fixture(scope="module")
def side():
    return simulate_cube((160, 220), 3, severity=0.3, wavelengths=np.linspace(427.6, 927.6, 6))


def text_of(image, method, **parameters):
    return hsbleed.segment(image, method=method, **parameters).values == Label.TEXT


def f_measure(found, truth):
    return hsbleed.score(found, np.asarray(truth)).f_measure


def ruled(*strokes, paper=0.8):
    """A page of upright strokes 30 pixels apart, each a width, a reflectance and a blur."""
    page = np.full((60, 30 * len(strokes) + 30), paper, "f4")
    for number, (width, tone, blur) in enumerate(strokes, 1):
        stroke = np.zeros_like(page)
        stroke[:, 30 * number - width // 2 :][:, :width] = 1
        page -= (paper - tone) * (cv2.GaussianBlur(stroke, (0, 0), blur) if blur else stroke)
    return page


@pytest.mark.parametrize("bands", [slice(2, 3), slice(0, 3), slice(None)], ids=["1", "3", "6"])
@pytest.mark.parametrize("method", ROCHA + OTHERS)
def test_it_finds_the_text_and_fades_the_ghost_in_any_number_of_bands(method, bands, side):
    cube, clean = side.cube[..., bands], side.clean[..., bands]
    result = hsbleed.restore(cube, method=method, fill="telea")
    assert f_measure(result.labels.values == Label.TEXT, side.text) > 75
    ghost = np.asarray(side.bleed) & ~np.asarray(side.text)
    after, before = (
        np.abs(each.values - clean.values.astype(float))[ghost].mean() for each in (result.restored, cube)
    )
    assert after < 0.8 * before


@pytest.mark.parametrize("method", ["spectral-threshold", "improved-bernsen", "gatos", "sauvola"])
def test_a_shadow_is_not_text(method, side):
    page = hsbleed.to_gray(side.cube).values
    assert f_measure(text_of(page * np.linspace(0.45, 1, page.shape[1]), method), text_of(page, method)) > 85


@pytest.mark.parametrize("method", ["improved-bernsen", "gatos", "sauvola"])
def test_tiles_do_not_change_the_text(method, side, monkeypatch):
    whole = text_of(side.cube, method)
    monkeypatch.setattr(tiles, "SQUARE", 16)
    assert np.array_equal(text_of(side.cube, method), whole)


def test_edges_rescue_a_hairline_as_pale_as_the_ghost():
    page = ruled((6, 0.1, 0), (2, 0.5, 0), (8, 0.45, 3))
    options = {"method": "spectral-threshold", "interval": (0.4, 0.65), "edge_thresholds": (0.05, 0.08)}
    assert hsbleed.segment(page, **options)[30, [30, 60, 90, 10]].values.tolist() == [1, 1, 2, 0]
    assert hsbleed.segment(page, **options, edge_window=0, halo=0)[30, 60] == Label.BLEED


def test_the_published_settings_give_the_published_rule(side):
    band = side.cube.values[..., 3]
    unrescued = hsbleed.segment(side.cube, method="spectral-threshold", **PUBLISHED | {"edge_window": 0})
    assert np.array_equal(unrescued, np.select([band < 4000, band <= 6500], [Label.TEXT, Label.BLEED]))
    result = hsbleed.restore(side.cube, method="spectral-threshold", **PUBLISHED)
    assert set(zip(unrescued.values.flat, result.labels.values.flat, strict=True)) == {
        (0, 0),
        (1, 1),
        (2, 1),
        (2, 2),
    }
    assert result.record["parameters"]["band"] == 3


def test_a_soft_dark_stroke_is_the_core_of_a_ghost_unless_an_interval_is_given():
    page = ruled((6, 0.1, 0), (6, 0.1, 0), (10, 0.1, 4))
    result = hsbleed.restore(page, method="spectral-threshold")
    assert result.labels[30, 90] == Label.BLEED
    assert text_of(page, "spectral-threshold", interval=result.record["parameters"]["interval"])[30, 90]


def test_the_halo_is_covered_but_the_rim_of_the_text_is_not():
    page = ruled((6, 0.1, 0.7), (8, 0.45, 2))
    tight, wide = (
        hsbleed.segment(page, method="kmeans", halo=halo).values[30] == Label.BLEED for halo in (0, 3)
    )
    assert wide[45:].sum() == tight[45:].sum() + 6
    assert tight[:45].any()
    assert not wide[:45].any()


def test_kmeans_parts_what_only_the_spectrum_shows_despite_faulty_bands():
    classes = np.tile(np.repeat([0, 1, 0, 2], 6), (40, 3))
    random = np.random.default_rng(0)
    spectra = np.array([[0.8, 0.8, 0.8, 0], [0.1, 0.3, 0.4, 0], [0.1, 0.3, 0.8, 0]])
    values = spectra[classes] + random.normal(0, [0.01, 0.01, 0.01, 3], (*classes.shape, 4))
    values[5, :, 0] = np.nan
    cube = xr.DataArray(values, dims=("y", "x", "band"), attrs={"reflectance_scale": 1})
    assert np.array_equal(hsbleed.segment(cube, method="kmeans", halo=0), classes)


def test_recursive_kmeans_splits_again_only_while_there_is_a_ghost_to_drop():
    ghostly, clean = ruled((6, 0.1, 0.6), (10, 0.35, 0.6)), ruled((6, 0.1, 1), (6, 0.1, 1))
    assert text_of(ghostly, "recursive-kmeans", splits=1)[30, [30, 60]].tolist() == [True, True]
    assert text_of(ghostly, "recursive-kmeans")[30, [30, 60]].tolist() == [True, False]
    assert hsbleed.restore(clean, method="recursive-kmeans").record["parameters"]["splits"] == 1


@pytest.mark.parametrize("method", ["spectral-threshold", "kmeans", "recursive-kmeans"])
def test_dark_backing_does_not_take_the_place_of_the_ink(method, side):
    page = hsbleed.to_gray(side.cube).values
    mounted = np.pad(page, ((0, 0), (0, 150)), constant_values=0.02)
    assert f_measure(text_of(mounted, method)[:, :200], text_of(page, method)[:, :200]) > 90


def test_canny_hollows_a_stroke_that_is_wider_than_its_windows():
    page = ruled((4, 0.1, 0), (14, 0.1, 0))
    assert text_of(page, "canny")[30, [30, 54, 60, 26]].tolist() == [True, True, False, False]
    assert text_of(page, "canny", edge_window=9)[30, 60]
    assert text_of(page, "canny", whole_window=True)[30, 26]


def test_sauvola_is_that_of_scikit_image(side):
    page = hsbleed.to_gray(side.cube).values
    theirs = page * 255 < threshold_sauvola(page * 255.0, 25, 0.3, 128)
    assert (text_of(page, "sauvola", window=25, sauvola_k=0.3) != theirs)[12:-12, 12:-12].mean() < 1e-3


def test_bernsen_needs_its_contrast():
    page = np.full((20, 40), 200, "u1")
    page[:, 5:12], page[:, 20], page[:, 30] = 20, 185, 186
    assert np.flatnonzero(text_of(page, "bernsen")[10]).tolist() == [*range(5, 12), 20]


def test_the_statistics_of_hemani_and_bedi_improve_on_bernsen_too(side):
    published, ours = (text_of(side.cube, "improved-bernsen", statistics=it) for it in ("image", "edges"))
    assert f_measure(published, side.text) > f_measure(text_of(side.cube, "bernsen"), side.text)
    assert (published != ours).any()


def test_improved_bernsen_beats_the_plain_one_and_fills_broad_strokes(side):
    plain, improved = (
        f_measure(text_of(side.cube, method), side.text) for method in ("bernsen", "improved-bernsen")
    )
    assert improved > plain + 3
    assert text_of(ruled(*[(4, 0.1, 0.6)] * 6, (28, 0.1, 0.6)), "improved-bernsen")[30, 198:222].all()


def test_otsu_can_ignore_a_whitened_ground():
    page = np.tile(np.repeat(np.float32([0.4, 0.1, 0.4, 1]), [6, 2, 6, 30]), (40, 4))
    assert text_of(page, "otsu").sum() == 40 * 4 * 14
    assert text_of(page, "otsu", ignore_saturated=True).sum() == 40 * 4 * 2


@pytest.mark.parametrize("regularizer", ["tv", "wiener"])
@pytest.mark.parametrize("combination", ["A", "B"])
def test_tv_nlmeans_whitens_all_but_a_margin_around_the_text_and_keeps_hues(combination, regularizer):
    page = ruled((6, 0.1, 0), (6, 0.65, 2))[..., None] * np.float32([1, 0.9, 0.7])
    page += np.random.default_rng(0).normal(0, 0.01, (*page.shape[:2], 1)).astype("f4")
    options = {"combination": combination, "regularizer": regularizer, "background": "white"}
    after = hsbleed.restore(page, method="tv-nlmeans", **options).restored.values
    assert np.flatnonzero((after != 1).any(axis=(0, 2))).tolist() == list(range(23, 37))
    assert after[:, 30].mean(axis=0) == pytest.approx(page[:, 30].mean(axis=0), abs=0.04)
    assert after[:, 24].std(axis=0).max() < 0.6 * page[:, 24].std(axis=0).max()


@pytest.mark.parametrize(("height", "tone", "combination"), [(10, 30, "B"), (20, 30, "A"), (20, 150, "B")])
def test_tv_nlmeans_spares_small_or_pale_characters(height, tone, combination):
    letter = np.pad(np.full((height, 4), tone, "u1"), 8, constant_values=200)
    result = hsbleed.restore(np.tile(letter, (2, 4)), method="tv-nlmeans")
    assert result.record["parameters"]["combination"] == combination


@pytest.mark.parametrize(
    ("method", "parameters"),
    [
        ("spectral-threshold", {"interval": (0.65, 0.4)}),
        ("spectral-threshold", {"interval": (100, 165)}),
        ("canny", {"edge_thresholds": (150, 300)}),
        ("kmeans", {"seed": -1}),
        ("kmeans", {"halo": -1}),
        ("kmeans", {"radius": 0}),
        ("recursive-kmeans", {"splits": 0}),
        ("gatos", {"window": 20}),
        ("tv-nlmeans", {"beta": -1}),
    ],
)
def test_a_parameter_out_of_range_is_refused_by_name(method, parameters):
    with pytest.raises(InputError, match=f"^{next(iter(parameters))} is .*: give"):
        hsbleed.restore(ruled((6, 0.1, 0)), method=method, **parameters)


@pytest.mark.parametrize("method", ROCHA + OTHERS)
def test_on_a_real_page(method, real_data):
    page = real_data / "pages" / "bleed" / "2009-H03.png"
    assert hsbleed.score(text_of(page, method), page.with_suffix(".gt.png")).f_measure > 75
