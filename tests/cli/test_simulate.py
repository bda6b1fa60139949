from pathlib import Path

import numpy as np

import hsbleed
from hsbleed.simulation import simulate_page

SAMPLES = Path(__file__).parents[2] / "data_samples"


def test_the_readme_names_the_command_that_makes_the_same_files(hsbleed_command, contents):
    hsbleed_command("simulate", "-o", "one", "--size", 50, 70, "--severity", 0, "--gray", "--clean")
    words = Path("one/README.md").read_text().split("`hsbleed ")[1].split("`")[0].replace("DIR", "two")
    hsbleed_command(*words.split())
    assert contents("one") == contents("two")
    assert {file.name for file in SAMPLES.iterdir()} < set(contents("one"))
    assert b"Simulated" in contents("one")["simulated_cube.hdr"]


def test_files_hold_the_simulation_and_its_truth(hsbleed_command):
    hsbleed_command("simulate", "page", "-o", "out", "--size", 80, 90, "--seed", 5)
    page = simulate_page((80, 90), 5, severity=0.45, stains=0.4)
    assert np.array_equal(hsbleed.open_cube("out/simulated_page.png"), page.cube)
    assert hsbleed.score(page.text, "out/simulated_page.gt.png").tot_error == 0


def test_earlier_samples_are_replaced_only_on_request(hsbleed_command, contents):
    words = ["simulate", "cube", "-o", "out", "--size", 20, 20]
    hsbleed_command(*words)
    before = contents("out")
    hsbleed_command(*words, "--seed", 1, refusal=("simulated_cube.img", "exists already", "--overwrite"))
    assert contents("out") == before
    hsbleed_command(*words, "--seed", 1, "--overwrite")
    assert contents("out") != before


def test_the_distributed_samples_are_small():
    assert sum(file.stat().st_size for file in SAMPLES.iterdir()) < 10_000_000


def test_a_readme_of_the_users_own_stays(hsbleed_command):
    Path("README.md").write_text("# My notes")
    for again in [], ["--overwrite"]:
        hsbleed_command("simulate", "page", "-o", ".", "--size", 20, 20, *again)
    assert Path("README.md").read_text() == "# My notes"
    assert "**simulated**" in Path("README.simulated.md").read_text()
