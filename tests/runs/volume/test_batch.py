import csv
import os
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import pairwise
from pathlib import Path

import psutil
import pytest

import hsbleed
from hsbleed.pipeline.job import Job
from hsbleed.runs.volume.summary import doubt_of
from hsbleed.runs.volume.worker import Workers

QUICK = ("--method", "otsu")
LEAVES = 3


@pytest.fixture(scope="module")
def volume(tmp_path_factory, small_leaf):
    folder = tmp_path_factory.mktemp("volume")
    for number in range(LEAVES):
        for letter, side in zip("rv", small_leaf, strict=True):
            hsbleed.save_cube(side.cube[number * 20 :], folder / f"{number}{letter}.png")
    return folder


@pytest.fixture(scope="module")
def restored_singly(volume, tmp_path_factory, contents):
    folder = tmp_path_factory.mktemp("single")
    for number in range(LEAVES):
        hsbleed.restore(volume / f"{number}r.png", volume / f"{number}v.png", "otsu").save(folder)
    return contents(folder)


@pytest.fixture
def expected(hsbleed_command, volume, restored_singly):
    """Gives the files of the volume's leaves, each restored on its own, in an empty current folder."""
    return restored_singly


def of_leaves(files):
    return {name: content for name, content in files.items() if name not in ("summary.csv", "index.html")}


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return value


def ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def is_busy(worker):
    with suppress(psutil.Error):
        return any("--process-name" in child.cmdline() for child in psutil.Process(worker.pid).children())


@contextmanager
def started(*words, **options):
    with subprocess.Popen([sys.executable, "-m", *words], stderr=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_bad_leaf_is_reported_and_the_rest_go_on(hsbleed_command, volume, expected, contents):
    (bad := volume / "=bad&.png").write_bytes(b"no image")
    try:
        result = hsbleed_command("batch", volume, *QUICK, "--workers", 2, "-o", "out", status=1)
    finally:
        bad.unlink()
    assert "=bad&: not restored" in result.stderr
    assert f"{LEAVES} restored, 0 up to date, 1 failed" in result.stderr
    assert of_leaves(contents("out")) == expected

    rows = list(csv.DictReader(Path("out/summary.csv").read_text("utf-8-sig").splitlines()))
    assert (rows[0]["leaf"], rows[0]["status"]) == ("'=bad&", "failed")
    shares = [float(row["bleed_percent"]) for row in rows[1:]]
    assert shares == sorted(shares, reverse=True)
    page = Path("out/index.html").read_text("utf-8")
    assert page.index("=bad&amp;") < page.index(f'src="{rows[1]["leaf"]}.preview.png"')
    assert set(re.findall(r'href="([^"]+)"', page)) == {*expected, "summary.csv"}


def test_doubt_ranks_failure_then_registration_then_places_to_check_then_confidence():
    plain = {"status": "restored", "registered": True, "doubtful_percent": 1, "bleed_percent": 50}
    plain["pixels_to_check"] = 0
    changes = [{"status": "failed"}, {"registered": False}, {"pixels_to_check": 9}]
    changes += [{"doubtful_percent": 2, "bleed_percent": 1}, {}]
    rows = [plain | change for change in changes]
    assert all(doubt_of(first) > doubt_of(second) for first, second in pairwise(rows))


def test_a_dry_run_shows_the_pairing_and_writes_nothing(hsbleed_command):
    for name in ("1r.png", "1v.png", "2r.png"):
        Path(name).touch()
    assert (
        hsbleed_command("batch", ".", "--dry-run", "-o", "out").stdout == "1r.png + 1v.png\n2r.png (alone)\n"
    )
    assert not Path("out").exists()


def test_a_dry_run_of_a_manifest_needs_no_output_folder(hsbleed_command):
    Path("leaves.csv").write_text("recto,verso\na.png,b.png\n")
    assert hsbleed_command("batch", "leaves.csv", "--dry-run").stdout == "a.png + b.png\n"


def test_what_would_fail_for_every_leaf_is_refused_at_once(hsbleed_command):
    Path("1r.png").touch()
    hsbleed_command("batch", ".", "--method", "x", "-o", "out", refusal=("'x'", "no method", "Choose from"))
    Path("index.html").write_text("A catalogue")
    hsbleed_command("batch", ".", *QUICK, "-o", ".", refusal=("index.html", "exists", "--overwrite"))


def test_a_killed_run_resumes_and_ends_with_the_same_bytes(volume, expected, contents, without_workers):
    with started("hsbleed", "batch", volume, *QUICK, "--workers", "1", "-o", "out") as run:
        wait_for(lambda: list(Path("out").glob("*v.json")) and list(Path("out").glob(".*.partial")))
        children = psutil.Process(run.pid).children(recursive=True)
    wait_for(lambda: all(map(ended, children)))
    finished = len(list(Path("out").glob("*v.json")))
    assert finished < LEAVES

    assert hsbleed.batch(volume, "out", method="otsu", workers=1)["reused"].sum() == finished
    resumed = contents("out")
    assert of_leaves(resumed) == expected
    assert hsbleed.batch(volume, "out", method="otsu", workers=1)["reused"].all()
    assert contents("out") == resumed


class Fatal:
    """A job that kills the process in which it is used."""

    def __getattr__(self, name):
        if name.startswith("__"):
            raise AttributeError(name)
        os._exit(9)


def test_a_process_that_dies_fails_one_leaf_only(tmp_path, small_leaf):
    hsbleed.save_cube(small_leaf[0].cube, tmp_path / "a.png")
    job = Job({"recto": tmp_path / "a.png"}, "otsu")
    with ThreadPoolExecutor(2) as pool, closing(Workers()) as workers:
        beside = pool.submit(workers.run, job, tmp_path, False)
        # On a busy machine, loky may report the death before it knows the status.
        assert re.search("worked on it ended( with status 9)?, ", workers.run(Fatal(), tmp_path, False).error)
        assert beside.result().records
        assert workers.run(job, tmp_path, False).reused


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
def test_ctrl_c_ends_an_unguarded_script_and_leaves_no_draft_or_process(volume, expected, contents):
    # A shell's background job, and so all that it starts, ignores Ctrl-C unless told otherwise.
    Path("script.py").write_text(
        "import hsbleed, signal\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"hsbleed.batch({str(volume)!r}, 'out', method='otsu', workers=1)"
    )
    with started("script", process_group=0) as run:
        wait_for(lambda: list(Path("out").glob("*v.json")) and list(Path("out").glob(".*.partial")))
        children = psutil.Process(run.pid).children(recursive=True)
        os.killpg(run.pid, signal.SIGINT)
        assert run.wait(120) == -signal.SIGINT
    wait_for(lambda: all(map(ended, children)))
    assert contents("out").items() < expected.items()


def test_a_cluster_finishes_though_one_of_its_two_workers_is_killed(volume, expected, contents, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setenv("DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED", "False")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with ExitStack() as stack:
        pool = stack.enter_context(ThreadPoolExecutor(1))
        cluster = stack.enter_context(
            distributed.LocalCluster(n_workers=0, scheduler_kwargs={"dashboard": False}, **loopback)
        )
        words = ["dask", "worker", cluster.scheduler_address, "--nthreads=1", "--local-directory=scratch"]
        words += ["--no-dashboard", *(f"--{name.replace('_', '-')}={at}" for name, at in loopback.items())]
        doomed = stack.enter_context(started(*words, "--no-nanny"))
        stack.enter_context(started(*words))  # Under a nanny, as is usual, a worker is a daemon.
        wait_for(lambda: len(cluster.scheduler.workers) == 2)

        run = pool.submit(hsbleed.batch, volume, "out", method="otsu", scheduler=cluster.scheduler_address)
        wait_for(lambda: is_busy(doomed))
        doomed.kill()
        assert set(run.result(120)["status"]) == {"restored"}
    assert of_leaves(contents("out")) == expected
