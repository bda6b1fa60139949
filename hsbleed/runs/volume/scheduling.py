"""Leaves as Dask tasks: on this machine, or on a cluster with shared storage."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

import psutil

from hsbleed.core.errors import InputError, ignoring_warnings
from hsbleed.io.common.faults import warn
from hsbleed.pipeline.job import Job
from hsbleed.runs.provenance import input_files
from hsbleed.runs.volume.resuming import Outcome
from hsbleed.runs.volume.worker import Workers, run_once

# Called as each leaf ends.
Done = Callable[[Job, Outcome], None]

# What a worker holds at most, in bytes: its libraries and strips, and planes for each pixel of the leaf.
WORKER_MEMORY, MEMORY_PER_PIXEL = 700_000_000, 50
# The number of leaves, those with the largest files, that are opened to estimate the memory.
MEASURED_LEAVES = 3
CONNECT_SECONDS = 10


def run_locally(
    jobs: list[Job], folder: Path, overwrite: bool, count: int | None, done: Done
) -> list[Outcome]:
    """Run on `count` workers, or on as many as the cores and the memory allow. Returns the outcomes."""
    from dask.system import CPU_COUNT
    from dask.threaded import get

    count = min(len(jobs), count or workers_that_fit(jobs, CPU_COUNT, _free_memory()))
    workers = Workers(threads=max(1, CPU_COUNT // count))
    graph = {("leaf", at): (partial(workers.run, job, folder, overwrite),) for at, job in enumerate(jobs)}

    def after_task(key: tuple[str, int], outcome: Outcome, *_: Any) -> None:
        done(jobs[key[1]], outcome)

    with ThreadPoolExecutor(count) as pool, closing(workers):
        return list(get(graph, list(graph), pool=pool, callbacks=[(None, None, None, after_task, None)]))


def workers_that_fit(jobs: list[Job], cores: int, memory: int) -> int:
    """Return one worker a core, if `memory` bytes hold the largest leaf that many times."""
    pixels = 0
    for job in sorted(jobs, key=_bytes_on_disk)[-MEASURED_LEAVES:]:
        # Whatever is wrong with a leaf is reported when it is restored.
        with suppress(Exception), ignoring_warnings():
            pixels = max(pixels, sum(cube.shape[0] * cube.shape[1] for cube in job.open_sides()))
    return max(1, min(cores, memory // (WORKER_MEMORY + MEMORY_PER_PIXEL * pixels)))


def _bytes_on_disk(job: Job) -> int:
    try:
        return sum(file.stat().st_size for file in input_files(job))
    except (InputError, OSError):
        return 0


def _free_memory() -> int:
    limits = [psutil.virtual_memory().available]
    # A container may have far less than its machine.
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return int(min(limits))


def run_on_cluster(jobs: list[Job], folder: Path, overwrite: bool, address: str, done: Done) -> list[Outcome]:
    """Run on the workers of a dask.distributed scheduler, which reassigns the leaf of one that dies."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError("A cluster needs dask.distributed: pip install 'hsbleed[cluster]'.") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No scheduler answers at {address} ({error}). Give the address that `dask scheduler` prints."
        ) from None
    with client:
        if not client.nthreads():
            warn(f"The scheduler has no workers yet. Waiting: start some with `dask worker {address}`.")
        tasks = (partial(run_once, job, folder, overwrite) for job in jobs)
        places, outcomes = {client.submit(task, pure=False): at for at, task in enumerate(tasks)}, {}
        for future in as_completed(places, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:
                outcome = Outcome(error=f"The cluster could not run it: {type(error).__name__}: {error}")
            # Once released, a finished leaf is not run again because its worker dies.
            future.release()
            outcomes[at := places.pop(future)] = outcome
            done(jobs[at], outcome)
    return [outcomes[at] for at in range(len(jobs))]
