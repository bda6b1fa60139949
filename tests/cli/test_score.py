import json

import numpy as np
import pytest
from PIL import Image

import hsbleed


@pytest.fixture
def samples(hsbleed_command):
    hsbleed_command("simulate", "page", "-o", ".", "--size", 140, 200, "--clean")
    return "simulated_page.png", "simulated_page.clean.png", "simulated_page.gt.png"


def test_a_perfect_mask_as_text_and_as_json(hsbleed_command, samples):
    truth = samples[2]
    assert "f_measure 100.0000 %" in " ".join(hsbleed_command("score", truth, truth).stdout.split())
    figures = json.loads(hsbleed_command("score", truth, truth, "--json").stdout)
    assert (figures["tot_error"], figures["psnr"]) == (0, None)


def test_a_restored_image_against_all_that_is_known(hsbleed_command, samples):
    page, clean, truth = samples
    words = ["score", clean, truth, "--original", page, "--clean", clean, "--json"]
    figures = json.loads(hsbleed_command(*words).stdout)
    assert figures["f_measure"] > 85
    assert figures["ghost_left"] < 15
    assert figures["rmse"] == 0


def test_a_region_a_mask_and_transparency_choose_the_same_pixels(hsbleed_command, samples):
    truth = np.asarray(Image.open(samples[2]).convert("L"))
    patch = np.zeros_like(truth)
    patch[20:120, 30:190] = 255
    Image.fromarray(np.roll(truth, 1, axis=0)).save("found.png")
    Image.fromarray(~patch).save("where.png")
    Image.fromarray(np.dstack([truth, patch])).save("patch.png")
    ways = [samples[2], "--region", "30,20,160,100"], [samples[2], "--where", "where.png"], ["patch.png"]
    first, *others = (
        json.loads(hsbleed_command("score", "found.png", *way, "--json").stdout) for way in ways
    )
    assert others == [first, first]
    assert first["f_measure_low"] < first["f_measure"] < first["f_measure_high"] < 100
    assert "95% interval" in hsbleed_command("score", "found.png", "patch.png").stdout


def test_word_counts_need_no_file(hsbleed_command):
    assert hsbleed_command("score", "--words", 190, 20, 10).stdout.split() == [
        "word_precision",
        "85.0000",
        "%",
    ]


def test_missing_input_is_named(hsbleed_command):
    assert "TRUTH" in hsbleed_command("score", "a.png", status=2).stderr
    hsbleed_command("score", "a.png", "b.png", refusal=("a.png", "does not exist", "Check the path"))


@pytest.mark.parametrize("region", ["30,20,160,100", "0,0,160,100"])
def test_the_result_of_a_part_scores_as_that_part_of_the_whole_does(hsbleed_command, region):
    hsbleed_command("simulate", "cube", "-o", ".", "--size", 140, 200, "--bands", 9, "--clean")
    cube, clean, truth = (f"simulated_cube.{end}" for end in ("hdr", "clean.hdr", "gt.png"))
    x, y, width, height = map(int, region.split(","))
    part = ["--region", region, "--bands", "1,5-7"]
    hsbleed.save_cube(hsbleed.open_cube(clean, region=region, bands="1,5-7"), "part.hdr")
    found = np.roll(np.asarray(Image.open(truth).convert("L")), 1, axis=0)
    Image.fromarray(found).save("whole.png")
    Image.fromarray(found[y : y + height, x : x + width]).save("part.png")

    def scored(*words):
        return json.loads(hsbleed_command("score", *words, "--json").stdout)

    of_mask, of_image = [truth, *part[:2]], [truth, "--original", cube, "--clean", clean, *part]
    assert scored("part.png", *of_mask) == scored("whole.png", *of_mask)
    assert (figures := scored("part.hdr", *of_image)) == scored(clean, *of_image)
    assert figures["rmse"] == 0
