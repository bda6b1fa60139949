import errno
import hashlib
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import hsbleed
from hsbleed.pipeline.methods import FILLS, METHODS
from hsbleed.runs import outputs as running
from hsbleed.simulation import simulate_cube

QUICK = ("--method", "otsu")


def save_leaf(leaf, part=np.s_[:]):
    for name, side in zip(("12r.png", "12v.png"), leaf, strict=True):
        hsbleed.save_cube(side.cube[part], name)


@pytest.fixture
def run(hsbleed_command, small_leaf):
    """Runs `hsbleed restore` beside a leaf that is quick to restore, but too small to be registered."""
    save_leaf(small_leaf, np.s_[40:100, 40:120])
    return lambda *words, **expected: hsbleed_command("restore", *words, **expected)


def picture(path):
    with Image.open(path) as image:
        return np.array(image)


def record(path):
    return json.loads(Path(path).read_text())


def test_the_outputs_of_a_leaf_are_what_python_gives(run, contents, small_leaf):
    save_leaf(small_leaf)
    assert run("12r.png", "--verso", "12v.png", "-o", "out").stdout.count("restored.png") == 2
    kinds = ("restored.png", "labels.png", "text.png", "preview.png", "confidence.png", "json")
    expected = {f"{stem}.{kind}" for stem in ("12r", "12v") for kind in kinds}
    assert set(contents("out")) == expected | {"12r.overlay.png"}

    leaf = hsbleed.restore("12r.png", "12v.png")
    for stem, result in (("12r", leaf), ("12v", leaf.verso)):
        assert np.array_equal(picture(f"out/{stem}.restored.png"), result.restored)
        assert np.array_equal(picture(f"out/{stem}.labels.png"), result.labels)
        assert np.array_equal(picture(f"out/{stem}.text.png") == 0, result.labels == 1)
        assert np.allclose(picture(f"out/{stem}.confidence.png") / 255, result.confidence)
        assert record(f"out/{stem}.json")["parameters"] == result.record["parameters"]
    digest = hashlib.sha256(Path("12v.png").read_bytes()).hexdigest()
    assert record("out/12r.json")["inputs"]["verso"]["sha256"] == {"12v.png": digest}


def test_the_settings_of_rocha_can_be_given_as_flags(run):
    hsbleed.save_cube(simulate_cube((40, 60)).cube, "cube.hdr")
    flags = ("--wavelength", 727.6, "--interval", 0.4, 0.65, "--edge-window=2")
    run("cube.hdr", "--method", "spectral-threshold", *flags, "-o", "out")
    asked = record("out/cube.json")["requested"]["parameters"]
    assert asked == {"interval": [0.4, 0.65], "edge_window": 2, "wavelength": 727.6}
    direct = hsbleed.restore("cube.hdr", method="spectral-threshold", **asked)
    assert np.array_equal(hsbleed.open_cube("out/cube.restored.hdr"), direct.restored)


def test_help_has_a_section_for_each_method_and_fill(run):
    text = run("--help").stdout
    assert all(f"--method {name} (" in text for name in METHODS)
    assert all(f"--fill {name} (" in text for name in FILLS)
    assert "--interval" in text


@pytest.mark.parametrize(
    ("words", "refusal"),
    [
        (["absent.png"], ("absent.png", "does not exist", "Check the path")),
        (["12r.png", "--method", "best"], ("'best'", "no method called", "Choose from: auto")),
        (["12r.png", *QUICK, "--window", "5"], ("'window'", "no parameter of 'otsu'", "ignore_saturated")),
        (
            ["12r.png", "--markup", "absent.png"],
            ("absent.png (the markup)", "does not exist", "Check the path"),
        ),
        (["12r.png", *QUICK, "--save-training", "t.json"], ("'otsu'", "learns nothing", "'dual-mrf'")),
        (["12r.png", "--wavelengths", "450,550"], ("12r.png", "has 3 bands", "Give one a band")),
        (["--from-record", "12r.png"], ("12r.png", "not a record", "Give the STEM.json")),
        ([], ("INPUT", "Usage", "Give the INPUT to restore, or --from-record")),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(run, words, refusal):
    result = run(*words, "-o", "out", refusal=refusal)
    assert result.stderr.count("Error:") == 1
    assert not Path("out").exists()


@pytest.mark.parametrize("listed", ["450.5,550,650", "listed.txt"])
def test_the_options_for_opening_are_used_and_repeated(run, contents, listed):
    cube = np.random.default_rng(0).integers(500, 2000, (9, 12, 3), "u2")
    for name, values in {"raw": cube, "white": cube[:1] * 0 + 2100, "dark": cube[:1] * 0 + 100}.items():
        hsbleed.save_cube(values, f"{name}.hdr")
    Path("listed.txt").write_text("450,5\n550\n650\n")
    references = ("--white", "white.hdr", "--dark", "dark.hdr", "--white-reflectance", 0.5)
    run("raw.hdr", *QUICK, *references, "--wavelengths", listed, "-o", "a")
    restored, text = hsbleed.open_cube("a/raw.restored.hdr"), picture("a/raw.text.png") == 0
    assert list(restored["wavelength"]) == [450.5, 550, 650]
    assert text.any()
    assert np.allclose(restored.values[text], (cube[text] - 100) / 4000)
    assert set(record("a/raw.json")["inputs"]["white"]["sha256"]) == {"white.hdr", "white.img"}
    run("--from-record", "a/raw.json", "-o", "b")
    assert contents("b") == contents("a")


def test_results_are_replaced_only_on_request_and_then_wholly(run, contents):
    run("12r.png", "-o", "out")
    before = contents("out")
    run("12r.png", *QUICK, "-o", "out", refusal=("12r.restored.png", "exists already", "--overwrite"))
    assert contents("out") == before
    assert "flat repaints the page" in run("12r.png", *QUICK, "-o", "out", "--overwrite").stderr
    assert set(before) - set(contents("out")) == {"12r.confidence.png"}


def test_an_input_is_never_overwritten(run, contents):
    shutil.copy("12v.png", "12r.restored.png")
    before = contents(".")
    words = ("12r.png", "--verso", "12r.restored.png", *QUICK, "-o", ".", "--overwrite")
    run(*words, refusal=("12r.restored.png", "would replace the input", "Choose another name"))
    assert contents(".") == before


def test_results_stay_out_of_a_folder_of_bands(run):
    Path("bands").mkdir()
    shutil.copy("12r.png", "bands/1.png")
    run("bands", *QUICK, "-o", "bands", refusal=("folder bands", "pass for bands", "Choose another"))


def test_sides_with_one_name_do_not_collide(run):
    Path("back").mkdir()
    shutil.copy("12v.png", "back/12R.png")
    run("12r.png", "--verso", "back/12R.png", *QUICK, "-o", "out")
    assert (record("out/12r.json")["side"], record("out/12R.verso.json")["side"]) == ("recto", "verso")


@pytest.mark.parametrize(
    ("fault", "status"), [(OSError(errno.ENOSPC, "Disk full"), 2), (KeyboardInterrupt, 130)]
)
def test_a_fault_on_the_second_side_harms_no_earlier_result(run, contents, monkeypatch, fault, status):
    words = ("12r.png", "--verso", "12v.png", "-o", "out", "--overwrite")
    run(*words, *QUICK)
    before, write = contents("out"), running.write_cube

    def failing(cube, path, stage):
        write(cube, path, stage)
        if path.name.startswith("12v"):
            raise fault

    monkeypatch.setattr(running, "write_cube", failing)
    run(*words, "--method", "sauvola", status=status)
    assert contents("out") == before


def test_a_warning_is_shown_and_recorded(run):
    hsbleed.save_cube(np.full((60, 80), 200, "u1"), "blank.png")
    assert "Warning: The two sides" in run("12r.png", "--verso", "blank.png", "-o", "out").stderr
    assert "could not be registered" in " ".join(record("out/12r.json")["warnings"])


def test_a_record_repeats_its_run_bit_for_bit(run, contents):
    hsbleed.save_cube(np.tri(60, 80, dtype="u1") * 255, "mask.png")
    run(
        "12r.png",
        "--verso",
        "12v.png",
        "--method",
        "sauvola",
        "--window",
        21,
        "--protect",
        "mask.png",
        "-o",
        "a",
    )
    run("--from-record", "a/12v.json", "-o", "b")
    assert contents("b") == contents("a")
    run(
        "--from-record",
        "a/12v.json",
        "--window",
        5,
        "-o",
        "c",
        refusal=("--window", "with --from-record", "Leave out"),
    )


def test_a_record_tells_a_moved_input_from_a_changed_one(run, contents):
    run("12r.png", *QUICK, "-o", "a")
    Path("12r.png").rename("moved.png")
    run("--from-record", "a/12r.json", "-o", "b", refusal=("12r.png", "is missing", "give it as INPUT"))
    run("moved.png", "--from-record", "a/12r.json", "-o", "b")
    assert contents("b")["12r.restored.png"] == contents("a")["12r.restored.png"]
    Path("moved.png").rename("a/12r.png")
    run("--from-record", "a/12r.json", "-o", "beside")
    shutil.copy("12v.png", "12r.png")
    run("--from-record", "a/12r.json", "-o", "c", refusal=("12r.png", "has changed", "Bring back"))


@pytest.mark.parametrize(
    ("old", "new", "status", "message"),
    [
        ('"format": 1', '"format": 2', 2, "Upgrade"),
        ('"inputs"', '"imputs"', 2, "damaged"),
        ('"12r"\n', '"../12r"\n', 2, "damaged"),
        (f'"version": "{hsbleed.__version__}"', '"version": "0.0"', 0, "may differ"),
    ],
)
def test_a_record_from_elsewhere_is_checked(run, old, new, status, message):
    run("12r.png", *QUICK, "-o", "a")
    Path("other.json").write_text(Path("a/12r.json").read_text().replace(old, new))
    assert message in run("--from-record", "other.json", "-o", "b", status=status).stderr


def test_training_is_saved_reused_and_checksummed(run, small_leaf):
    save_leaf(small_leaf)
    words = ("12r.png", "--verso", "12v.png", "--method", "dual-mrf")
    run(*words, "--save-training", "volume.json", "-o", "a")
    run(*words, "--training", "volume.json", "-o", "b")
    assert np.array_equal(picture("a/12r.labels.png"), picture("b/12r.labels.png"))
    Path("volume.json").write_text(Path("volume.json").read_text() + " ")
    run("--from-record", "b/12r.json", "-o", "c", refusal=("volume.json", "has changed", "Bring back"))


def test_a_repeat_is_compared_with_the_recorded_checksums(run, monkeypatch):
    run("12r.png", "--verso", "12v.png", *QUICK, "-o", "a")
    assert "has the recorded checksums" in run("--from-record", "a/12r.json", "-o", "b").stderr
    other = record("a/12v.json")
    other["output_sha256"]["12v.restored.png"] = "0" * 64
    Path("a/12v.json").write_text(json.dumps(other))
    shown = run("--from-record", "a/12r.json", "-o", "c").stderr
    assert "differs from the one that" in shown
    assert "in 12v.restored.png. " in shown
    assert "has the recorded checksums" not in shown


def test_the_text_picture_keeps_the_resolution(run):
    Image.fromarray(picture("12r.png")).save("scan.tif", dpi=(400, 200))
    run("scan.tif", *QUICK, "-o", "out")
    with Image.open("out/scan.text.png") as text:
        assert text.info["dpi"] == pytest.approx((400, 200), abs=0.1)


def test_a_result_in_another_format_takes_the_place_of_the_earlier_one_unless_that_was_edited(run):
    Image.fromarray(picture("12r.png")).save("12r.tif")
    run("12r.png", *QUICK, "-o", "out")
    run("12r.tif", *QUICK, "-o", "out", "--overwrite")
    assert [file.name for file in Path("out").glob("*.restored.*")] == ["12r.restored.tif"]
    shutil.copy("12r.tif", "out/12r.restored.tif")
    assert (
        "12r.restored.tif belongs to the earlier" in run("12r.png", *QUICK, "-o", "out", "--overwrite").stderr
    )
    assert Path("out/12r.restored.tif").exists()
