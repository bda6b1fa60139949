"""--region and --bands."""

import json
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import hsbleed
from hsbleed.cli import COMMANDS
from hsbleed.simulation import simulate_cube

PART = ["--region", "30,10,100,80", "--bands", "0,690-910nm"]
CUT = np.s_[10:90, 30:130]


@pytest.fixture
def side(hsbleed_command):
    side = simulate_cube((100, 150), wavelengths=np.linspace(400, 1000, 7))
    hsbleed.save_cube(side.cube, "letter.hdr")
    return side


def test_every_command_that_reads_a_cube_takes_both():
    for name in set(COMMANDS) - {"simulate", "report"}:
        assert {"region", "bands"} <= {
            each.name for each in import_module(f"hsbleed.cli.{name}").command.params
        }


def test_a_part_is_restored_with_masks_of_the_whole_page_and_repeats(side, hsbleed_command, contents):
    protected = np.zeros((100, 150), bool)
    protected[:, :80] = True
    hsbleed.save_cube(~protected * np.uint8(255), "protect.png")
    hsbleed_command(
        "restore", "letter.hdr", "--method", "otsu", "--protect", "protect.png", *PART, "-o", "out"
    )
    found = hsbleed.open_cube("out/letter.restored.hdr")
    expected = hsbleed.restore(side.cube[CUT][..., [0, 3, 4, 5]], method="otsu", protect=protected[CUT])
    assert np.array_equal(found, expected.restored)
    assert list(found["wavelength"]) == [400, 700, 800, 900]
    hsbleed_command("restore", "--from-record", "out/letter.json", "-o", "again")
    assert contents("again") == contents("out")


@pytest.mark.parametrize(("flags", "columns"), [([], np.s_[20:120]), (["--verso-mirrored"], np.s_[30:130])])
def test_the_verso_is_cut_to_what_lies_behind_the_region(side, hsbleed_command, flags, columns):
    hsbleed.save_cube(side.clean, "back.hdr")
    hsbleed_command(
        "restore", "letter.hdr", "--verso", "back.hdr", "--method", "otsu", *PART[:2], *flags, "-o", "."
    )
    expected = hsbleed.restore(side.clean[10:90, columns], method="otsu").restored
    assert np.array_equal(hsbleed.open_cube("back.restored.hdr"), expected)


def test_a_comparison_cuts_its_truth_and_its_clean_side_too(side):
    options = {"methods": ["otsu"], "modalities": ["spectrum"]}
    part = {"region": (30, 10, 100, 80), "bands": [1, 2, 5, 6]}
    found = hsbleed.compare("letter.hdr", truth=side.text, clean=side.clean, opening=part, **options)
    cube, clean = (each[CUT][..., part["bands"]] for each in (side.cube, side.clean))
    expected = hsbleed.compare(cube, truth=side.text[CUT], clean=clean, **options)
    assert found[["f_measure", "rmse"]].equals(expected[["f_measure", "rmse"]])


def test_a_batch_is_made_anew_for_another_region(side, hsbleed_command, without_workers):
    hsbleed.save_cube(side.cube, "volume/1r.hdr")
    for region, shape in ("0,0,60,40", [40, 60, 7]), ("0,0,50,40", [40, 50, 7]):
        hsbleed_command(
            "batch", "volume", "--method", "otsu", "--region", region, "--workers", 1, "-o", "out"
        )
        assert json.loads(Path("out/1r.json").read_text())["image"]["shape"] == shape


@pytest.mark.parametrize(
    ("words", "refusal"),
    [
        (["--region", "100,0,60,40"], ("letter.hdr", "150 pixels wide", "counted from 0")),
        (["--region", "1,2,3"], ("'1,2,3'", "not a rectangle", "X,Y,WIDTH,HEIGHT")),
        (["--bands", "700"], ("letter.hdr", "no band 700", "700nm")),
        (["--bands", "red"], ("letter.hdr", "names no bands", "450nm")),
        (["--bands", "1200-1500nm"], ("letter.hdr", "no good band", "give a range")),
    ],
)
def test_a_part_that_is_not_there_is_refused(side, hsbleed_command, words, refusal):
    hsbleed_command("info", "letter.hdr", *words, refusal=refusal)
