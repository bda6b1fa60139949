import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import hsbleed
from hsbleed.pipeline.job import Job
from hsbleed.runs.volume.resuming import outcome_of
from hsbleed.runs.volume.scheduling import MEMORY_PER_PIXEL, WORKER_MEMORY, workers_that_fit


def page(path, seed=0):
    hsbleed.save_cube(np.random.default_rng(seed).integers(0, 255, (20, 30), "u1"), path)
    return Job({"recto": path}, "sauvola").anchored()


@pytest.fixture
def done(tmp_path):
    job = page(tmp_path / "a.png")
    assert not outcome_of(job, tmp_path / "out", False).reused
    return job, tmp_path / "out"


def test_a_leaf_is_left_alone_even_if_its_volume_has_moved(done, tmp_path):
    job, out = done
    assert outcome_of(job, out, False).reused
    assert outcome_of(page(tmp_path / "elsewhere" / "a.png"), out, False).reused
    assert not outcome_of(job, out, True).reused


@pytest.mark.parametrize("change", ["input", "parameter", "a.text.png", "a.json"])
def test_a_leaf_is_redone_when_anything_differs(done, change):
    job, out = done
    if change == "input":
        page(job.files["recto"], seed=1)
    elif change == "parameter":
        job = replace(job, parameters={"window": 7})
    else:
        (out / change).unlink()
    outcome = outcome_of(job, out, False)
    assert (outcome.reused, outcome.error) == (False, None)
    assert outcome_of(job, out, False).reused


def test_every_chunk_of_a_zarr_store_is_checked(tmp_path):
    pytest.importorskip("zarr")
    path, out = tmp_path / "a.zarr", tmp_path / "out"
    for seed in 0, 1:
        values = np.random.default_rng(seed).integers(0, 255, (20, 30, 2), "u1")
        hsbleed.save_cube(hsbleed.open_cube(values, wavelengths=[500, 600]), path)
        outcome = outcome_of(job := Job({"recto": path}, "otsu"), out, False)
        assert (outcome.reused, outcome.error) == (False, None)

    (record,) = outcome.records  # As 0.8.0 wrote it, with one checksum for each name:
    entry = record["inputs"]["recto"]
    entry["sha256"] = {Path(name).name: checksum for name, checksum in entry["sha256"].items()}
    (out / "a.json").write_text(json.dumps(record))
    assert outcome_of(job, out, False).reused


def test_a_leaf_whose_renaming_was_cut_short_is_finished(done, contents):
    job, out = done
    whole = contents(out)
    for name in ("a.preview.png", "a.json"):
        (out / name).rename(out / f".{name}.0123abcd.partial")
    outcome_of(job, out, False)
    assert contents(out) == whole


def test_what_belongs_to_something_else_is_not_replaced(done, tmp_path, contents):
    _, out = done
    (out / "b.json").write_text('{"shelfmark": "MS 1"}')
    (out / "c.restored.png").write_text("A week of retouching")
    before = contents(out)
    assert "exists already" in outcome_of(page(tmp_path / "c.png"), out, False).error
    assert "another input" in outcome_of(page(tmp_path / "other" / "a.png", seed=1), out, False).error
    done[0].files["recto"].unlink()
    assert "another input" in outcome_of(page(tmp_path / "other" / "a.png", seed=1), out, False).error
    assert "in the way" in outcome_of(page(tmp_path / "b.png"), out, False).error
    assert contents(out) == before


def test_workers_are_as_many_as_cores_and_memory_allow(done):
    jobs, each = [done[0]], WORKER_MEMORY + 600 * MEMORY_PER_PIXEL
    assert [workers_that_fit(jobs, 4, memory) for memory in (0, 3 * each - 1, 3 * each, 99 * each)] == [
        1,
        2,
        3,
        4,
    ]


@pytest.mark.parametrize("name", ["a.restored.png", "a.labels.png", "a.json"])
@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda data: data[:-9] + bytes(9)], ids=["empty", "altered"]
)
def test_a_damaged_result_is_made_anew(done, contents, name, damage):
    job, out = done
    whole = contents(out)
    (out / name).write_bytes(damage(whole[name]))
    assert not outcome_of(job, out, False).reused
    assert contents(out) == whole
