"""A batch keeps what a user has done to a leaf, and applies the masks that were saved for it."""

import json
from pathlib import Path

import numpy as np
import pytest

import hsbleed
from hsbleed import InputWarning, Label
from hsbleed.core.labels import UNMARKED
from hsbleed.io.masks import write_protect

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
