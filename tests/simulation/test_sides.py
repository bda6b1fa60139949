import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hsbleed import Label
from hsbleed.simulation import simulate_cube, simulate_leaf, simulate_page
from hsbleed.simulation.letters import FORMS, WORDS

SHAPE = (140, 200)


def correlation(one, other):
    return np.corrcoef(one.ravel(), other.ravel())[0, 1]


@settings(max_examples=10)
@given(st.tuples(st.integers(1, 60), st.integers(1, 60)), st.integers(0, 999), st.integers(150, 1200))
def test_bleed_through_only_darkens_and_the_labels_say_where(shape, seed, dpi):
    page = simulate_page(shape, seed, dpi=dpi, mixed_inks=True, gray=True)
    assert page.cube.shape == page.clean.shape == (*shape, 1)
    assert (page.cube <= page.clean).all()
    assert (page.cube < page.clean).values[page.bleed].all()
    assert np.array_equal(page.labels == Label.TEXT, page.text)
    assert np.array_equal(page.labels == Label.BLEED, page.bleed)


def test_the_seed_decides_everything():
    one, again, other = (simulate_page(SHAPE, seed) for seed in (3, 3, 4))
    assert one.cube.identical(again.cube)
    assert correlation(one.text, other.text) < 0.2


def test_severity_changes_the_ghost_alone():
    none, mild, severe = (simulate_page(SHAPE, severity=severity) for severity in (0, 0.3, 0.6))
    assert none.cube.identical(severe.clean)
    assert not none.bleed.any()
    assert severe.ghost.sum() == pytest.approx(2 * mild.ghost.sum(), rel=0.05)


def test_stains_darken_the_clean_page_and_are_not_labelled():
    fresh, stained = (simulate_page(SHAPE, stains=amount) for amount in (0, 1))
    assert stained.clean.mean() < fresh.clean.mean() - 2
    assert np.array_equal(fresh.labels, stained.labels)


def test_strokes_grow_with_the_resolution():
    texts = [simulate_page((size, size), dpi=dpi, gray=True).text for size, dpi in ((130, 200), (390, 600))]
    low, high = (text.sum() / np.diff(text).sum() for text in texts)
    assert high / low == pytest.approx(3, rel=0.2)


def test_mixed_inks_add_red_and_pale_text():
    plain, mixed = (simulate_page((300, 400), mixed_inks=on, severity=0) for on in (False, True))
    inks = [page.cube.values[page.text].astype(int) for page in (plain, mixed)]
    red = [(ink[:, 0] - ink[:, 1] > 70).mean() for ink in inks]
    pale = [(ink[:, 1] > 120).mean() for ink in inks]
    assert red[0] == 0
    assert red[1] > 0.02
    assert pale[1] > pale[0] + 0.05


def test_each_ghost_is_the_mirrored_text_of_the_other_side():
    recto, verso = simulate_leaf(SHAPE, misalignment=0)
    assert correlation(recto.ghost, verso.text[:, ::-1]) > 0.75
    assert correlation(verso.ghost, recto.text[:, ::-1]) > 0.75
    recto, verso = simulate_leaf(SHAPE)
    assert correlation(recto.ghost, verso.text[:, ::-1]) < 0.6


@pytest.mark.parametrize(("ink", "low", "high"), [("iron-gall", 0, 0.3), ("carbon", 0.85, 1.05)])
def test_only_iron_gall_ink_fades_in_the_infrared(ink, low, high):
    side = simulate_cube(SHAPE, ink=ink, wavelengths=[550, 1100])
    values = side.clean.values
    green, infrared = 1 - values[side.text].mean(axis=0) / values[~side.text].mean(axis=0)
    assert low < infrared / green < high


def test_every_word_can_be_written():
    assert set("".join(WORDS)) <= set(FORMS)


@pytest.mark.parametrize(
    ("options", "refusal"),
    [
        ({"shape": (0, 5)}, ("shape", "is (0, 5)", "give a height and a width")),
        ({"shape": (10**5, 10**5)}, ("100000 x 100000", "too large", "within 50 megapixels")),
        ({"seed": -1}, ("seed", "is -1", "0 or more")),
        ({"dpi": 20}, ("dpi", "is 20", "from 150 to 1200")),
        ({"severity": float("nan")}, ("severity", "is nan", "from 0 to 1")),
        ({"ink": "sepia"}, ("'sepia'", "no ink called", "iron-gall, carbon")),
        ({"wavelengths": [0.5]}, ("wavelengths", "cannot be simulated", "from 300 to 2500 nm")),
    ],
)
def test_impossible_options_are_refused_by_name(options, refusal, refused):
    with refused(*refusal):
        simulate_cube(**options)
