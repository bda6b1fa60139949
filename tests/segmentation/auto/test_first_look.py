"""What a few patches tell of a page's ghost. The pages are simulated."""

import cv2
import numpy as np
import pytest

import hsbleed
from hsbleed import Label
from hsbleed.core.side import Side
from hsbleed.segmentation.auto.inputs import network_input
from hsbleed.segmentation.auto.model import load_model
from hsbleed.simulation import simulate_leaf, simulate_page

SHAPE = (320, 448)


def profile_of(image):
    return network_input(Side(hsbleed.as_cube(image)), None, load_model()).profile


def ghosted(depth, sigma):
    """A gray page with another's writing behind it, and the density that this adds."""
    front, back = (simulate_page(SHAPE, seed, dpi=300, severity=0, stains=0, gray=True) for seed in (1, 2))
    ghost = cv2.GaussianBlur(back.text[:, ::-1].astype("f4"), (0, 0), sigma)
    ghost *= depth / ghost.max()
    return front.cube.values * np.exp(-ghost[..., None]), ghost


@pytest.mark.parametrize("depth", [0.15, 0.5])
def test_the_profile_has_the_depth_of_the_ghost(depth):
    image, ghost = ghosted(depth, 2)
    assert profile_of(image).depth == pytest.approx(np.quantile(ghost, 0.98), rel=0.25)


def test_the_profile_of_a_crisp_ghost_is_steeper():
    crisp, soft = (profile_of(ghosted(0.3, sigma)[0]) for sigma in (1.3, 3.5))
    assert crisp.slope / crisp.depth > 1.25 * soft.slope / soft.depth


def test_a_clean_page_has_next_to_no_profile():
    assert profile_of(ghosted(0, 2)[0]).depth < 0.05


def test_a_gray_picture_saved_in_colour_is_restored_as_the_gray_one():
    gray = simulate_page(SHAPE, 1, dpi=300, gray=True).cube.values
    plain, saved = (hsbleed.restore(image) for image in (gray, gray.repeat(3, axis=2)))
    assert (plain.labels == Label.BLEED).mean() > 0.1
    assert (saved.labels == plain.labels).mean() > 0.995
    assert saved.record["findings"]["spectral_separation"] is None
    assert np.ptp(saved.restored.values, axis=2).max() == 0


@pytest.mark.parametrize("turns", range(4))
def test_a_side_that_lies_sideways_is_restored_as_well_as_an_upright_one(turns):
    side = simulate_page((333, 451), 6, dpi=250, severity=0.45)
    upright, turned = (hsbleed.restore(np.rot90(side.cube.values, each)) for each in (0, turns))
    assert turned.record["findings"]["read_turns"] == turns
    assert turned.record["findings"]["read_sideways"] == (turns % 2 == 1)
    labels = np.rot90(turned.labels.values, -turns)
    assert ((labels == Label.TEXT) == (upright.labels.values == Label.TEXT)).mean() > 0.99
    assert (labels[side.text] == Label.BLEED).mean() < 0.02
    ours, usual = np.rot90(turned.restored.values, -turns), upright.restored.values
    errors = [np.abs(each - side.clean.values.astype(int))[~side.text].mean() for each in (ours, usual)]
    assert errors[0] < 1.2 * errors[1]


def test_a_mirrored_scan_is_restored_like_the_page_with_a_warning_unless_it_is_declared():
    image = simulate_page(SHAPE, 6, dpi=250, severity=0.6, gray=True).cube.values
    right = hsbleed.segment(image).values[:, ::-1]
    told = hsbleed.restore(image[:, ::-1], mirror_image=True)
    with pytest.warns(hsbleed.InputWarning, match="reads backwards.*mirror_image"):
        untold = hsbleed.restore(image[:, ::-1])
    assert all((each.labels.values != right).mean() < 0.02 for each in (told, untold))
    assert told.record["parameters"]["mirror_image"] is told.record["findings"]["read_mirrored"] is True


@pytest.mark.parametrize("mirrored", [False, True])
def test_a_verso_that_was_mirrored_beforehand_is_read_the_right_way_round(mirrored):
    recto, verso = (side.cube.values[:, :: 1 - 2 * mirrored] for side in simulate_leaf(SHAPE, 3, dpi=250))
    result = hsbleed.restore(recto, verso=verso[:, ::-1], verso_mirrored=True, mirror_image=mirrored)
    read = [each.record["findings"]["read_mirrored"] for each in (result, result.verso)]
    assert read == [mirrored, not mirrored]


@pytest.mark.parametrize(("depth", "sigma", "is_source"), [(0.3, 1.6, False), (1, 0.75, True)])
def test_gray_bleed_through_is_a_source_only_if_its_shape_is_not_enough(depth, sigma, is_source):
    """Pencil has the same spectrum, and would be removed with a source."""
    front, back = (simulate_page((640, 640), seed, dpi=250, severity=0, stains=0) for seed in (1, 2))
    ink, ghost = (
        cv2.GaussianBlur(text.astype("f4"), (0, 0), blur)[..., None]
        for text, blur in ((front.text, 0.7), (back.text[:, ::-1], sigma))
    )
    image = 220 * np.exp(-ink * (0.6, 1, 1.4) - depth * ghost)
    image += np.random.default_rng(0).normal(0, 1, image.shape)
    inputs = network_input(Side(hsbleed.as_cube(image.round().astype("u1"))), None, load_model())
    assert inputs.inks.is_bleed_through.any()
    assert inputs.inks_are_source == is_source


def test_underlining_in_red_crayon_stays_and_gives_no_spectrum_to_the_bleed_through():
    front, back = (simulate_page((640, 640), seed, dpi=200, severity=0, stains=0) for seed in (1, 2))
    lines = np.zeros(front.text.shape, "f4")
    for x, y in np.random.default_rng(0).integers(30, 540, (22, 2)).tolist():
        cv2.line(lines, (x, y), (x + 70, y + 9), 1, 4)
    ink, ghost, crayon = (
        cv2.GaussianBlur(plane.astype("f4"), (0, 0), sigma)[..., None]
        for plane, sigma in ((front.text, 0.7), (back.text[:, ::-1], 1.8), (lines, 2.8))
    )
    image = 220 * np.exp(-ink - 0.06 * ghost - crayon * (0, 0.55, 0.5))
    image += np.random.default_rng(0).normal(0, 1, image.shape)
    removed = hsbleed.restore(image.round().astype("u1")).removed.values
    on_line = (lines > 0) & (ink[..., 0] < 0.01)
    assert removed[on_line, 1].mean() < 0.1 * 0.55 * crayon[on_line].mean()
    on_ghost = (ghost > 0.4) & (ink < 0.01) & (crayon < 0.01)
    assert np.ptp(removed[on_ghost[..., 0]].mean(axis=0)) < 0.01


def test_real_underlining_in_red_crayon_stays(real_data):
    result = hsbleed.restore(real_data / "books" / "ehri-typescript_recto.jpg")
    before, after = (cube.values.astype("f4") @ (1, -1, 0) for cube in (result.original, result.restored))
    red = before > 25
    assert red.sum() > 5000
    assert after[red].mean() > 0.95 * before[red].mean()
