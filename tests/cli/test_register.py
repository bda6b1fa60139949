import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image


@pytest.fixture
def run(hsbleed_command, small_leaf):
    for name, side in zip(("r.png", "v.png"), small_leaf, strict=True):
        Image.fromarray(side.cube.values).save(name)
    return hsbleed_command


def test_the_report_and_the_overlay_are_written_once(run):
    printed = run("register", "r.png", "v.png", "-o", "out", "--json").stdout
    report = json.loads(Path("out/r.registration.json").read_text())
    assert report == json.loads(printed)
    assert report["matched"]
    with Image.open("out/r.registration.png") as overlay:
        assert overlay.size == (320, 240)
    run(
        "register",
        "r.png",
        "--verso",
        "v.png",
        "-o",
        "out",
        refusal=("r.registration.png", "exists already", "--overwrite"),
    )
    assert "residual" in run("register", "r.png", "--verso", "v.png", "-o", "out", "--overwrite").stdout


def test_strangers_get_a_warning(run):
    Image.fromarray(np.full((20, 20), 200, "u1")).save("blank.png")
    result = run("register", "r.png", "blank.png")
    assert result.stdout.split()[:2] == ["matched", "no"]
    assert "could not be registered" in result.stderr


@pytest.mark.parametrize("words", [[], ["v.png", "--verso", "v.png"]])
def test_exactly_one_verso_is_needed(run, words):
    assert "Give the RECTO and one VERSO" in run("register", "r.png", *words, status=2).stderr


def test_bad_input_leaves_nothing(run):
    run(
        "register", "r.png", "lost.png", "-o", "out", refusal=("lost.png", "does not exist", "Check the path")
    )
    assert not Path("out").exists()
