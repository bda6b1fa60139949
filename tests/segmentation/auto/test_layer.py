"""What lies under a ghost survives. The pages are simulated, and none is made by training's generators."""

import cv2
import numpy as np
import pytest
import skimage.data

import hsbleed
from hsbleed import Label
from hsbleed.simulation import simulate_cube, simulate_leaf, simulate_page

SHAPE = (320, 448)
both_ways = pytest.mark.parametrize("two_sided", [False, True])


@pytest.fixture(scope="module")
def leaf():
    return simulate_leaf(SHAPE, 3, dpi=250, severity=0.25, misalignment=0, stains=0)


def restored(image, leaf, two_sided, **options):
    verso = {"verso": leaf[1].cube, "verso_registered": True} if two_sided else {}
    return hsbleed.restore(image.round().astype("u1"), **verso, **options)


def under_ghost(side):
    return (side.ghost > 0.1) & ~cv2.dilate(side.text.view("u1"), np.ones((5, 5), "u1")).view(bool)


def blur(plane, sigma):
    return cv2.GaussianBlur(np.asarray(plane, "f4"), (0, 0), sigma)


def marks_of(kind):
    """The density of a page's own marks in red, green and blue."""
    plane = np.zeros(SHAPE, "f4")
    if kind == "ruling":
        plane[7::23] = 1
        return 0.7 * blur(plane, 0.9)[..., None] * (1.4, 0.9, 0.3)
    plane[20::40, 20::40] = 1
    return 22 * blur(plane, 3.5)[..., None] * (0.4, 1, 1.8)


@both_ways
@pytest.mark.parametrize("kind", ["ruling", "foxing"])
def test_marks_under_a_ghost_keep_their_density(leaf, kind, two_sided):
    side, marks = leaf[0], marks_of(kind)
    after = restored(side.cube.values * np.exp(-marks), leaf, two_sided).restored.values
    left, own = np.log(side.clean.values / after.clip(1)).mean(axis=2), marks.mean(axis=2)
    on_mark, beside = under_ghost(side) & (own > 0.15), under_ghost(side) & (own < 0.01)
    # From one side, little but its colour tells a soft spot from a ghost.
    assert left[on_mark].mean() > (0.8 if two_sided or kind == "ruling" else 0.4) * own[on_mark].mean()
    assert left[beside].mean() < 0.3 * side.ghost[beside].mean()


@both_ways
def test_opaque_paint_stays_as_it_is(leaf, two_sided):
    image, at = leaf[0].cube.values.astype("f4"), np.s_[60:260, 100:360]
    image[at] = 20 + 0.75 * cv2.resize(skimage.data.chelsea(), (260, 200), interpolation=cv2.INTER_AREA)
    result = restored(image, leaf, two_sided)
    change = np.abs(result.restored.values.astype(int) - result.original.values).max(axis=2)
    assert (change[at] > 20).mean() < (0.005 if two_sided else 0.015)
    assert (change > 20).mean() > 0.01


def test_the_grain_under_a_ghost_is_the_papers_own(leaf):
    side = leaf[0]
    after = restored(side.cube.values, leaf, True).restored.values
    fine, true = (
        (plane - blur(plane, 1))[under_ghost(side)] for plane in (after[..., 1], side.clean.values[..., 1])
    )
    assert np.corrcoef(fine, true)[0, 1] > 0.5
    assert 0.6 < fine.std() / true.std() < 1.6


def test_crossings_are_corrected_only_on_request(leaf):
    side = leaf[0]
    plain, asked = (restored(side.cube.values, leaf, True, under_text=flag) for flag in (False, True))
    crossing = (plain.labels.values == Label.TEXT) & (side.ghost > 0.2)
    assert not plain.removed.values[plain.labels.values == Label.TEXT].any()
    before, after = (
        np.abs(np.log(side.clean / each.restored).values[crossing]).mean() for each in (plain, asked)
    )
    assert after < 0.7 * before
    assert (plain.record["repainted"], asked.record["repainted"]) == (False, True)


def test_the_layer_comes_off_every_band_by_its_own_spectrum():
    side = simulate_cube((256, 384), 3, severity=0.7, stains=0, wavelengths=np.linspace(420, 950, 40))
    where = under_ghost(side)
    true = np.log(side.clean.values[where].mean(axis=0) / side.cube.values[where].mean(axis=0))
    found = hsbleed.restore(side.cube).removed.values[where].mean(axis=0)
    assert true.max() > 2 * true.min()
    assert np.abs(found - true).max() < 0.25 * true.max()


@pytest.mark.parametrize(("spectrum", "error"), [((1, 1, 1, 1), 0.015), ((2, 1.3, 0.6, 0.1), 0.045)])
def test_a_deep_ghost_comes_off_to_the_level_of_the_paper_in_every_band(spectrum, error):
    side = simulate_page(SHAPE, 3, dpi=300, severity=0.6, stains=0, gray=True)
    clean = side.clean.values.astype("f4").repeat(4, axis=2)
    result = hsbleed.restore(clean * np.exp(-side.ghost[..., None] * spectrum, dtype="f4"))
    deep = under_ghost(side) & (side.ghost > 0.35) & (result.labels.values == Label.BLEED)
    assert deep.sum() > 1000
    assert np.abs(np.median(np.log(result.restored.values / clean)[deep], axis=0)).max() < error


def test_a_real_miniature_that_training_never_saw_stays(real_data):
    page = hsbleed.open_cube(real_data / "leaves" / "bnf-fr24428-142_recto.jpg")[1400:2600, 1550:3200]
    result = hsbleed.restore(page)
    change = np.abs(result.restored.values.astype(int) - page.values).max(axis=2)
    assert (change[320:880, 310:1340] > 20).mean() < 0.005


def test_a_real_ghost_goes_from_the_ultraviolet_band_too(real_data):
    folder = real_data / "multispectral" / "z65"
    result = hsbleed.restore(folder)
    ghostly = np.s_[:110, 20:300, 0]
    before, after = (blur(cube.values[ghostly], 2) for cube in (result.original, result.restored))
    assert (after - blur(after, 15)).std() < 0.6 * (before - blur(before, 15)).std()


@pytest.mark.parametrize("rows", [1000, None])
def test_a_real_pencilled_number_of_the_ghosts_own_gray_stays(real_data, rows):
    result = hsbleed.restore(hsbleed.open_cube(real_data / "leaves" / "hooker-71-001_recto.jpg")[:rows])
    before, after = (
        cube.values[30:130, 1270:1370].mean(axis=2) for cube in (result.original, result.restored)
    )
    paper = np.quantile(before, 0.7)
    pencil = before < 0.8 * paper
    assert (paper - after)[pencil].sum() > 0.75 * (paper - before)[pencil].sum()


@both_ways
@pytest.mark.parametrize("hue", [(0.25, 0.75, 0.8), (0.3, 0.3, 0.3)], ids=["red", "plummet"])
def test_ruling_that_runs_along_the_lines_of_a_deep_ghost_stays(hue, two_sided):
    leaf = simulate_leaf((440, 660), 3, dpi=230, severity=0.4)
    side, plane = leaf[0], np.zeros((440, 660), "f4")
    plane[22::45] = 1
    marks = blur(plane, 0.8)[..., None] * hue
    image = (side.cube.values * np.exp(-marks)).round().astype("u1")
    after = hsbleed.restore(image, leaf[1].cube if two_sided else None).restored.values
    on_line = under_ghost(side) & (plane > 0)
    left, own = np.log(side.clean.values / after.clip(1))[on_line], marks[on_line]
    assert np.mean(left.mean(axis=1) > 0.5 * own.mean(axis=1)) > 0.85
    assert np.mean(left[:, 2] - left[:, 0]) > np.mean(own[:, 2] - own[:, 0]) - 0.07


def test_the_colour_of_a_wash_does_not_shield_the_ghost_on_it(leaf):
    side, wash = leaf[0], np.zeros(SHAPE, "f4")
    wash[np.arange(SHAPE[0]) % 100 < 30] = 0.3
    marks = blur(wash, 1)[..., None] * (0.1, 0.4, 2.2)
    after = restored(side.cube.values * np.exp(-marks), leaf, True).restored.values
    left = (np.log(side.clean.values / after.clip(1)) - marks).mean(axis=2)
    on_wash = under_ghost(side) & (wash > 0)
    assert abs(left[on_wash].mean()) < 0.3 * side.ghost[on_wash].mean()


@both_ways
@pytest.mark.parametrize(("width", "depth"), [(5, 0.25), (11, 0.6)])
def test_a_gutter_that_both_sides_show_stays_along_its_whole_length(width, depth, two_sided):
    sides = simulate_leaf((1000, 320), 3, dpi=250, severity=0.3, misalignment=0, stains=0)
    y, x = np.indices((1000, 320))
    shadow = depth * (1 + 0.2 * np.sin(y / 70)) * np.exp(-(((x - 40 - y / 100) / width) ** 2))
    recto = sides[0].cube.values * np.exp(-shadow[..., None])
    verso = sides[1].cube.values * np.exp(-1.3 * shadow[:, ::-1, None])
    result = hsbleed.restore(recto.astype("u1"), verso.astype("u1") if two_sided else None)
    lost = (result.removed.values.mean(axis=2) - sides[0].ghost).clip(0) * (shadow > depth / 2)
    by_stretch = lost.reshape(10, -1).sum(axis=1) / (shadow * (shadow > depth / 2)).reshape(10, -1).sum(
        axis=1
    )
    assert by_stretch.max() < 0.15


def test_the_shadow_in_a_real_gutter_stays(real_data):
    (path,) = real_data.glob("leaves/bnf-fr3816-19_recto.*")
    result = hsbleed.restore(hsbleed.open_cube(path)[900:1900, :1200])
    before, after = (cube.values[:, 60:100].mean(axis=2) for cube in (result.original, result.restored))
    paper = np.quantile(before, 0.9)
    assert (paper - after).clip(0).sum() > 0.85 * (paper - before).clip(0).sum()
