from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hsbleed
from hsbleed.simulation import simulate_page

pytestmark = pytest.mark.usefixtures("coarse_figures")


def test_the_table_holds_the_scores_of_the_parameters_that_were_set(hsbleed_command, contents):
    page = simulate_page((100, 150), gray=True)
    hsbleed.save_cube(page.cube, "=1+1.png")
    hsbleed.save_cube(~page.text * np.uint8(255), "truth.png")
    Path("out").mkdir()
    Path("out/ranking.csv").write_text("of an earlier set")
    words = ["compare", "=1+1.png", "--truth", "truth.png", "-o", "out", "--methods", "sauvola,dual-mrf"]
    hsbleed_command(*words, refusal=("ranking.csv", "exists already", "--overwrite"))

    run = hsbleed_command(*words, "--set", "sauvola.window=5", "--overwrite")
    expected = hsbleed.score(hsbleed.segment(page.cube, method="sauvola", window=5), page.text).f_measure
    row = pd.read_csv("out/scores.csv").iloc[0]
    assert (row["page"], row["f_measure"]) == ("'=1+1", pytest.approx(expected))
    assert f"{expected:.2f}" in run.stdout
    assert "Failed (dual-mrf)" in run.stderr
    figures = {f"{name}.{kind}" for name in ("figure", "chart") for kind in ("png", "pdf")}
    assert set(contents("out")) == {"scores.csv", "report.html", "comparison.json", *figures}


def test_the_status_is_1_if_every_run_fails(hsbleed_command):
    hsbleed.save_cube(np.eye(9, dtype="u1"), "page.png")
    run = hsbleed_command("compare", "page.png", "--methods", "wavelet", "--binarize", "-o", "out", status=1)
    assert "both sides" in run.stderr
    assert "both sides" in Path("out/report.html").read_text("utf-8")


def test_an_input_is_never_replaced_by_a_figure(hsbleed_command):
    hsbleed.save_cube(np.eye(9, dtype="u1"), "figure.png")
    hsbleed_command(
        "compare",
        "figure.png",
        "-o",
        ".",
        "--overwrite",
        refusal=("figure.png", "would replace the input", "Choose another name"),
    )


def test_an_empty_folder_and_a_malformed_setting_are_refused(hsbleed_command):
    hsbleed_command("compare", ".", "-o", "out", refusal=(". holds", "no pages", "give a folder"))
    hsbleed_command("compare", ".", "-o", "out", "--set", "k=3", refusal=("--set", "k=3", "sauvola.window"))


def test_a_comparison_is_repeated_from_its_record_after_a_move(hsbleed_command):
    page = simulate_page((100, 150))
    hsbleed.save_cube(page.cube, "old/page.png")
    hsbleed.save_cube(~page.text * np.uint8(255), "old/truth.png")
    mask = np.full(page.text.shape, 255, "u1")
    mask[:40] = 0
    hsbleed.save_cube(mask, "old/mask.png")
    words = [
        "--methods=sauvola",
        "--set=sauvola.window=7",
        "--modalities=gray",
        "--region=0,0,120,90",
        "-oold/out",
    ]
    run = hsbleed_command(
        "compare", "old/page.png", "--truth", "old/truth.png", "--ignore", "old/mask.png", *words
    )
    assert "59% green" in run.stdout
    assert "59% green" in Path("old/out/report.html").read_text("utf-8")
    Path("old").rename("new")

    repeat = ["compare", "--from-record", "new/out/comparison.json", "-o", "again"]
    hsbleed_command(*repeat)
    first, second = (pd.read_csv(f"{out}/scores.csv").drop(columns="seconds") for out in ("new/out", "again"))
    pd.testing.assert_frame_equal(first, second)
    hsbleed_command(
        *repeat, "--fill", "flat", refusal=("comparison.json", "fill cannot be given", "Leave it out")
    )
    Path("new/mask.png").write_bytes(Path("new/truth.png").read_bytes())
    hsbleed_command(*repeat, refusal=("mask.png", "has changed", "Bring back"))
    Path("new/out/comparison.json").write_text('{"format": 1}')
    hsbleed_command(*repeat, refusal=("comparison.json", "not the record of a comparison", "Give the"))
