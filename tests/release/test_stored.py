"""What a release stored opens whole, repeats and resumes, and today's output has all of its fields."""

import csv
import json
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from snapshot import opened, read_list

import hsbleed
from hsbleed import InputWarning
from hsbleed.pipeline.methods import METHODS
from hsbleed.runs.provenance import job_in, read_record, recorded_job
from hsbleed.runs.volume import resuming
from hsbleed.segmentation.mrf.training import read_training

# Runs of published methods that rest on no estimate of the page, which a later release may improve.
EXACT = ["otsu", "bernsen", "improved-bernsen", "envi", "protected"]
OTHERS = """auto default spectral-threshold kmeans canny dual-mrf single-mrf tv-nlmeans recursive-kmeans
    linear-mixing wavelet gatos sauvola marked trained""".split()  # noqa: SIM905
READERS = {
    "otsu/1r.json": read_record,
    "marked/mrf.json": read_training,
    "stored/result.nc": hsbleed.open_result,
    "stored/result.zarr": hsbleed.open_result,
    "stored/cube.tif": hsbleed.open_cube,
    "stored/cube.png": hsbleed.open_cube,
}


def loaded(path):
    return json.loads(Path(path).read_text())


def lost(then, now, same=lambda then, now: then == now, place=""):
    """The places of all that `then` holds and `now` does not."""
    if isinstance(then, dict) and isinstance(now, dict):
        return [
            where
            for key, value in then.items()
            for where in (lost(value, now[key], same, f"{place}/{key}") if key in now else [f"{place}/{key}"])
        ]
    return [] if same(then, now) else [f"{place}: {then!r} became {now!r}"]


def alike(then, now):
    """Whether a program that read `then` can read `now`. Null stands for any value that is not known."""
    if isinstance(then, list) and isinstance(now, list):
        return not (then and now and lost(then[0], now[0], alike))
    return None in (then, now) or type(then) is type(now) or {type(then), type(now)} == {int, float}


def assert_has_all_outputs(release, run, folder):
    names = {name for each, name in read_list(release / "outputs.txt") if each == run} - {"", "mrf.json"}
    assert names
    assert names <= {path.name for path in Path(folder).iterdir()}
    for name in names:
        then, now = release / run / name, Path(folder, name)
        if then.suffix == ".json":
            assert lost(loaded(then), loaded(now), alike) == [], name
        elif then.suffix == ".csv":
            old, new = (next(csv.reader(path.read_text("utf-8-sig").splitlines())) for path in (then, now))
            assert set(old) <= set(new), name


def test_every_file_opens_as_it_did(release, monkeypatch):
    monkeypatch.chdir(release)
    then = loaded("contents.json")
    assert lost(then, {name: opened(name) for name in then}) == []


def test_training_opens_whole_from_its_file_and_from_a_record(release):
    stored = loaded(release / "marked/mrf.json")
    for name in "marked/mrf.json", "marked/1r.json":
        training = read_training(release / name).as_json()
        assert (training["paired"], training["alone"]) == (stored["paired"], stored["alone"])


def test_a_label_map_gives_its_result_again(release):
    with Image.open(release / "envi/cube.labels.png") as labels:
        filled = hsbleed.fill(release / "in/cube.hdr", np.asarray(labels), "telea")
    assert np.array_equal(filled, hsbleed.open_cube(release / "envi/cube.restored.hdr"))
    assert not np.array_equal(filled, hsbleed.open_cube(release / "in/cube.hdr"))


@pytest.mark.parametrize("run", EXACT + OTHERS)
def test_a_record_repeats(archive, release, hsbleed_command, run):
    path = min(Path(run).glob("[1c]*.json"))
    shown = hsbleed_command("restore", "--from-record", path, "-o", "again").stderr
    assert f"made with hsbleed {release.name}" in shown
    assert "may differ" in shown
    assert_has_all_outputs(release, run, "again")
    then, now = loaded(path), loaded(Path("again", path.name))
    assert (now["method"], now["fill"], now["inputs"]) == (then["method"], then["fill"], then["inputs"])
    if run not in EXACT:
        return
    assert lost(then["parameters"], now["parameters"]) == []
    for old in {*Path(run).iterdir()} - {path}:
        new = Path("again", old.name)
        if old.suffix == ".png":  # Libraries may compress otherwise, and a restored one now has a history.
            with Image.open(old) as before, Image.open(new) as after:
                assert np.array_equal(before, after), old
        elif old.suffix == ".hdr":
            lines = (
                old.read_text()
                .replace(f"hsbleed {release.name}", f"hsbleed {hsbleed.__version__}")
                .splitlines()
            )
            assert set(lines) <= set(new.read_text().splitlines()), old
        else:
            assert new.read_bytes() == old.read_bytes(), old


def test_a_record_keeps_its_fill_when_the_method_gets_another(archive, monkeypatch):
    monkeypatch.setitem(METHODS, "auto", replace(METHODS["auto"], fill="telea"))
    with pytest.warns(InputWarning, match="may differ"):
        assert recorded_job(Path("auto/1r.json"), {}).recipe.fill == loaded("auto/1r.json")["fill"]


def test_teach_false_in_an_old_record_still_lets_two_colours_teach(archive):
    record = read_record(Path("auto/1r.json"))
    record["requested"]["parameters"]["teach"] = False
    for version, teach in ("0.8.0", None), ("0.9.0", False):
        assert job_in(record | {"version": version}, {}).recipe.with_defaults["teach"] is teach


def test_other_commands_keep_their_files_and_fields(archive, release, hsbleed_command):
    commands = dict(line.split(": ") for line in Path("commands.txt").read_text().splitlines())
    for run in "simulate", "register", "bands", "mark", "compare", "info", "score":
        shutil.rmtree(run, ignore_errors=True)
        printed = hsbleed_command(*commands[run].split()).stdout
        if "-o" in commands[run].split():
            assert_has_all_outputs(release, run, run)
        if "--json" in commands[run]:
            assert lost(loaded(f"{run}.json"), json.loads(printed), alike) == [], run


def test_a_batch_that_was_stopped_is_finished_by_one_release(archive, release, hsbleed_command):
    for path in Path("batch").glob("2r.*"):
        path.unlink()
    shown = hsbleed_command("batch", "volume.csv", "--verso-registered", "--workers", 1, "-o", "batch").stderr
    assert f"holds results of hsbleed {release.name}" in shown
    assert "2 restored, 0 up to date, 0 failed" in shown
    assert {loaded(path)["version"] for path in Path("batch").glob("*.json")} == {hsbleed.__version__}
    assert_has_all_outputs(release, "batch", "batch")


def test_only_its_release_keeps_an_old_leaf_from_being_up_to_date(archive, release, monkeypatch):
    with pytest.warns(InputWarning, match="may differ"):
        job = replace(recorded_job(Path("batch/1r.json"), {}), fill=None)
    monkeypatch.setattr(resuming, "VERSION", release.name)
    assert resuming.outcome_of(job, archive / "batch", False).reused


def set_formats(monkeypatch, number):
    """Make believe that this hsbleed writes the format `number` of everything."""
    for module in [module for name, module in sys.modules.items() if name.startswith("hsbleed.")]:
        for name in {"RECORD_FORMAT", "TRAINING_FORMAT", "METADATA_FORMAT"} & set(vars(module)):
            monkeypatch.setattr(module, name, number)


@pytest.mark.parametrize("name", READERS)
def test_an_earlier_format_opens_and_a_later_one_is_refused(release, name, monkeypatch, refused):
    READERS[name](release / name)  # Loads the modules that are to be patched.
    set_formats(monkeypatch, 99)
    READERS[name](release / name)
    set_formats(monkeypatch, 0)
    with refused(release / name, "a later hsbleed", "Upgrade"):
        READERS[name](release / name)


def test_a_batch_leaves_the_results_of_a_later_format_alone(archive, monkeypatch, contents):
    with pytest.warns(InputWarning, match="may differ"):
        job = recorded_job(Path("batch/1r.json"), {})
    before = contents("batch")
    set_formats(monkeypatch, 0)
    assert (
        "1r.json was written by a later hsbleed" in resuming.outcome_of(job, archive / "batch", False).error
    )
    assert contents("batch") == before
