import errno
import inspect
import pickle
import re
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import hsbleed
from hsbleed.core import progress
from hsbleed.core.labels import UNMARKED
from hsbleed.pipeline.methods import FILLS, METHODS
from hsbleed.pipeline.parameters import parameters_of

QUICK = {"method": "kmeans", "fill": "lift"}


@pytest.fixture(scope="module")
def sample():
    return hsbleed.simulation.simulate_cube((80, 120), 1, dpi=150, wavelengths=np.linspace(400, 900, 11))


@pytest.fixture(scope="module")
def result(sample):
    return hsbleed.restore(sample.cube, **QUICK)


@pytest.fixture
def repeats(hsbleed_command, contents):
    def check(record):
        hsbleed_command("restore", "--from-record", record, "-o", "again", "--overwrite")
        again, saved = contents("again"), contents(record.parent)
        assert again == {name: saved[name] for name in again}
        return sorted(set(saved) - set(again))

    return check


def test_save_writes_what_the_command_writes(sample, hsbleed_command, contents, monkeypatch):
    hsbleed.save_cube(sample.cube, "c.hdr")
    hsbleed.save_cube(np.full((80, 120, 3), 90, "u1"), "copy.png")
    flags = "--method", "kmeans", "--region", "8,4,100,70", "--bands", "1-9", "--protect", "copy.png"
    hsbleed_command("restore", "c.hdr", *flags, "-o", "command")
    opening = {"region": "8,4,100,70", "bands": "1-9"}
    for folder, image, options in ("a", "c.hdr", opening), ("b", hsbleed.open_cube("c.hdr", **opening), {}):
        with pytest.warns(hsbleed.InputWarning, match="no white ground"):
            result = hsbleed.restore(image, method="kmeans", protect="copy.png", **options)
        with monkeypatch.context() as patch:
            patch.delattr("hsbleed.runs.leaf.restored_leaf")  # The work is not done twice.
            assert result.save(folder) == Path(folder, "c.json")
        assert contents(folder) == contents("command")


def test_arrays_and_their_guides_are_saved_so_that_the_record_repeats(small_leaf, repeats, refused):
    recto, verso = (side.cube.values for side in small_leaf)
    markup, protect = np.full(recto.shape[:2], UNMARKED, "u1"), np.zeros(verso.shape[:2], bool)
    markup[20:23, 30:60], markup[50:53, 30:60], protect[:90] = hsbleed.Label.BLEED, hsbleed.Label.PAPER, True
    result = hsbleed.restore(recto, verso, markup=markup, verso_protect=protect)
    record = pickle.loads(pickle.dumps(result)).save("out")
    assert repeats(record) == ["recto.input.png", "recto.markup.png", "verso.input.png", "verso.protect.png"]
    with refused("recto.json", "exists already", "overwrite=True"):
        result.save("out")

    shutil.move("out", "moved")
    opened = hsbleed.open_result("moved")
    for ours, theirs in (result, opened), (result.verso, opened.verso):
        for name in "original", "restored", "labels", "confidence":
            assert np.array_equal(getattr(ours, name), getattr(theirs, name)), name
    assert np.array_equal(hsbleed.open_result("moved/verso.json").labels, result.verso.labels)
    assert np.array_equal(hsbleed.plot_registration(result).axes[0].images[0].get_array().shape, recto.shape)
    Path("moved/verso.input.png").unlink()
    with refused("verso.input.png", "is missing", "beside the record"):
        hsbleed.open_result("moved/recto.json")


def test_a_cube_that_was_altered_does_not_pass_for_its_file(sample, repeats):
    hsbleed.save_cube(sample.cube, "c.hdr")
    result = hsbleed.restore(hsbleed.open_cube("c.hdr")[::-1], **QUICK)
    assert repeats(result.save("out")) == ["c.input.hdr", "c.input.img"]
    opened = hsbleed.open_result("out/c.json")
    assert np.array_equal(opened.restored, result.restored)
    assert opened.save("same") == Path("same/c.json")
    assert np.array_equal(hsbleed.open_result(opened.save("other", "d")).restored, result.restored)


def test_an_edited_result_claims_no_record(result, refused, tmp_path):
    edited, doubted = pickle.loads(pickle.dumps(result)), hsbleed.restore(result.original)
    edited.labels[:9], doubted.confidence[:9] = 1, 0
    for each in edited, doubted, replace(result, restored=result.original):
        with refused("result", "no record could repeat", "save_result"):
            each.save(tmp_path)


@pytest.mark.parametrize("method", ["kmeans", "tv-nlmeans"])
def test_edited_pixels_claim_no_record_but_pixels_that_were_only_read_do(sample, method, refused, tmp_path):
    hsbleed.save_cube(sample.cube[:30, :40], tmp_path / "c.hdr")
    assigned, changed, read = (hsbleed.restore(tmp_path / "c.hdr", method=method) for _ in range(3))
    assigned.restored[:2], changed.restored.values[:2] = 7, 7
    for each in assigned, changed, pickle.loads(pickle.dumps(assigned)):
        with refused("result", "pixels, labels or confidence were edited", "save_cube"):
            each.save(tmp_path / "out")
    values = read.restored.values
    assert np.array_equal(hsbleed.open_result(read.save(tmp_path / "out")).restored, values)


def test_a_save_that_fails_keeps_the_earlier_copy_of_the_input(
    sample, tmp_path, contents, monkeypatch, refused
):
    first, second = (hsbleed.restore(sample.cube.values[::step], method="otsu") for step in (1, -1))
    first.save(tmp_path)
    before = contents(tmp_path)

    def full(*_):
        raise OSError(errno.ENOSPC, "Disk full")

    monkeypatch.setattr("hsbleed.runs.outputs.write_labels", full)
    with refused(tmp_path, "Disk full. Nothing was changed", "free space"):
        second.save(tmp_path, overwrite=True)
    assert contents(tmp_path) == before


def test_each_side_is_saved_with_its_own_references(hsbleed_command, repeats, without_workers):
    counts = np.random.default_rng(0).integers(500, 2000, (9, 12, 3), "u2")
    levels = {"w1": 2100, "d1": 100, "w2": 4300, "d2": 300}
    for name, values in (
        {"r": counts, "v": counts} | {n: counts[:1] * 0 + v for n, v in levels.items()}
    ).items():
        hsbleed.save_cube(values, f"{name}.hdr")
    references = {"white": "w1.hdr", "dark": "d1.hdr", "verso_white": "w2.hdr", "verso_dark": "d2.hdr"}
    result = hsbleed.restore("r.hdr", "v.hdr", "otsu", **references)
    assert np.allclose(result.original, (counts - 100) / 2000)
    assert np.allclose(result.verso.original, (counts - 300) / 4000)
    assert repeats(result.save("out")) == []

    flags = [word for name, file in references.items() for word in (f"--{name.replace('_', '-')}", file)]
    hsbleed_command("restore", "r.hdr", "--verso", "v.hdr", "--method", "otsu", *flags, "-o", "command")
    Path("leaves.csv").write_text(
        "recto,verso,recto white,dark,verso white,verso dark\nr.hdr,v.hdr," + ",".join(references.values())
    )
    hsbleed_command("batch", "leaves.csv", "--method", "otsu", "-o", "batch")
    assert len({Path(folder, "v.json").read_bytes() for folder in ("out", "command", "batch")}) == 1
    hsbleed_command(
        "restore", "r.hdr", *flags, "-o", "x", refusal=("option for the verso", "no verso", "give it")
    )


def test_a_pickle_of_release_0_8_opens_and_saves(result, tmp_path):
    old = pickle.loads(pickle.dumps(result))
    del vars(old._origin)["restored"], vars(old._origin.job)["held"]
    stored = pickle.dumps(old, protocol=2)  # This one names classes in plain text.
    for now, then in (
        (b"core.restoration", b"scripting.results"),
        (b"pipeline.origin", b"scripting.saving"),
        (b"pipeline.job", b"runs.job"),
    ):
        assert now in stored
        stored = stored.replace(now, then)
    assert np.array_equal(hsbleed.open_result(pickle.loads(stored).save(tmp_path)).labels, result.labels)


def test_restore_has_a_signature_that_an_editor_can_show():
    signature = inspect.signature(hsbleed.restore)
    assert signature.return_annotation is hsbleed.Restoration
    assert all(each.annotation is not each.empty for each in signature.parameters.values())


@pytest.mark.parametrize("dtype", ["f4", "f2", ">u2"])
def test_a_result_does_not_follow_its_input(sample, dtype):
    array = sample.cube.values.astype(dtype)
    expected = hsbleed.restore(array.copy(), **QUICK)
    result, filled = hsbleed.restore(array, **QUICK), hsbleed.fill(array, expected.labels, "lift")
    array[:] = 0
    assert np.array_equal(result.original, expected.original)
    assert np.array_equal(result.restored, expected.restored)
    assert np.array_equal(filled, expected.restored)


def test_plots_show_the_values(result):
    before, after = (hsbleed.reflectance(cube).values for cube in (result.original, result.restored))
    y, x = np.argwhere(result.labels.values == hsbleed.Label.BLEED)[40]
    for figure, at in (
        (result.plot_spectra(x, y), np.s_[y : y + 1, x : x + 1]),
        (result.plot_spectra(region=(5, 9, 60, 40)), np.s_[9:49, 5:65]),
    ):
        for line, values in zip(figure.axes[0].lines, (before, after), strict=True):
            assert np.allclose(line.get_xdata(), np.linspace(400, 900, 11))
            assert np.allclose(line.get_ydata(), values[at].mean(axis=(0, 1)), atol=1e-5)
    colour = result.plot((5, 9, 60, 40)).axes[1].images[0]
    assert np.abs(colour.get_array() - 255 * hsbleed.to_rgb(result.restored).values[9:49, 5:65]).max() < 1.1
    assert list(colour.get_extent()) == [4.5, 64.5, 48.5, 8.5]
    removed = result.plot(wavelength=552).axes[2]
    assert removed.get_title() == "Removed, 550 nm"
    assert np.allclose(removed.images[0].get_array(), result.removed[..., 3], atol=1e-5)


def test_a_name_stays_text_in_the_notebook(result):
    named = replace(result, original=result.original.assign_attrs(source="<b>12r.png"))
    html = named._repr_html_()
    assert (html.count("<img"), "<b>" in html, "&lt;b&gt;12r.png" in html) == (3, False, True)


def test_one_convention(sample, result, small_leaf, tmp_path, monkeypatch):
    for name in "HOME", "USERPROFILE":
        monkeypatch.setenv(name, str(tmp_path))
    hsbleed.save_cube(sample.cube, "~/c.hdr")
    assert result.save("~/out").parent == tmp_path / "out"
    assert hsbleed.evaluation.score(result, "~/out/page.text.png").f_measure == 100
    assert hsbleed.score(result, sample.text) == hsbleed.score(result.labels, sample.text)
    assert hsbleed.select_band("~/c.hdr", band=3).equals(hsbleed.select_band("~/c.hdr", index=3))
    counts, white = sample.cube.values, np.full(11, 20_000.0)
    calibrated = hsbleed.open_cube(counts, white=white)
    assert hsbleed.restore(counts, method="otsu", white=white).original.equals(calibrated)
    assert hsbleed.to_gray(counts, white=white).equals(hsbleed.to_gray(calibrated))
    recto, verso = small_leaf[0].cube, small_leaf[1].cube[:, ::-1]
    assert (
        np.linalg.det(
            np.array(hsbleed.register(recto, verso, verso_mirrored=True).summary()["affine"])[:, :2]
        )
        > 0
    )
    assert pickle.loads(pickle.dumps(hsbleed.restore)) is hsbleed.restore


def test_training_may_be_a_result(small_leaf, result, repeats, refused):
    first, second = (side.cube[:100, :120] for side in small_leaf)
    taught = hsbleed.restore(first, method="single-mrf")
    again = hsbleed.restore(second, method="single-mrf", training=taught)
    assert again.record["findings"]["training"] == taught.record["findings"]["training"]
    assert repeats(again.save("out")) == ["page.input.png"]
    with refused("training", "learned nothing", "single-mrf"):
        hsbleed.restore(second, method="single-mrf", training=result)


def test_help_lists_every_method_and_fill_with_its_parameters():
    text = " ".join(hsbleed.restore.__doc__.split())
    for name, row in (METHODS | FILLS).items():
        assert f"- {name}: {', '.join(parameters_of(row.function)) or 'none'} " in text


def test_only_a_long_call_that_is_watched_shows_progress(sample, capsys, monkeypatch):
    def shown():
        hsbleed.segment(sample.cube, method="otsu")
        return capsys.readouterr().err

    monkeypatch.setattr(progress, "BAR_DELAY", 0)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    assert not shown()
    monkeypatch.setitem(sys.modules, "ipykernel", None)
    assert re.fullmatch(r"(\r[\w ]+ \[[# ]+\] \d+ of \d+(, [\d:]+ left)? *)+\r +\r", shown())
    monkeypatch.setattr(progress, "BAR_DELAY", 1000)
    assert not shown()
