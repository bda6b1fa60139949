import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hsbleed
from hsbleed import Label
from hsbleed.core.densities import Densities
from hsbleed.core.layer import Layer
from hsbleed.filling import lift as filling
from hsbleed.page import measure
from hsbleed.simulation import simulate_cube

SHAPE = (40, 60)


def lift(cube, *arguments, **options):
    return filling.lift(measure(cube), *arguments, **options)


def sheet(seed, bands):
    """Any content of its own, a layer over part of it, and labels for that."""
    rng = np.random.default_rng(seed)
    own = rng.uniform(0.2, 0.8, (*SHAPE, bands))
    own[:, 0] = 0.9
    amount = (rng.uniform(0.05, 0.8, SHAPE) * (rng.random(SHAPE) < 0.5)).astype("f4")
    amount[:, 0] = 0
    layer = Layer(Densities.of(amount), rng.uniform(0.3, 1.7, (1, bands)).astype("f4"))
    return own, layer, np.where(amount > 0, Label.BLEED, Label.PAPER).astype("u1")


def through(own, layer):
    return own * np.exp(-layer.amount[..., None] * layer.spectra[0])


@given(
    seed=st.integers(0, 1000),
    bands=st.integers(1, 6),
    storage=st.sampled_from([("u1", 255), ("u2", 10000), ("i2", 10000), ("f4", 1), ("f8", 1)]),
    negative=st.booleans(),
)
def test_lifting_a_known_layer_gives_back_what_lay_beneath(seed, bands, storage, negative):
    (own, layer, labels), (dtype, white) = sheet(seed, bands), storage

    def stored(values):
        values = white * (1 - values if negative else values)
        return values.astype(dtype) if white == 1 else values.round().astype(dtype)

    cube = hsbleed.as_cube(stored(through(own, layer))).assign_attrs(
        reflectance_scale=white, negative=negative
    )
    lifted = lift(cube, labels, layer)
    assert lifted.dtype == dtype
    # Rounding grows with the light that is given back.
    assert np.abs(lifted.values.astype("f8") - stored(own)).max() <= (1e-5 if white == 1 else 3)


def test_a_dark_level_is_not_taken_for_light():
    own, layer, labels = sheet(0, 3)
    cube = hsbleed.as_cube((2 * through(own, layer) + 0.5).astype("f4")).assign_attrs(reflectance_scale=1)
    cube = cube.assign_coords(gain=("band", [0.5] * 3), offset=("band", [-0.25] * 3))
    assert np.allclose(lift(cube, labels, layer), 2 * own + 0.5, atol=1e-4)


def test_text_stays_bit_for_bit_unless_crossings_are_asked_for():
    own, layer, labels = sheet(1, 3)
    labels[:, :30] = Label.TEXT
    cube = hsbleed.as_cube(through(own, layer).astype("f4"))
    assert lift(cube, labels, layer)[:, :30].equals(cube[:, :30])
    assert np.allclose(lift(cube, labels, layer, under_text=True), own, atol=1e-5)


def test_any_block_has_the_values_of_the_whole():
    own, layer, labels = sheet(2, 5)
    rng = np.random.default_rng(0)
    spectra, drift = rng.random((3, 5), "f4"), rng.normal(0, 0.1, (13, 20, 2)).astype("f2")
    cube, layer = hsbleed.as_cube(through(own, layer).astype("f4")), Layer(layer.amount, spectra, drift)
    whole = lift(cube, labels, layer).values
    assert (whole != cube.values).any()
    assert np.array_equal(lift(cube, labels, layer)[7:19, 11:14, 2:4], whole[7:19, 11:14, 2:4])


def test_nothing_is_lifted_beyond_the_brightest_value_of_its_band():
    page = np.full((*SHAPE, 1), 4095, "u2")
    page[10:20] = 3900
    layer = Layer(np.full(SHAPE, 0.5, "f2"), np.ones((1, 1), "f4"))
    assert (lift(hsbleed.as_cube(page), np.full(SHAPE, 2, "u1"), layer) == 4095).all()


def test_labels_alone_give_the_layer_and_its_spectrum():
    side = simulate_cube((160, 200), 1, severity=0.7, stains=0, wavelengths=np.linspace(450, 900, 24))
    ghost = (side.ghost > 0.02) & ~side.text
    lifted = hsbleed.fill(side.cube, side.text + 2 * ghost, "lift")
    after, before = (
        (cube.values.astype("f4") - side.clean.values)[ghost].mean(axis=0) for cube in (lifted, side.cube)
    )
    assert np.abs(after).max() < 0.2 * np.abs(before).max()


def test_crossings_need_a_method_that_sees_under_the_text(refused):
    with refused("under_text", "labels do not give", "'auto'"):
        hsbleed.restore(np.eye(9), method="otsu", fill="lift", under_text=True)


@pytest.mark.parametrize("negative", [False, True])
def test_the_removed_layer_is_the_density_that_was_taken_off(negative):
    own, layer, labels = sheet(3, 4)
    values = through(own, layer).astype("f4")
    cube = hsbleed.as_cube(1 - values if negative else values).assign_attrs(
        reflectance_scale=1, negative=negative
    )
    removed = hsbleed.Restoration(lift(cube, labels, layer), labels, cube, {}).removed
    assert np.allclose(removed, layer.amount[..., None] * layer.spectra[0], atol=1e-4)
