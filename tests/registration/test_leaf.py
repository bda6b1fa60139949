import json

import cv2
import numpy as np
import pytest

import hsbleed
from hsbleed.simulation import simulate_leaf

SHAPE = (300, 400)


def aligned_leaf(seed=2, **options):
    """Sides whose mirrored verso lies exactly on the recto."""
    return simulate_leaf(SHAPE, seed, dpi=150, misalignment=0, **options)


@pytest.fixture(scope="module")
def sides():
    return [side.cube.values[..., 0] for side in aligned_leaf(gray=True)]


def misses(registration, recto, verso_shape, true_x, true_y):
    """How far each inked recto pixel lands from its true place on the verso."""
    y, x = np.indices(verso_shape[:2], "f4")
    found_x, found_y = (registration.onto_recto(plane, outside=np.nan) for plane in (x, y))
    distance = np.hypot(found_x - true_x, found_y - true_y)
    return distance[(recto < 0.8 * np.median(recto)) & np.isfinite(distance)]


def mirror_truth():
    y, x = np.indices(SHAPE, "f4")
    return SHAPE[1] - 1 - x, y


@pytest.mark.parametrize(
    ("angle", "scale", "size"),
    [(0, 1, (400, 300)), (4, 1, (470, 380)), (178, 1, (420, 330)), (-2, 2, (820, 640)), (1, 0.7, (290, 230))],
    ids=["as it is", "turned on dark backing", "head over heels", "finer", "coarser"],
)
def test_the_verso_is_found_in_any_usual_pose(sides, angle, scale, size):
    recto, verso = sides
    pose = cv2.getRotationMatrix2D((200, 150), angle, scale)
    pose[:, 2] += np.divide(size, 2) - (195, 153)
    posed = cv2.warpAffine(verso, pose, size, borderValue=15)

    found = hsbleed.register(recto, posed)

    truth = cv2.split(cv2.transform(cv2.merge(mirror_truth()), pose))
    assert np.quantile(misses(found, recto, posed.shape, *truth), 0.95) < 0.7 * max(1, scale)
    summary = json.loads(json.dumps(found.summary()))
    assert summary["scale"] == pytest.approx(scale, rel=0.01)
    assert summary["head_over_heels"] == (angle > 90)
    assert abs(summary["rotation"]) == pytest.approx(abs((angle + 90) % 180 - 90), abs=0.3)


def test_cockling_is_followed_in_both_directions(sides):
    recto, verso = sides
    y, x = np.indices(SHAPE, "f4")
    source_x, source_y = x + 4 * np.sin(y / 70), y + 3 * np.cos(x / 60)
    cockled = cv2.remap(recto, source_x, source_y, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)

    found = hsbleed.register(cockled, verso)

    assert np.quantile(misses(found, cockled, SHAPE, SHAPE[1] - 1 - source_x, source_y), 0.95) < 1
    there_and_back = found.onto_recto(found.onto_verso(x, outside=np.nan), outside=np.nan)
    assert np.nanmax(abs(there_and_back - x)[9:-9, 9:-9]) < 0.25


def test_a_ruler_and_the_facing_page_do_not_mislead(sides):
    recto, verso = sides
    ruler = np.where(np.arange(300)[:, None] % 12 < 2, 10, np.full((300, 30), 240)).astype("u1")
    facing = aligned_leaf(5, gray=True)[0].cube.values[:, :120, 0]
    found = hsbleed.register(recto, np.hstack([ruler, verso, facing]))
    x, y = mirror_truth()
    assert np.quantile(misses(found, recto, (300, 550), x + 30, y), 0.95) < 0.7


def test_a_crop_is_found_on_a_whole_side_either_way(sides):
    recto, verso = sides
    crop = recto[70:230, 40:220]
    x, y = (plane[70:230, 40:220] for plane in mirror_truth())
    assert np.median(misses(hsbleed.register(crop, verso), crop, SHAPE, x, y)) < 0.5
    assert hsbleed.register(verso, crop).matched


def test_a_blank_side_is_matched_by_its_ghost():
    recto, verso = aligned_leaf(gray=True, severity=0.3)
    noise = np.random.default_rng(0).normal(0, 2, SHAPE)
    blank = (200 * np.exp(-recto.ghost) + noise).astype("u1")
    found = hsbleed.register(blank, verso.clean)
    assert found.matched
    assert np.median(misses(found, 255 - 200 * (recto.ghost > 0.05), SHAPE, *mirror_truth())) < 0.5


def test_sides_may_differ_in_bands_and_have_gaps():
    recto = aligned_leaf(wavelengths=[450, 550, 650, 800, 950])[0].cube
    verso = aligned_leaf()[1].cube.values / np.float32(255)
    verso[100:130, 50:90] = np.nan
    assert hsbleed.register(recto, verso).quality > 0.7


def test_wrong_versos_are_refused():
    recto, verso = (side.cube.values[..., 0] for side in simulate_leaf((400, 220), 3, dpi=150, gray=True))
    # The same hand on the same line grid, but another part of the leaf.
    assert not hsbleed.register(recto[:190], verso[210:]).matched
    assert not hsbleed.register(recto[:190], recto[:190]).matched
    assert not hsbleed.register(recto[:190], recto[:190], mirrored=True).matched


def test_a_mirrored_verso_is_taken_on_request(sides):
    recto, verso = sides
    found = hsbleed.register(recto, verso[:, ::-1], mirrored=True)
    assert np.quantile(misses(found, recto, SHAPE, *np.indices(SHAPE)[::-1]), 0.95) < 0.7


@pytest.mark.parametrize("flip", [1, -1])
def test_a_registered_verso_is_not_resampled(sides, flip):
    recto, verso = sides
    found = hsbleed.register(recto, verso[:, ::flip], registered=True)
    assert found.matched
    np.testing.assert_array_equal(found.onto_recto(verso[:, ::flip]), verso[:, ::-1])


def test_the_claim_of_being_registered_is_checked(sides):
    recto, verso = sides
    assert not hsbleed.register(recto, np.roll(verso, 40, axis=1), registered=True).matched
    assert not hsbleed.register(recto, recto, registered=True).matched
    with pytest.raises(hsbleed.InputError, match=r"400 x 300.*400 x 299"):
        hsbleed.register(recto, verso[1:], registered=True)


@pytest.mark.parametrize("shape", [(1, 1), (1, 500), (500, 2), (24, 24), (60, 80)])
@pytest.mark.parametrize("value", [0, 0.7, np.nan])
def test_empty_sides_do_not_match_but_can_be_shown(shape, value):
    page = np.full(shape, value, "f4")
    found = hsbleed.register(page, page)
    assert found.summary() == {"matched": False, "quality": 0}
    assert found.overlay().shape == (*shape, 3)


def test_of_two_openings_only_the_leaf_that_both_show_is_warped():
    recto, verso, left, right = (
        side.cube.values for seed in (1, 2) for side in simulate_leaf((400, 500), seed)
    )
    found = hsbleed.register(np.hstack([left, recto]), np.hstack([verso, right[::-1]]))
    ones = np.ones((400, 1000), "f4")
    pulled, pushed = (warp(ones, outside=np.nan)[30:-30] for warp in (found.onto_recto, found.onto_verso))
    assert np.isnan(pulled[:, :460]).all()
    assert np.isfinite(pulled[:, 540:-30]).all()
    assert np.isnan(pushed[:, 540:]).all()
    assert np.isfinite(pushed[:, 30:460]).all()
    assert found.summary()["part"][0][0] == pytest.approx(500, abs=40)


def test_a_miniature_through_which_nothing_shows_is_part_of_the_leaf():
    recto, verso = (side.cube.values.copy() for side in simulate_leaf((600, 500), 1))
    recto[:260] = cv2.resize(np.random.default_rng(0).integers(10, 130, (26, 50, 3), "u1"), (500, 260))
    found = hsbleed.register(recto, verso)
    assert found.matched
    assert found.summary()["part"] is None


def test_the_overlay_tells_the_sides_by_colour():
    recto, verso = aligned_leaf(severity=0.2)
    found = hsbleed.register(recto.cube, verso.cube)
    for reduction in 1, 2:
        picture = found.overlay(reduction=reduction).astype(int)
        blueness = picture[..., 2] - picture[..., 0]
        front, behind = (text[::reduction, ::reduction] for text in (recto.text, verso.text[:, ::-1]))
        assert blueness[front & ~behind].mean() > 60
        assert blueness[behind & ~front].mean() < -60


@pytest.mark.parametrize(("leaf", "scale"), [("kant1784-0003", 1), ("bnf-esp225-f", 0.5)])
def test_real_leaves_register(real_data, leaf, scale):
    paths = (next((real_data / "leaves").glob(f"{leaf}_{side}.*")) for side in ("recto", "verso"))
    summary = hsbleed.register(*paths).summary()
    assert summary["quality"] > 0.5
    assert summary["residual"] < 1
    assert summary["scale"] == pytest.approx(scale, rel=0.02)
