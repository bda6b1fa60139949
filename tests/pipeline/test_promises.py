"""What is promised of every method and every fill, checked on each row of the tables."""

import json
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hsbleed
from hsbleed import InputWarning, Label
from hsbleed.cli import batch, restore
from hsbleed.core import tiles
from hsbleed.pipeline.methods import FILLS, METHODS
from hsbleed.pipeline.parameters import parameters_of
from hsbleed.simulation import simulate_leaf

every_method = pytest.mark.parametrize("method", METHODS)
careful_fills = pytest.mark.parametrize("fill", [name for name, row in FILLS.items() if not row.repaints])


@pytest.fixture(scope="module")
def leaf():
    sides = simulate_leaf((96, 128), 2, dpi=150, misalignment=0, wavelengths=np.linspace(420, 950, 6))
    return [side.cube for side in sides]


def restored(method, recto, verso, **options):
    if METHODS[method].verso != "unused":
        options |= {"verso": verso, "verso_registered": True}
    return hsbleed.restore(recto, method=method, **options)


def assert_only_bleed_changed(result):
    before, after = result.original, result.restored
    assert (after.shape, after.dtype, after.attrs) == (before.shape, before.dtype, before.attrs)
    assert after.coords.equals(before.coords)
    assert result.labels.dtype == np.uint8
    assert np.isin(result.labels, list(Label)).all()
    if not result.record["repainted"]:
        kept = result.labels.values != Label.BLEED
        assert after.values[kept].tobytes() == before.values[kept].tobytes()


def assert_bleed_was_removed(result, rows=slice(None)):
    """Without this, a method that labels nothing and a fill that does nothing would keep every promise."""
    labels = result.labels.values[rows]
    assert min((labels == label).mean() for label in Label) > 0.01
    before, after = (cube.values[rows][labels == Label.BLEED] for cube in (result.original, result.restored))
    assert (abs(after - before) > 0).any(axis=1).mean() > 0.5
    assert result.record["repainted"] or np.nanmedian(after) > np.nanmedian(before)


@every_method
def test_only_bleed_through_changes_and_the_input_never(method, leaf):
    recto, verso = (side.copy(deep=True) for side in leaf)
    result = restored(method, recto, verso, fill="telea")
    assert not result.record["repainted"]
    for side in filter(None, (result, result.verso)):
        assert_only_bleed_changed(side)
        assert_bleed_was_removed(side)
    assert recto.identical(leaf[0])
    assert verso.identical(leaf[1])


@every_method
def test_a_run_repeats_whatever_the_tiles_and_threads_and_from_its_resolved_parameters(
    method, leaf, monkeypatch
):
    first = restored(method, *leaf)
    first.restored.load()
    resolved = json.loads(json.dumps(first.record, allow_nan=False))["parameters"]
    assert restored(method, *leaf, **resolved).restored.identical(first.restored)

    monkeypatch.setattr(tiles, "STRIP_VALUES", 128 * 6 * 13)
    monkeypatch.setenv("HSBLEED_THREADS", "3")
    again = restored(method, *leaf)
    assert again.record == first.record
    assert again.labels.identical(first.labels)
    assert again.restored.identical(first.restored)


@every_method
def test_missing_values_neither_spread_nor_get_filled_and_protected_pixels_stay(method, leaf):
    recto, verso = (hsbleed.reflectance(side).load().copy() for side in leaf)
    recto.values[40:46, 30:70], recto.values[::7, ::5, 2], recto.values[3, 3, 0] = np.nan, np.nan, np.inf
    protect = np.zeros(recto.shape[:2], bool)
    protect[60:] = True
    result = restored(method, recto, verso, protect=protect)
    assert_only_bleed_changed(result)
    assert_bleed_was_removed(result, slice(60))
    assert np.array_equal(np.isfinite(result.restored), np.isfinite(recto))
    assert (result.labels[40:46, 30:70] == Label.PAPER).all()
    assert result.restored[60:].equals(recto[60:])


@every_method
@pytest.mark.parametrize(
    "page",
    [
        pytest.param(np.full((40, 50, 3), 200, "u1"), id="uniform"),
        pytest.param(np.zeros((20, 20), "u2"), id="black"),
        pytest.param(np.full((9, 9, 4), np.nan, "f4"), id="no data"),
        pytest.param(np.full((1, 1), 90, "u1"), id="one pixel"),
        pytest.param(np.random.default_rng(0).random((1, 60, 8), "f4"), id="one line"),
        pytest.param(np.random.default_rng(0).random((60, 1), "f4"), id="one column"),
    ],
)
def test_a_degenerate_page_is_restored_without_fault(method, page):
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        result = restored(method, page, page)
    assert_only_bleed_changed(result)
    if np.unique(page).size == 1:
        assert result.restored.equals(result.original)


@careful_fills
def test_a_fill_removes_the_bleed_through_that_the_default_finds(fill, leaf):
    result = restored("auto", *leaf, fill=fill)
    assert not result.record["repainted"]
    assert_only_bleed_changed(result)
    assert_bleed_was_removed(result)


@careful_fills
@given(
    seed=st.integers(0, 1000),
    shape=st.tuples(st.integers(1, 24), st.integers(1, 24), st.integers(1, 5)),
    dtype=st.sampled_from(["u1", "u2", "f4"]),
)
def test_a_fill_changes_nothing_but_bleed_through(fill, seed, shape, dtype):
    random = np.random.default_rng(seed)
    cube = (random.random(shape) * 250).astype(dtype)
    labels = random.choice(3, shape[:2], p=random.dirichlet([1, 1, 1]))
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        filled = hsbleed.fill(cube, labels, fill).values
    assert filled[labels != Label.BLEED].tobytes() == cube[labels != Label.BLEED].tobytes()
    assert np.isfinite(filled).all()


def test_each_parameter_is_described_and_can_be_a_flag():
    taken = {option.name for command in (restore.command, batch.command) for option in command.params}
    kinds, owners = {}, {}
    for stage, row in {**METHODS, **FILLS}.items():
        for name, parameter in parameters_of(row.function).items():
            assert parameter.description, (stage, name)
            assert name not in taken, (stage, name)
            assert kinds.setdefault(name, parameter.kind) == parameter.kind, (stage, name)
            assert owners.setdefault(name, type(row)) is type(row), (stage, name)
            # The command line has no way to say None.
            assert parameter.optional == (parameter.default is None), (stage, name)
