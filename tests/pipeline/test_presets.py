import json
from pathlib import Path

import numpy as np
import pytest

import hsbleed
from hsbleed import Label
from hsbleed.core.densities import Densities
from hsbleed.core.layer import Layer
from hsbleed.filling.contrast import contrast
from hsbleed.filling.facsimile import facsimile
from hsbleed.imaging.filters import blur
from hsbleed.page import measure

PAPER = np.array([0.8, 0.74, 0.6], "f4")
GHOST, FLECK, DOT = np.s_[60:76, 20:220], np.s_[66:70, 80:84], np.s_[66:71, 180:185]
CROSSING, STROKE, RULE, PAINT = (
    np.s_[62:74, 120:125],
    np.s_[42:54, 120:125],
    np.s_[:, 40:42],
    np.s_[120:150, 150:200],
)


@pytest.fixture(scope="module")
def scene():
    """A page whose bleed-through was estimated a quarter too thin, with a fleck of it labelled text."""
    own, ghost = np.zeros((2, 160, 240), "f4")
    own[10:30, 10:230:12] = own[90:110, 10:230:12] = 1.2
    own = np.maximum.reduce([np.roll(own, step, axis=1) for step in range(5)])
    own[40:86, 120:125], own[DOT] = 1.2, 1.2
    labels = np.where(own > 0, Label.TEXT, Label.PAPER).astype("u1")
    own[RULE] += 0.12
    ghost[GHOST] = 0.4
    ghost = blur(ghost, 1.5)
    labels[(ghost > 0.01) & (labels != Label.TEXT)], labels[FLECK] = Label.BLEED, Label.TEXT
    values = PAPER * np.exp(-own - ghost)[..., None]
    values[PAINT] = 0.6, 0.2, 0.15
    values += np.random.default_rng(0).normal(0, 0.004, values.shape).astype("f4")
    page = measure(hsbleed.as_cube(values))
    return page, labels, Layer(Densities.of(0.75 * ghost), np.ones((1, 3), "f4"))


def test_a_facsimile_has_no_residue_fleck_or_dark_crossing_and_keeps_the_rest(scene):
    after = facsimile(*scene).values

    def density(part):
        return float(np.log(PAPER / after[part]).mean())

    assert abs(density(np.s_[62:74, 135:170])) < 0.015  # Lifting alone leaves 0.1.
    assert abs(density(FLECK)) < 0.03
    assert density(CROSSING) == pytest.approx(density(STROKE), abs=0.06)
    assert (density(STROKE), density(np.s_[62:74, 40:42])) == pytest.approx((1.2, 0.12), abs=0.03)
    assert density(DOT) > 1.1
    assert np.allclose(after[PAINT], scene[0].cube[PAINT], atol=0.003)
    assert np.allclose(after[120:150, 60:120].mean(axis=(0, 1)), PAPER, atol=0.004)


def test_a_facsimile_leaves_no_pale_copy_of_the_layer_in_a_stain(scene):
    page, labels, layer = scene
    values = page.cube.values.copy()
    values[46:88, 130:175] *= np.exp(-0.15)
    after = facsimile(measure(hsbleed.as_cube(values)), labels, layer).values
    under, beside = after[64:72, 145:160].mean(), after[48:53, 145:160].mean()
    assert abs(np.log(under / beside)) < 0.06


def test_the_page_for_ocr_is_dark_writing_on_even_light_paper(scene):
    page, labels, layer = scene
    shaded = measure(page.cube * np.linspace(0.6, 1, 240, dtype="f4")[:, None])
    after = contrast(shaded, labels, layer).values
    assert (after == after[..., :1]).all()
    assert np.ptp(after[120:150, 50:130]) == np.ptp(after[62:74, 135:170]) == 0
    assert after[130, 60, 0] > 0.9
    assert after[12:28, 12:228:12].max() < 0.3
    assert 0.2 < after[48, 120, 0] < 0.8  # The edge of a stroke is smooth.


def test_for_ocr_a_printed_rule_is_paler_than_a_dash(scene):
    page, labels, layer = scene
    values, labels = page.cube.values.copy(), labels.copy()
    for mark in np.s_[135:140, 45:145], np.s_[135:140, 8:34]:
        values[mark], labels[mark] = PAPER * np.exp(-1.2), Label.TEXT
    after = contrast(measure(hsbleed.as_cube(values)), labels, layer).values
    assert after[137, 20, 0] < 0.3 < 0.5 < after[137, 90, 0]


@pytest.mark.parametrize("preset", ["archive", "reading", "ocr"])
def test_a_preset_is_named_in_the_record_and_the_history_and_repeats(
    preset, small_leaf, hsbleed_command, contents, without_workers
):
    hsbleed.save_cube(small_leaf[0].cube[:100, :130].assign_attrs(dpi=(150, 150)), "in/a.png")
    hsbleed_command("restore", "in/a.png", "--preset", preset, "-o", "out")
    record, saved = json.loads(Path("out/a.json").read_text()), hsbleed.open_cube("out/a.restored.png")
    assert (record["preset"], record["repainted"]) == (preset, preset != "archive")
    assert f"the preset {preset}" in saved.attrs["history"]
    assert (saved.shape, saved.attrs["dpi"]) == ((100, 130, 3), (150, 150))
    assert np.array_equal(saved, hsbleed.restore("in/a.png").restored) == (preset == "archive")
    hsbleed_command("restore", "--from-record", "out/a.json", "-o", "again")
    assert contents("again") == contents("out")
    if preset == "ocr":
        hsbleed.batch("in", "batch", preset=preset)
        assert contents("batch").items() > contents("out").items()


@pytest.mark.parametrize("preset", ["reading", "ocr"])
@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 60, 8), (60, 1, 3), (50, 70, 5)])
def test_any_page_keeps_its_gaps_and_protected_pixels_under_a_preset(preset, shape):
    values = np.random.default_rng(0).random(shape, "f4")
    values[5::7, 2::5, 0] = np.nan
    protect = np.arange(shape[0])[:, None].repeat(shape[1], axis=1) > 30
    result = hsbleed.restore(values, method="kmeans", preset=preset, protect=protect, negative=False)
    assert np.array_equal(np.isfinite(result.restored), np.isfinite(values))
    assert np.array_equal(result.restored.values[protect], values[protect], equal_nan=True)


@pytest.mark.parametrize(
    ("options", "refusal"),
    [
        ({"preset": "read"}, ("'read'", "no preset called", "'reading'")),
        ({"preset": "ocr", "fill": "telea"}, ("'ocr'", "has its own fill", "leave out")),
        ({"preset": "archive", "under_text": True}, ("'archive'", "changes more", "Leave out")),
    ],
)
def test_a_preset_refuses_what_contradicts_it(options, refusal, refused):
    with refused(*refusal):
        hsbleed.restore(np.zeros((9, 9), "u1"), **options)
