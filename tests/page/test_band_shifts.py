import io

import cv2
import numpy as np
import pytest
from PIL import Image

import hsbleed
from hsbleed.core.densities import Densities
from hsbleed.core.labels import Label
from hsbleed.core.layer import Layer
from hsbleed.filling.lift import lift
from hsbleed.filling.paper import paper
from hsbleed.page import measure
from hsbleed.page.displaced import cover_displaced_bands

SHAPE = (260, 400)
SHIFTS = np.array([[0, 0], [1.4, -0.6], [-2, 2], [0, 0], [0.5, 0], [0, 0], [-0.3, -1.7]])  # right, down


def writing(first_row, blur):
    plane = np.zeros(SHAPE, "u1")
    for line, row in enumerate(range(first_row, SHAPE[0], 34)):
        cv2.putText(
            plane, "Quick brown foxes jump over the lazy dog, sphinx"[line:], (5, row), 0, 0.9, 255, 2
        )
    return cv2.GaussianBlur(plane.astype("f4") / 255, (0, 0), blur)


INK, GHOST = writing(25, 0.8), 0.4 * writing(38, 1.6)[:, ::-1]


def captured(density, shifts, scales=None, noise=0.004):
    """One band for each shift, enlarged about the centre by its scale."""
    bands = []
    for shift, scale in zip(shifts, scales or [1] * len(shifts), strict=True):
        move = np.c_[scale * np.eye(2), shift + (1 - scale) * np.array(SHAPE[::-1]) / 2]
        moved = cv2.warpAffine(density, move, SHAPE[::-1], None, cv2.INTER_LANCZOS4, cv2.BORDER_REFLECT)
        bands.append(0.8 * np.exp(-moved))
    return (np.dstack(bands) + np.random.default_rng(0).normal(0, noise, (*SHAPE, len(bands)))).astype("f4")


def centre_shifts(page):
    return np.array([[shift.right[0], shift.down[0]] for shift in page.bands.shifts])


def test_shifts_are_measured_to_a_tenth_of_a_pixel_and_the_groups_are_aligned():
    page, straight = (measure(hsbleed.as_cube(captured(INK + GHOST, each))) for each in (SHIFTS, 0 * SHIFTS))
    assert centre_shifts(page) == pytest.approx(SHIFTS, abs=0.1)
    assert [each["band"] for each in page.band_shifts] == [1, 2, 4, 6]
    assert straight.bands.shifts == ()
    grouped = page.bands.grouped(slice(None))
    assert np.abs(grouped - straight.bands.grouped(slice(None)))[4:-4, 4:-4].mean() < 0.01
    assert np.abs(page.gray - straight.gray)[4:-4, 4:-4].mean() < 0.005
    assert np.array_equal(page.bands.grouped(slice(50, 61), slice(33, 90)), grouped[50:61, 33:90])


def test_a_lens_that_enlarges_red_and_reduces_blue_is_measured():
    rgb = captured(INK, np.zeros((3, 2)), [1.006, 1, 0.994])
    red, green, blue = measure(hsbleed.as_cube((255 * rgb).astype("u1"))).bands.shifts
    assert (red.right[2], red.down[1]) == pytest.approx((1.2, 0.78), abs=0.15)
    assert (blue.right[2], blue.down[1]) == pytest.approx((-1.2, -0.78), abs=0.15)
    assert green.largest == 0


@pytest.mark.parametrize("count", [20, 48])
def test_many_bands_with_gaps_are_aligned(count):
    shifts = np.c_[np.linspace(-1.5, 1.5, count), np.zeros(count)]
    values = captured(INK, shifts)
    values[100:110, 200:210] = np.nan
    page = measure(hsbleed.as_cube(values))
    assert centre_shifts(page) == pytest.approx(shifts, abs=0.2)
    grouped = page.bands.grouped(slice(None))
    assert np.nanmean(np.abs(grouped[..., 0] - grouped[..., -1])) < 0.012
    assert np.isnan(grouped[100:110, 202:208]).all()
    assert np.isnan(grouped).sum(axis=(0, 1)).max() <= 100


def test_blank_noisy_and_compressed_bands_get_no_false_shift():
    values = captured(INK, SHIFTS)
    values[..., 3] = captured(0 * INK, [(0, 0)], noise=0.01)[..., 0]
    values[..., 5] = captured(0.1 * INK, [(0, 0)], noise=0.05)[..., 0]
    shifts = measure(hsbleed.as_cube(values)).bands.shifts
    assert shifts[2].largest > 2
    assert max(shifts[3].largest, shifts[5].largest) < 0.3
    assert not measure(hsbleed.as_cube(captured(0 * INK, SHIFTS))).bands.shifts

    file = io.BytesIO()
    red_ink = 230 * np.exp(-INK[..., None] * [0.4, 1.5, 1.8])
    Image.fromarray(red_ink.astype("u1")).save(file, "JPEG", quality=50, subsampling="4:2:0")
    assert not measure(hsbleed.as_cube(np.asarray(Image.open(file)))).bands.shifts


@pytest.fixture(scope="module")
def displaced():
    page = measure(hsbleed.as_cube(captured(INK + GHOST, SHIFTS)))
    labels = np.select([INK > 0.1, GHOST > 0.005], [Label.TEXT, Label.BLEED]).astype("u1")
    layer = Layer(Densities.of(GHOST), np.ones((1, len(SHIFTS)), "f4"))
    cover_displaced_bands(page, labels, layer.amount, 0.005)
    return page, labels, layer


def test_lift_cleans_each_band_on_its_own_grid(displaced):
    page, labels, layer = displaced
    before, clean = page.cube.values, captured(INK, SHIFTS)
    after = lift(page, labels, layer).values
    assert np.array_equal(labels == Label.TEXT, INK > 0.1)
    assert np.array_equal(after[labels != Label.BLEED], before[labels != Label.BLEED])
    away = cv2.dilate(INK, np.ones((7, 7))) < 0.1
    assert (np.abs(after - clean)[away].sum(axis=0) < 0.08 * np.abs(before - clean)[away].sum(axis=0)).all()
    assert (after - clean).max() < 0.03
    assert np.array_equal(lift(page, labels, layer)[70:75, 100:200, 1:3].values, after[70:75, 100:200, 1:3])
    everywhere = lift(page, labels, layer, under_text=True).values
    assert np.abs(everywhere - clean).sum() < 0.08 * np.abs(before - clean).sum()


def test_the_fill_paper_keeps_the_text_of_displaced_bands(displaced):
    page, labels, _ = displaced
    text = captured(INK, SHIFTS, noise=0) < 0.8 * np.exp(-0.3)
    assert (text & (labels == Label.BLEED)[..., None]).sum() > 1000
    assert (paper(page, labels).values != page.cube.values)[text].mean() < 0.001


def test_shifts_that_are_added_to_a_real_cube_are_found(real_data):
    values = hsbleed.open_cube(real_data / "multispectral" / "z35").values
    assert not measure(hsbleed.as_cube(values)).bands.shifts
    shifts = np.array([[3, -2], [0, 0], [-1, 1], [0, 0], [0, 0], [0, 4], [0, 0], [0, 0]])
    moved = np.dstack([np.roll(values[..., band], shift, (1, 0)) for band, shift in enumerate(shifts)])
    assert centre_shifts(measure(hsbleed.as_cube(moved))) == pytest.approx(shifts, abs=0.25)


def test_a_page_of_one_colour_has_no_shifts():
    assert measure(hsbleed.as_cube(np.full((400, 500, 3), 200, "u1"))).band_shifts == []
