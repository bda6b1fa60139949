import json
import subprocess
import sys

import numpy as np
import pytest

import hsbleed
from hsbleed import InputError, InputWarning, Label
from hsbleed.core.labels import UNMARKED
from hsbleed.segmentation.mrf import expansion
from hsbleed.simulation import simulate_leaf


@pytest.fixture(scope="module")
def leaf():
    return simulate_leaf((240, 320), 2, dpi=200, severity=0.6, misalignment=0, gray=True)


def run(leaf, method="dual-mrf", **options):
    return hsbleed.restore(leaf[0].cube, leaf[1].cube, method, verso_registered=True, **options)


@pytest.fixture(scope="module")
def dual(leaf):
    return run(leaf)


@pytest.fixture(scope="module")
def marked(leaf):
    return run(leaf, markup=strokes(leaf[0]))


@pytest.fixture(scope="module")
def alone(leaf):
    return hsbleed.restore(leaf[0].cube, method="single-mrf")


def f_measure(result, side):
    return hsbleed.score(result.labels.values == Label.TEXT, side.text).f_measure


def strokes(side, classes=tuple(Label)):
    """Dabs on one pixel in fifty of the clear cases of each class."""
    clear = (side.labels != Label.BLEED) | (side.ghost > 0.2)
    drawn = clear & np.isin(side.labels, classes) & (np.random.default_rng(0).random(clear.shape) < 0.02)
    return np.where(drawn, side.labels, UNMARKED).astype("u1")


def test_the_second_layer_keeps_more_crossings_and_a_verso_beats_none(leaf, dual, alone):
    single = run(leaf, "single-mrf")
    crossings = leaf[0].text & leaf[1].text[:, ::-1]
    kept = [(each.labels.values[crossings] == Label.TEXT).mean() for each in (dual, single)]
    assert kept[0] > kept[1] + 0.03
    assert f_measure(single, leaf[0]) > f_measure(alone, leaf[0]) > 50
    assert min(f_measure(dual, leaf[0]), f_measure(dual.verso, leaf[1])) > 80


def test_bleed_through_lies_only_behind_text_with_our_settings_and_the_published_ones(leaf, dual):
    for result in dual, run(leaf, smoothness=1, spread=0, darkness=1):
        front, back = result.labels.values, result.verso.labels.values[:, ::-1]
        assert set(back[front == Label.BLEED]) == set(front[back == Label.BLEED]) == {Label.TEXT}


def test_graphs_cut_in_parts_leave_no_seams(leaf, dual, monkeypatch):
    monkeypatch.setattr(expansion, "MAX_NODES", 8000)
    np.testing.assert_array_equal(run(leaf).labels, dual.labels)


def test_markup_on_one_side_trains_both(leaf, dual, marked):
    assert min(f_measure(marked, leaf[0]), f_measure(marked.verso, leaf[1])) > 78
    assert marked.record["findings"]["training"] != dual.record["findings"]["training"]


def test_markup_decides_what_is_text(leaf):
    markup = strokes(leaf[0])
    swapped = np.where(np.isin(markup, (Label.TEXT, Label.BLEED)), 3 - markup, markup)
    labels = run(leaf, "single-mrf", markup=swapped).labels.values
    assert (labels[leaf[0].text] == Label.BLEED).mean() > 0.5


def test_a_missing_colour_is_lent_by_the_other_side_or_named(leaf):
    front, back = (strokes(side, (Label.TEXT, Label.PAPER)) for side in leaf)
    assert f_measure(run(leaf, markup=front, verso_markup=back), leaf[0]) > 78
    with pytest.raises(InputError, match="green"):
        run(leaf, markup=front)
    with pytest.raises(InputError, match="green"):
        hsbleed.restore(leaf[0].cube, method="single-mrf", markup=front)


def test_saved_training_repeats_the_labels_and_serves_other_leaves(leaf, marked, tmp_path):
    path = tmp_path / "training.json"
    for content in marked.record, marked.record["findings"]["training"]:
        path.write_text(json.dumps(content))
        again = run(leaf, training=path)
        np.testing.assert_array_equal(again.labels, marked.labels)
        np.testing.assert_array_equal(again.verso.labels, marked.verso.labels)
    other = simulate_leaf((200, 240), 4, severity=0.55, misalignment=0)
    assert f_measure(run(other, training=path), other[0]) > 70
    with pytest.raises(InputError, match="give one"):
        run(leaf, training=path, markup=strokes(leaf[0]))


def test_training_from_one_side_does_not_pass_for_that_of_two(leaf, alone, tmp_path):
    path = tmp_path / "alone.json"
    path.write_text(json.dumps(alone.record))
    with pytest.warns(InputWarning, match="one side alone"):
        assert f_measure(run(leaf, training=path), leaf[0]) > 80


@pytest.mark.parametrize(
    "content",
    [
        None,
        "",
        "[]",
        '{"findings": {}}',
        '{"format": 2}',
        '{"format": 1, "paired": [], "alone": []}',
        '{"format": 1, "paired": [], "alone": [{"paper": [NaN], "text": [], "bleed": []}]}',
        '{"format": 1, "paired": [], "alone": [{"paper": [[1]], "text": "x", "bleed": 3}]}',
    ],
)
def test_bad_training_is_named(tmp_path, content):
    if content is not None:
        (tmp_path / "bad.json").write_text(content)
    with pytest.raises(InputError, match=r"bad\.json"):
        hsbleed.restore(np.zeros((4, 4), "u1"), method="single-mrf", training=tmp_path / "bad.json")


def test_pymaxflow_is_not_loaded_by_looking_at_the_methods():
    script = "import sys, hsbleed.segmentation.mrf.dual_mrf; sys.exit('maxflow' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize("method", ["dual-mrf", "single-mrf"])
def test_without_pymaxflow_the_methods_say_how_to_get_it(monkeypatch, refused, small_leaf, method):
    monkeypatch.setitem(sys.modules, "maxflow", None)
    with refused("MRF", "PyMaxflow, which is not installed", 'pip install "hsbleed[mrf]"'):
        hsbleed.restore(*(side.cube for side in small_leaf), method=method)
