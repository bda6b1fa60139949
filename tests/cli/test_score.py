import json

import pytest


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


def test_word_counts_need_no_file(hsbleed_command):
    assert hsbleed_command("score", "--words", 190, 20, 10).stdout.split() == [
        "word_precision",
        "85.0000",
        "%",
    ]


def test_missing_input_is_named(hsbleed_command):
    assert "TRUTH" in hsbleed_command("score", "a.png", status=2).stderr
    hsbleed_command("score", "a.png", "b.png", refusal=("a.png", "does not exist", "Check the path"))
