import warnings

import numpy as np
import pytest

import hsbleed
from hsbleed.pipeline.job import Job
from hsbleed.viewer import pictures as pictures_module
from hsbleed.viewer.layers import layers_of
from hsbleed.viewer.pictures import Pictures, tiled
from hsbleed.viewer.session import KEEP, PROTECT, REMOVE, Session, markup_in


@pytest.fixture(scope="module")
def cube_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("viewer") / "c.hdr"
    hsbleed.save_cube(hsbleed.simulation.simulate_cube((130, 270), 1, dpi=150).cube, path)
    return path


def seen(pictures, role, level=0):
    return np.asarray(layers_of(pictures)[role][0][level]).astype(float)


def in_colour(cube):
    return 255 * hsbleed.to_rgb(cube).values


@pytest.mark.parametrize("step", [1, 2, 8])
def test_tiles_give_any_window(step, monkeypatch):
    monkeypatch.setattr(pictures_module, "TILE", 5)
    plane, dice = np.arange(93 * 71).reshape(93, 71, 1), np.random.default_rng(step)
    read = tiled(lambda window, step: plane[window][::step, ::step], plane.shape)
    for top, left, height, width in dice.integers(0, 60, (30, 4)):
        y, x = top // step * step, left // step * step
        window = slice(y, min(y + height + 1, 93)), slice(x, min(x + width + 1, 71))
        assert np.array_equal(read(window, step), plane[window][::step, ::step])


def test_corrections_show_without_the_network_and_as_a_run_gives_them(cube_file, monkeypatch):
    session = Session(Job({"recto": cube_file}))
    session.restore()
    pictures, paint = Pictures(session), np.zeros((130, 270), "u1")
    first = seen(pictures, "restored")
    paint[:40], paint[80:84, 100:140] = PROTECT, REMOVE
    with monkeypatch.context() as patch:
        patch.delattr("hsbleed.segmentation.auto.auto.predict_side")
        assert session.correct(0.1, paint)
        draft, far = seen(pictures, "restored"), seen(pictures, "restored", 1)
        session.settle()
    settled, original = seen(pictures, "restored"), seen(pictures, "original")
    assert np.array_equal(draft[:40], original[:40])
    assert np.array_equal(far[:20], original[:40:2, ::2])
    assert np.abs(draft - settled)[40:].mean() < np.abs(first - settled)[40:].mean() / 2

    run = hsbleed.restore(cube_file, markup=markup_in(paint), strength=0.1, teach=False)
    assert np.array_equal(session.shown.result.restored[40:], run.restored[40:])
    assert np.abs(original - in_colour(run.original)).max() < 1.1
    # The colours of many bands are lifted after they are mixed, which is nearly the same.
    assert np.quantile(np.abs(settled - in_colour(run.restored))[40:], 0.99) < 4
    pictures.show_band(5)
    assert np.allclose(seen(pictures, "removed")[40:], run.removed[40:, :, 5], atol=1e-5)


def test_a_draft_of_part_of_a_leaf_is_what_the_whole_side_will_give(small_leaf, tmp_path):
    files = {name: tmp_path / f"{name}.png" for name in ("recto", "verso")}
    for path, side in zip(files.values(), small_leaf, strict=True):
        hsbleed.save_cube(side.cube, path)
    session = Session(Job(files))
    session.restore()
    levels, part = layers_of(Pictures(session))["restored"][0], np.s_[110:200, 150:280]
    first = np.asarray(levels[0][part]).astype(int)
    session.correct(0, session.corrections.paint)
    draft, far = np.asarray(levels[0][part]).astype(int), np.asarray(levels[1][55:100, 75:140]).astype(int)
    session.settle()
    settled = np.asarray(levels[0][part])
    assert np.abs(draft - settled).mean() < np.abs(first - settled).mean() / 2
    assert np.abs(far - settled[::2, ::2]).mean() < 2


def test_another_method_is_shown_saved_and_reopened(cube_file, tmp_path, refused):
    session, paint = Session(Job({"recto": cube_file})), np.zeros((130, 270), "u1")
    paint[:40] = PROTECT
    session.correct(0.5, paint)
    session.restore("otsu")
    with refused("'wavelet'", "needs both sides", "give the verso"):
        session.restore("wavelet")
    record = session.save(tmp_path, overwrite=False)
    again = Session.of(Job({"recto": record}))
    assert (again.method, again.corrections.paint.tolist()) == ("otsu", paint.tolist())
    assert np.array_equal(seen(Pictures(again), "restored"), seen(Pictures(session), "restored"))
    with refused("c.", "exists already", "overwrite"):
        again.save(tmp_path, overwrite=False)
    paint[60, 9:30] = KEEP
    again.correct(0.5, paint)
    with refused("'otsu'", "cannot use markup", "auto"):
        again.save(tmp_path, overwrite=True)
    with refused("c.json", "is a saved result", "no other option"):
        Session.of(Job({"recto": record, "verso": cube_file}))


def test_strokes_start_without_teaching_unless_a_saved_result_was_taught(cube_file, tmp_path):
    session, paint = Session(Job({"recto": cube_file})), np.zeros((130, 270), "u1")
    paint[20:23, 30:60], paint[80:84, 100:140] = KEEP, REMOVE
    assert session.corrections.teach is False
    session.correct(0.5, paint, session.corrections.teach)
    assert not session.is_saved
    again = Session.of(Job({"recto": session.save(tmp_path / "a", overwrite=False)}))
    assert (session.is_saved, again.corrections.teach) == (True, False)
    assert again.shown.result.record["requested"]["parameters"]["teach"] is False
    again.correct(0.5, paint * 0)
    again.save(tmp_path / "a", overwrite=True)
    assert not (tmp_path / "a/c.markup.png").exists()  # A batch would apply the erased strokes.

    with warnings.catch_warnings(action="ignore", category=hsbleed.InputWarning):
        taught = hsbleed.restore(cube_file, markup=markup_in(paint))
        session = Session.of(Job({"recto": taught.save(tmp_path / "b")}))
        session.restore()
    assert np.array_equal(session.shown.result.labels, taught.labels)


def test_a_result_in_one_file_is_shown(cube_file, tmp_path, refused):
    pytest.importorskip("h5netcdf")
    result = hsbleed.restore(cube_file, method="otsu")
    hsbleed.save_result(result, tmp_path / "r.nc")
    session = Session.of(Job({"recto": tmp_path / "r.nc"}))
    assert np.abs(seen(Pictures(session), "restored") - in_colour(result.restored)).max() < 1.1
    with refused("r.nc", "names no input", "Open the page itself"):
        session.save(tmp_path, overwrite=False)
