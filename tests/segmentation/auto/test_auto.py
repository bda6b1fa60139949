"""The default method against known truth. The pages are simulated, with seeds that training never draws."""

import cv2
import numpy as np
import pytest

import hsbleed
from hsbleed import Label
from hsbleed.core.side import Reverse, Side
from hsbleed.segmentation.auto import network
from hsbleed.segmentation.auto.auto import auto
from hsbleed.simulation import simulate_cube, simulate_leaf, simulate_page

SHAPE = (256, 384)


def f_measure(labels, text):
    return hsbleed.score(labels, text).f_measure


def ghost_left(result, side):
    off_text = ~cv2.dilate(side.text.view("u1"), np.ones((3, 3), "u1")).view(bool)
    errors = [
        np.linalg.norm(
            cv2.GaussianBlur((cube.values.astype("f4") - side.clean.values).mean(2) * off_text, (0, 0), 2)
        )
        for cube in (result.restored, side.cube)
    ]
    return errors[0] / errors[1]


def removed(labels, pixels):
    return (np.asarray(labels)[pixels] == Label.BLEED).mean()


@pytest.fixture(scope="module")
def page():
    return simulate_page(SHAPE, 1, dpi=300)


@pytest.mark.parametrize(("dpi", "gray"), [(150, False), (300, True), (1200, False)])
def test_one_side_loses_its_ghost_and_keeps_its_ink(dpi, gray):
    side = simulate_page((400, 600) if dpi > 600 else SHAPE, 1, dpi=dpi, gray=gray)
    result = hsbleed.restore(side.cube)
    assert f_measure(result.labels, side.text) > 85
    assert removed(result.labels, side.text) < 0.02
    assert ghost_left(result, side) < 0.35


def test_a_clean_page_comes_back_nearly_untouched():
    side = simulate_page(SHAPE, 2, dpi=300, severity=0)
    assert (hsbleed.segment(side.cube) == Label.BLEED).mean() < 0.03


def test_a_page_with_nothing_but_a_ghost_comes_back_blank(page):
    grain = np.random.default_rng(0).normal(1, 0.01, SHAPE)
    ghostly = (200 * np.exp(-page.ghost) * grain).round().astype("u1")
    with pytest.warns(hsbleed.InputWarning, match="all ghost"):
        result = hsbleed.restore(ghostly)
    assert (result.labels == Label.TEXT).mean() < 0.005
    assert result.restored.std() < 0.4 * ghostly.std()


@pytest.mark.parametrize("gray", [True, False])
def test_the_verso_helps_where_the_ghost_is_severe(gray):
    recto, verso = simulate_leaf((384, 512), 3, dpi=250, severity=0.95, gray=gray)
    both = hsbleed.restore(recto.cube, verso.cube)
    # In colour, the spectra of one side already do as well.
    needed = ghost_left(hsbleed.restore(recto.cube), recto) + (-0.03 if gray else 0.03)
    assert ghost_left(both, recto) < min(0.25, needed)
    for result, side in (both, recto), (both.verso, verso):
        assert result.record["findings"]["used_verso"]
        assert f_measure(result.labels, side.text) > 85
        assert removed(result.labels, side.text) < 0.03


def test_a_soft_mark_with_no_source_behind_it_stays(page):
    def in_place(plane, **_):
        return plane

    blank = Side(hsbleed.as_cube(np.full(SHAPE, 200, "u1")))
    labels = auto(Side(page.cube, reverse=Reverse(blank, in_place, in_place))).labels
    assert removed(labels, page.ghost > 0.2) < 0.02


def test_a_stain_that_shows_on_both_sides_stays():
    recto, verso = simulate_leaf((384, 512), 3, dpi=250, misalignment=0, stains=0)
    busy = cv2.dilate((recto.text | recto.bleed).view("u1"), np.ones((3, 3), "u1"))
    room = cv2.distanceTransform(1 - np.pad(busy, 1, constant_values=1), cv2.DIST_L2, 5)[1:-1, 1:-1]
    y, x = np.indices(room.shape) - np.array(np.unravel_index(room.argmax(), room.shape))[:, None, None]
    stain = 0.4 * np.exp(-(y**2 + x**2) / 7**2)[..., None]
    sides = recto.cube.values * np.exp(-stain), verso.cube.values * np.exp(-1.3 * stain[:, ::-1])
    labels = hsbleed.segment(*(side.astype("u1") for side in sides))
    assert removed(labels, stain[..., 0] > 0.15) < 0.05


def test_spectra_beat_gray_and_survive_bad_bands_and_no_wavelengths():
    side = simulate_cube(SHAPE, 3, severity=1)
    values = side.cube.values
    spoiled = np.dstack(
        [values, values[..., 5], 0 * values[..., 0], np.full(SHAPE, values.max(), values.dtype)]
    )
    gray = f_measure(hsbleed.segment(hsbleed.to_gray(side.cube)), side.text)
    for cube in side.cube, spoiled:
        result = hsbleed.restore(cube)
        assert result.record["findings"]["used_spectra"]
        assert f_measure(result.labels, side.text) > gray


@pytest.mark.parametrize(("dtype", "white", "hot"), [("f4", 1, 1e6), ("f4", 1, -1e6), ("u2", 2000, 65535)])
def test_hot_pixels_spoil_neither_labels_nor_fill(dtype, white, hot):
    side = simulate_cube(SHAPE, 3, severity=0.8)
    sound = (side.cube.values / side.cube.values.max() * white).astype(dtype)
    faults = np.random.default_rng(0).random(sound.shape) < 2e-4
    faults[:, 100, 7] = True
    expected, result = hsbleed.restore(sound), hsbleed.restore(np.where(faults, hot, sound).astype(dtype))
    assert (result.labels == expected.labels).mean() > 0.95
    errors = np.abs(result.restored.values.astype("f4") - expected.restored.values)[~faults]
    assert errors.mean() < 0.005 * white
    assert errors.max() < white
    assert (result.restored.values[faults] == hot).all()


@pytest.mark.parametrize("dpi", [150, 700])
@pytest.mark.parametrize("bands", [2, 5, 21])
def test_any_number_of_bands_at_any_scale(dpi, bands):
    side = simulate_cube((231, 317), 2, dpi=dpi, wavelengths=np.linspace(450, 800, bands))
    assert f_measure(hsbleed.segment(side.cube), side.text) > 80


def test_bands_that_are_all_alike_do_as_well_as_gray(page):
    gray = hsbleed.to_gray(page.cube).values
    cube = gray[..., None] * np.linspace(0.7, 1, 12) + np.random.default_rng(0).normal(0, 0.004, (*SHAPE, 12))
    result = hsbleed.restore(cube)
    assert not result.record["findings"]["used_spectra"]
    assert f_measure(result.labels, page.text) > f_measure(hsbleed.segment(gray), page.text) - 0.5


@pytest.mark.parametrize("severity", [0, 0.6])
@pytest.mark.parametrize("simulate", [simulate_page, simulate_cube])
def test_second_inks_and_rubrics_stay(simulate, severity):
    side = simulate((320, 480), 1, severity=severity, mixed_inks=True)
    assert removed(hsbleed.segment(side.cube), side.text) < 0.02


def with_ink_in_the_ghosts_spectrum(side, depth):
    """The side's cube with a note down its right edge, and the pixels of that note."""
    cube, clean = (each.values.astype("f4").clip(1e-3) for each in (side.cube, side.clean))
    spectrum = np.log(clean / cube)[(side.ghost > 0.2) & ~side.text].mean(axis=0)
    note = simulate_page(side.text.shape, 7, dpi=300, severity=0, stains=0, gray=True)
    written = note.text & (np.arange(note.text.shape[1]) > 0.7 * note.text.shape[1])
    density = np.log(np.median(note.cube) / note.cube.values.clip(1)).clip(0)
    density *= cv2.dilate(written.view("u1"), np.ones((5, 5), "u1"))[..., None]
    return cube * np.exp(-depth * density * spectrum / spectrum.mean()) / clean.max(), written


@pytest.mark.parametrize("depth", [0.7, 1.3])
@pytest.mark.parametrize("simulate", [simulate_page, simulate_cube])
def test_a_second_ink_with_the_very_spectrum_of_the_ghost_stays(simulate, depth):
    side = simulate((320, 480), 1, dpi=300, severity=0.7)
    cube, note = with_ink_in_the_ghosts_spectrum(side, depth)
    result = hsbleed.restore(cube)
    assert result.record["findings"]["used_spectra"]
    in_gray = hsbleed.segment(hsbleed.to_gray(hsbleed.as_cube(cube)))
    assert removed(result.labels, note) < removed(in_gray, note) + 0.05
    assert removed(result.labels, (side.ghost > 0.2) & ~side.text & ~note) > 0.7


def test_a_script_that_slants_the_other_way_stays():
    side = simulate_page(SHAPE, 2, dpi=200, severity=0, gray=True)
    with pytest.warns(hsbleed.InputWarning, match="reads backwards"):
        labels = hsbleed.segment(side.cube.values[:, ::-1])
    assert removed(labels, side.text[:, ::-1]) < 0.01


def test_a_frame_that_is_ruled_on_both_sides_stays():
    sides = simulate_leaf((384, 512), 3, dpi=200, misalignment=0)
    line = np.zeros((384, 512), "f4")
    line[:, 100:104] = 1
    depth = cv2.GaussianBlur(line, (0, 0), 1.2)[..., None]
    recto, verso = sides[0].cube.values * np.exp(-depth), sides[1].cube.values * np.exp(-1.6 * depth[:, ::-1])
    assert removed(hsbleed.segment(recto.astype("u1"), verso.astype("u1")), line > 0) < 0.02


def test_dark_backing_is_paper(page):
    framed = np.random.default_rng(0).normal(25, 6, (SHAPE[0] + 160, SHAPE[1] + 160, 3)).clip(0).astype("u1")
    framed[80:-80, 80:-80] = page.cube
    labels = hsbleed.segment(framed).values.copy()
    assert f_measure(labels[80:-80, 80:-80], page.text) > 85
    labels[76:-76, 76:-76] = Label.PAPER
    assert not labels.any()


def test_strength_trades_caution_for_removal(page):
    weak, usual, strong = (hsbleed.segment(page.cube, strength=s).values == Label.BLEED for s in (0, 0.5, 1))
    assert weak.sum() < usual.sum() < strong.sum()
    assert not (weak & ~usual).any()
    assert not (usual & ~strong).any()
    with pytest.raises(hsbleed.InputError, match="strength"):
        hsbleed.segment(page.cube, strength=2)


def test_mistakes_lie_where_confidence_is_low(page):
    result = hsbleed.restore(page.cube)
    wrong = (result.labels.values == Label.TEXT) != page.text
    assert result.confidence.values[wrong].mean() < result.confidence.values[~wrong].mean() - 0.25


def test_a_real_page_that_training_never_saw(real_data):
    page = real_data / "pages" / "bleed" / "2017-H15.png"
    assert f_measure(hsbleed.segment(page), page.with_suffix(".gt.png")) > 90


def test_real_black_writing_beside_brown_is_not_taken_for_the_gray_ghost(real_data):
    page = real_data / "pages" / "bleed" / "2011-H07.png"
    text = cv2.imread(str(page.with_suffix(".gt.png")), 0) < 128
    assert removed(hsbleed.segment(page), text) < 0.01


def test_real_print_of_uneven_colour_is_not_split_into_ink_and_ghost(real_data):
    page = real_data / "pages" / "bleed" / "2013-P06.png"
    text = cv2.imread(str(page.with_suffix(".gt.png")), 0) < 128
    assert removed(hsbleed.segment(page), text) < 0.01


def test_real_typing_is_a_second_ink(real_data):
    folder = real_data / "multispectral" / "z35"
    infrared = hsbleed.open_cube(folder).values[..., 6].astype("f4")
    typing = infrared < 0.93 * cv2.GaussianBlur(infrared, (0, 0), 10)
    assert removed(hsbleed.segment(folder), typing) < 0.05


def test_blank_paper_is_not_read_and_the_writing_beside_it_is(page, monkeypatch):
    image = page.cube.values.mean(axis=2).astype("u1")
    wide = np.pad(image, ((0, 0), (0, 2000)), constant_values=int(np.quantile(image, 0.95)))
    read, windows = network.predict, []
    monkeypatch.setattr(
        network, "predict", lambda *given: windows.append(given[1].side.above) or read(*given)
    )
    labels = hsbleed.segment(wide).values
    assert windows
    assert all(window.max() > 0.05 for window in windows)
    assert not labels[:, 800:].any()
    assert f_measure(labels[:, : SHAPE[1]], page.text) > 85
