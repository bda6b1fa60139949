"""A batch keeps what a user has done to a leaf, and applies the masks that were saved for it."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import hsbleed
from hsbleed import InputWarning, Label
from hsbleed.core.labels import UNMARKED
from hsbleed.io.masks import write_protect
from hsbleed.pipeline.job import GUIDES

PAGE = np.random.default_rng(0).integers(0, 255, (20, 30, 1), "u1")
TOP = np.arange(20)[:, None].repeat(30, axis=1) < 8


@pytest.fixture(autouse=True)
def volume(monkeypatch, tmp_path, without_workers):
    monkeypatch.chdir(tmp_path)
    hsbleed.save_cube(PAGE, "in/a.png")


def batch(source="in", method="sauvola", **options):
    return hsbleed.batch(source, "out", method=method, **options).iloc[0]


def correct(method="sauvola", **options):
    hsbleed.restore("in/a.png", method=method, **options).save("out", overwrite=True)


def unchanged():
    return (hsbleed.open_cube("out/a.restored.png", negative=False).values == PAGE)[..., 0]


def parameters():
    return json.loads(Path("out/a.json").read_text())["requested"]["parameters"]


@pytest.mark.parametrize("folder", ["in", "out"])
def test_a_saved_mask_is_applied(folder):
    batch()
    assert not unchanged()[TOP].all()
    write_protect(f"{folder}/a.protect.png", TOP)
    assert not batch()["reused"]
    assert unchanged()[TOP].all()
    assert batch()["reused"]


def test_a_mask_that_was_used_by_hand_outlasts_new_options_and_overwrite():
    batch()
    write_protect("mask.png", TOP)
    correct(protect="mask.png")
    assert batch()["reused"]
    for options in {"window": 5}, {"overwrite": True}:
        assert not batch(**options)["reused"]
        assert unchanged()[TOP].all()
    Path("mask.png").unlink()
    with pytest.warns(InputWarning, match="a was corrected"):
        assert batch()["reused"]


def test_options_of_one_leaf_stay_while_its_mask_may_change():
    batch()
    correct(window=5, protect=TOP)
    for options in {}, {"window": 9}:
        with pytest.warns(InputWarning, match="a was corrected"):
            assert "overwrite=True" in batch(**options)["message"]
    write_protect("out/a.protect.png", ~TOP)
    with pytest.warns(InputWarning, match="a was corrected"):
        batch()
    assert (parameters(), unchanged()[~TOP].all()) == ({"window": 5}, True)
    batch(overwrite=True)
    assert parameters() == {}


def test_markup_is_applied_with_the_teaching_that_it_was_saved_with(small_leaf):
    hsbleed.save_cube(small_leaf[0].cube[:100, :120], "in/a.png")
    markup = np.full((100, 120), UNMARKED, "u1")
    markup[40:43, 20:60] = Label.BLEED
    correct("auto", markup=markup, teach=False)
    batch(method="auto", strength=0.3)
    assert parameters() == {"teach": False, "strength": 0.3}
    assert (hsbleed.open_result("out").labels.values[40:43, 20:60] == Label.BLEED).all()
    with pytest.warns(InputWarning, match="a was corrected"):
        assert batch(method="otsu")["reused"]


def masks_of(stem):
    inputs = json.loads(Path(f"out/{stem}.json").read_text())["inputs"]
    return {role: Path(entry["path"]).name for role, entry in inputs.items() if role in GUIDES}


@pytest.fixture
def leaf():
    for name, values in ("1r", PAGE), ("1v", PAGE[::-1]):
        hsbleed.save_cube(values, f"leaf/{name}.png")
    write_protect("mask.png", TOP)


@pytest.mark.parametrize(
    ("side", "other", "role"),
    [("1r", None, "protect"), ("1v", None, "verso_protect"), ("1v", "leaf/1r.png", "verso_protect")],
)
def test_a_side_that_was_corrected_alone_or_swapped_is_kept_and_keeps_its_mask(leaf, side, other, role):
    batch("leaf")
    result = hsbleed.restore(f"leaf/{side}.png", verso=other, method="sauvola", protect="mask.png")
    result.save("out", overwrite=True)
    with pytest.warns(InputWarning, match=f"{'1r' if other else side} was corrected .* stays so"):
        assert batch("leaf")["reused"]
    page = hsbleed.report("out", "report.html").read_text("utf-8")
    assert sorted(re.findall(r"<h2>(1.) <small>", page)) == ["1r", "1v"]
    assert "Not restored" not in page
    assert hsbleed.open_result("out/1r.json").verso is None
    batch("leaf", overwrite=True)
    assert masks_of("1r") == masks_of("1v") == {role: "mask.png"}
    assert batch("leaf")["reused"]


def test_masks_follow_their_image_when_the_pairing_or_the_names_change(leaf):
    batch("leaf", pair="none")
    hsbleed.restore("leaf/1v.png", method="sauvola", protect="mask.png").save("out", overwrite=True)
    batch("leaf")
    assert masks_of("1v") == {"verso_protect": "mask.png"}
    for name, values in ("1v", PAGE), ("1r", PAGE[::-1]):
        hsbleed.save_cube(values, f"leaf/{name}.png")
    batch("leaf")
    assert masks_of("1r") == {"protect": "mask.png"}
    batch("leaf", pair="none")
    assert (masks_of("1r"), masks_of("1v")) == ({"protect": "mask.png"}, {})


def test_a_changed_mask_does_not_undo_the_correction_of_the_other_side(leaf, contents):
    batch("leaf")
    hsbleed.restore("leaf/1v.png", method="otsu").save("out", overwrite=True)
    write_protect("out/1r.protect.png", TOP)
    before = contents("out")["1v.json"]
    with pytest.warns(InputWarning, match="1v was corrected .* changed masks"):
        batch("leaf")
    assert contents("out")["1v.json"] == before


@pytest.mark.filterwarnings("ignore::hsbleed.InputWarning")
def test_each_side_keeps_its_markup_and_teaches_only_if_both_did(small_leaf):
    markup = np.full((100, 120), UNMARKED, "u1")
    markup[40:43, 20:60] = Label.BLEED
    for side, name in zip(small_leaf, ("1r", "1v"), strict=True):
        hsbleed.save_cube(side.cube[:100, :120], f"leaf/{name}.png")
    for name, teach in ("1v", True), ("1r", False):
        hsbleed.restore(f"leaf/{name}.png", markup=markup, teach=teach).save("out", overwrite=True)
    assert "neither teaches" in batch("leaf", method="auto")["message"]
    assert masks_of("1v") == {"markup": "1r.markup.png", "verso_markup": "1v.markup.png"}
    assert json.loads(Path("out/1v.json").read_text())["parameters"]["teach"] is False


def test_a_failed_leaf_with_a_result_is_reported_once():
    correct(protect=TOP)
    Path("out/a.text.png").unlink()
    Path("out/a.protect.png").rename("a.protect.png")
    with pytest.warns(InputWarning, match="was corrected .* result is incomplete"):
        batch()
    Path("a.protect.png").rename("out/a.protect.png")
    page = hsbleed.report("out", "report.html").read_text("utf-8")
    assert "not from the last batch" in page
    assert "Not restored" not in page


def test_retouched_pixels_stay(contents):
    batch()
    hsbleed.save_cube(PAGE // 2, "out/a.restored.png")
    before = contents("out")["a.restored.png"]
    with pytest.warns(InputWarning, match="a.restored.png was edited by hand"):
        batch(window=5)
    assert contents("out")["a.restored.png"] == before


def test_a_corrected_leaf_with_a_new_scan_is_refused():
    correct(protect=TOP)
    hsbleed.save_cube(PAGE[::-1], "in/a.png")
    with pytest.warns(InputWarning, match="was corrected .* inputs have changed"):
        assert batch()["status"] == "failed"
    hsbleed.save_cube(PAGE[::-1], "other/a.png")
    with pytest.warns(InputWarning, match="a.protect.png was saved for another input"):
        assert batch("other", overwrite=True)["status"] == "failed"


def test_the_work_of_a_killed_batch_or_of_a_manifest_is_no_correction(monkeypatch):
    write_protect("mask.png", TOP)
    Path("with.csv").write_text("recto,protect\nin/a.png,mask.png")
    batch("with.csv")
    with monkeypatch.context() as patch:
        patch.setattr("hsbleed.runs.volume.running.write_summary", None)
        with pytest.raises(TypeError):
            batch("with.csv", window=5)
    batch(window=7)
    assert (parameters(), unchanged()[TOP].all()) == ({"window": 7}, False)


@pytest.mark.parametrize("name", ["loop/b.png", "x" * 300 + ".png", "y" * 250 + ".png"])
def test_one_bad_row_of_a_manifest_fails_alone(name):
    Path("loop").symlink_to("loop")
    Path("y" * 250 + ".png").write_bytes(Path("in/a.png").read_bytes())
    Path("leaves.csv").write_text(f"recto\n{name}\nin/a.png")
    with pytest.warns(InputWarning, match="not restored"):
        table = hsbleed.batch("leaves.csv", "out", method="otsu")
    assert list(table["status"]) == ["failed", "restored"]


def test_files_of_macos_neither_block_saving_nor_count_as_a_change():
    hsbleed.save_cube(np.dstack([PAGE, PAGE // 2]), "volume/bands/")
    batch("volume")
    for file in [*Path("out").rglob("*"), *Path("volume").rglob("*")]:
        file.with_name(f"._{file.name}").write_bytes(b"\0\5\x16\7")
    assert batch("volume")["reused"]
    assert batch("volume", overwrite=True)["status"] == "restored"
    assert hsbleed.open_result("out").restored.shape == (20, 30, 2)
