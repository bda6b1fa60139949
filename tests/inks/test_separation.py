"""Inks against known truth. The strokes are simulated, and the spectra are made here."""

import json
import pickle

import cv2
import numpy as np
import pytest
import spectral
import xarray as xr

import hsbleed
from hsbleed import InputWarning, Label
from hsbleed.simulation import simulate_page

SHAPE, NM = (352, 512), np.linspace(420, 950, 12)
SPECTRA = {
    "black": np.ones_like(NM),
    "brown": np.exp((550 - NM) / 330),
    "blue": 0.2 + np.exp(-(((NM - 640) / 110) ** 2)),
    "red": 0.1 + 1.6 / (1 + np.exp((NM - 590) / 20)),
}


def blur(plane, sigma):
    return cv2.GaussianBlur(np.ascontiguousarray(plane, "f4"), (0, 0), sigma)


def writing(seed, shape=SHAPE):
    return blur(simulate_page(shape, seed, dpi=200, severity=0, stains=0, gray=True).text, 0.6)


def cube_of(*layers, bands=slice(None)):
    """A cube of ``(density, name of a spectrum)`` layers, with light that the surface reflects."""
    density = sum(plane[..., None] * SPECTRA[name] for plane, name in layers)
    values = 0.03 + 0.75 * np.exp(-density) + np.random.default_rng(0).normal(0, 0.003, density.shape)
    return xr.DataArray(values.astype("f4"), {"wavelength": ("band", NM)}, ("y", "x", "band"))[..., bands]


def ink_of(inks, plane):
    """The number of the ink whose map is that `plane`."""
    fits = [
        np.corrcoef(inks.amounts.sel(ink=ink).values.ravel(), plane.ravel())[0, 1] for ink in inks.amounts.ink
    ]
    assert max(fits) > 0.9
    return int(np.argmax(fits)) + 1


def left(result, clean, where):
    errors = (np.linalg.norm((cube - clean).values[where]) for cube in (result.restored, result.original))
    return next(errors) / next(errors)


@pytest.fixture(scope="module")
def text():
    return 1.2 * writing(11)


@pytest.fixture(scope="module")
def bleed():
    """As dark as the text, and almost as sharp."""
    return 1.1 * blur(writing(12)[:, ::-1], 0.8)


@pytest.fixture(scope="module")
def cube(text, bleed):
    return cube_of((text, "black"), (bleed, "brown"))


@pytest.fixture(scope="module")
def inks(cube):
    return hsbleed.separate(cube)


def test_spectra_and_amounts_give_the_density_of_each_ink(inks, text, bleed):
    assert inks.amounts.shape == (*SHAPE, 2)
    assert np.array_equal(inks.spectra.wavelength, NM)
    for plane, name, is_bleed in (text, "black", False), (bleed, "brown", True):
        ink = ink_of(inks, plane)
        found = (inks.amounts.sel(ink=ink) * inks.spectra.sel(ink=ink)).values
        true = plane[..., None] * SPECTRA[name]
        assert np.linalg.norm(found - true) < 0.15 * np.linalg.norm(true)
        assert inks.is_bleed_through.sel(ink=ink) == is_bleed
        assert inks.evidence.reads[ink] == ("backwards" if is_bleed else "forwards")


@pytest.mark.parametrize("bands", [[1, 9], [5, 3, 1], slice(None)], ids=["2", "3", "12"])
def test_bleed_through_as_dark_and_sharp_as_the_ink_goes_in_any_number_of_bands(text, bleed, bands):
    result = hsbleed.restore(cube_of((text, "black"), (bleed, "brown"), bands=bands))
    # In three visible bands the two inks differ least, and the darkest cores may stay as possible text.
    limit = 0.35 if bands == [5, 3, 1] else 0.2
    assert left(result, cube_of((text, "black"), bands=bands), blur(text, 1) < 0.03) < limit
    assert (result.labels.values[text > 0.6] == Label.BLEED).mean() < 0.005


def test_crossings_get_the_spectrum_of_the_text(cube, text, bleed):
    crossings = (text > 0.6) & (bleed > 0.3)
    assert left(hsbleed.restore(cube, under_text=True), cube_of((text, "black")), crossings) < 0.3


def test_each_ink_of_the_other_side_goes_by_its_own_spectrum(text, bleed):
    lower = np.arange(SHAPE[0])[:, None] > SHAPE[0] // 2
    result = hsbleed.restore(
        cube_of((text, "black"), (0.5 * bleed * ~lower, "brown"), (0.5 * bleed * lower, "red"))
    )
    for half in lower, ~lower:
        assert left(result, cube_of((text, "black")), half & (blur(text, 1) < 0.03)) < 0.3


def test_the_trace_of_a_pen_that_this_side_has_too_goes_with_the_verso(text):
    behind, lower = 1.2 * writing(12), np.arange(SHAPE[0])[:, None] > SHAPE[0] // 2

    def pens(plane, red):
        return (plane * ~red, "black"), (plane * red, "red")

    recto = cube_of(*pens(text, ~lower), *pens(0.2 * blur(behind[:, ::-1], 1.6), lower))
    verso = cube_of(*pens(behind, lower), *pens(0.2 * blur(text[:, ::-1], 1.6), ~lower))
    result = hsbleed.restore(recto, verso)
    assert left(result, cube_of(*pens(text, ~lower)), lower & (blur(text, 1) < 0.03)) < 0.3
    assert (result.labels.values[text > 0.6] == Label.BLEED).mean() < 0.005


@pytest.mark.parametrize("turns", range(4))
def test_a_soft_second_ink_stays_in_any_orientation(text, turns):
    second = 0.5 * blur(np.rot90(writing(13, SHAPE[:: -1 if turns % 2 else 1]), turns), 0.8)
    result = hsbleed.restore(cube_of((text, "black"), (second, "blue")))
    assert [ink["verdict"] for ink in result.record["findings"]["inks"]] == ["this side"] * 2
    assert result.removed.values.mean(axis=2)[second > 0.25].mean() < 0.02


def test_a_mirrored_scan_gets_a_warning_and_keeps_its_writing(cube, text, bleed):
    with pytest.warns(InputWarning, match="reads backwards.*mirror_image"):
        result = hsbleed.restore(cube[:, ::-1])
    assert (result.labels.values[:, ::-1][text > 0.6] == Label.BLEED).mean() < 0.005
    told = hsbleed.separate(cube[:, ::-1], mirror_image=True)
    assert told.is_bleed_through.sel(ink=ink_of(told, bleed[:, ::-1]))


def test_the_verso_decides_where_there_is_one(cube, text, bleed):
    verso = cube_of((1.2 * writing(12), "black"), (0.4 * blur(text[:, ::-1], 1.2), "brown"))
    inks = hsbleed.separate(cube, verso)
    assert inks.evidence.reason[ink_of(inks, bleed)] == "it follows the writing of the verso"
    assert inks.evidence.verdict[ink_of(inks, text)] == "this side"


def test_the_user_overrules_either_way(cube, inks, text, bleed):
    ours, theirs = ink_of(inks, text), ink_of(inks, bleed)
    result = hsbleed.restore(cube, bleed_inks=[ours], own_inks=[theirs])
    removed = result.removed.values.mean(axis=2)
    assert removed[(text > 0.6) & (bleed < 0.03)].mean() > 0.7
    assert removed[(bleed > 0.5) & (text < 0.03)].mean() < 0.03
    assert list(result.record["parameters"]["bleed_inks"]) == [ours]
    assert {ink["reason"] for ink in result.record["findings"]["inks"]} == {"the user decided so"}


def test_wrong_numbers_and_blank_pages_are_refused(cube, refused):
    with refused("the image", "has no ink 3", "separate"):
        hsbleed.restore(cube, bleed_inks=[3])
    with refused("Ink 1", "is in both", "only one"):
        hsbleed.separate(cube, bleed_inks=[1], own_inks=[1])
    with refused("the image", "too few strokes", "check the exposure"):
        hsbleed.separate(np.full((64, 64, 3), 200, "u1"))


def test_a_gray_page_has_one_ink(text):
    inks = hsbleed.separate(0.8 * np.exp(-text))
    assert inks.spectra.shape == (1, 1)
    assert ink_of(inks, text) == 1


def test_a_separation_displays_itself_and_pickles(inks):
    assert "data:image/png" in inks._repr_html_()
    assert "(bleed-through): it reads backwards" in repr(inks)
    assert pickle.loads(pickle.dumps(inks)).amounts.equals(inks.amounts)


def test_the_command_writes_what_other_programs_open(cube, inks, hsbleed_command, tmp_path):
    hsbleed.save_cube(cube, "leaf.hdr")
    assert "(bleed-through)" in hsbleed_command("separate", "leaf.hdr", "-o", "out").stderr
    maps, library = (
        spectral.envi.open(tmp_path / f"out/leaf.{name}.hdr") for name in ("inks", "ink-spectra")
    )
    assert np.allclose(maps.open_memmap(), inks.amounts, atol=1e-4)
    assert np.allclose(library.spectra, inks.spectra, atol=1e-4)
    assert library.names == maps.metadata["band names"] == inks.names
    assert library.bands.centers == pytest.approx(NM)
    report = json.loads((tmp_path / "out/leaf.inks.json").read_text())
    assert [ink["verdict"] for ink in report["inks"]] == inks.evidence.verdict.tolist()
    hsbleed_command("separate", "leaf.hdr", "-o", "out", refusal=("leaf.inks.hdr", "exists", "--overwrite"))


def test_a_record_repeats_the_users_decision(cube, inks, bleed, hsbleed_command):
    hsbleed.save_cube(cube, "leaf.hdr")
    hsbleed_command("restore", "leaf.hdr", "--own-inks", ink_of(inks, bleed), "-o", "kept")
    hsbleed_command("restore", "--from-record", "kept/leaf.json", "-o", "again")
    change = (hsbleed.open_cube("again/leaf.restored.hdr") - cube).values.mean(axis=2)
    assert change[bleed > 0.5].mean() < 0.01


def test_real_typing_and_handwriting_are_two_inks_of_this_side(real_data):
    inks = hsbleed.separate(real_data / "multispectral" / "z35")
    assert inks.evidence.verdict.tolist().count("this side") >= 2
    assert not inks.is_bleed_through.any()
