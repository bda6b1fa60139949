"""Processes that restore leaves on behalf of Dask's tasks.

A leaf that exhausts the memory or crashes a native library then fails alone. Unlike
`multiprocessing`, loky does not run the caller's script again in each process.
"""

import gc
import multiprocessing
import os
import re
import threading
from contextlib import closing
from functools import partial
from pathlib import Path

from loky import BrokenProcessPool, ProcessPoolExecutor

from hsbleed.pipeline.job import Job
from hsbleed.runs.startup import prepare_worker
from hsbleed.runs.volume.resuming import Outcome, outcome_of

_THREAD_LIMITS = ("HSBLEED_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OPENCV_FOR_THREADS_NUM")
_ENVIRONMENT = {
    "PYTHONSAFEPATH": "1",  # A script in the user's folder must not be imported in place of a library.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",  # A large leaf after a small one is no leak.
}


class Workers:
    """Starts a process for each call of `run` that finds none idle, and keeps it for the next leaf."""

    def __init__(self, threads: int | None = None) -> None:
        limits = {name: os.environ.get(name, str(threads)) for name in _THREAD_LIMITS if threads}
        # Each has one process, since a death breaks a whole executor.
        self._idle: list[ProcessPoolExecutor] = []
        self._lock = threading.Lock()
        watched, self._lifeline = multiprocessing.Pipe(duplex=False)
        self._new_executor = partial(
            ProcessPoolExecutor, 1, initializer=prepare_worker, initargs=(watched,), env=_ENVIRONMENT | limits
        )

    def run(self, job: Job, folder: Path, overwrite: bool) -> Outcome:
        """Call `outcome_of` in another process."""
        with self._lock:
            if self._lifeline.closed:
                return Outcome(error="The run was interrupted.")
            executor = self._idle.pop() if self._idle else self._new_executor()
        try:
            outcome: Outcome = executor.submit(_outcome_or_exit, job, folder, overwrite).result()
        except BrokenProcessPool as error:
            executor.shutdown()
            status = "".join(f" with status {code}" for code in re.findall(r"\((-?\d+)\)}", str(error)))
            return Outcome(
                error=f"The process that worked on it ended{status}, perhaps for lack of memory. "
                "Run again, with fewer --workers."
            )
        with self._lock:
            self._idle.append(executor)
        return outcome

    def close(self) -> None:
        """End all processes. Those at work remove their drafts first."""
        with self._lock:
            try:
                while self._idle:
                    self._idle.pop().shutdown()
            finally:
                self._lifeline.close()


def run_once(job: Job, folder: Path, overwrite: bool) -> Outcome:
    """The task for a cluster, whose workers should hold no process of ours between leaves."""
    # Dask's workers are daemons, which may not start processes. Ours are safe: they end with their parent.
    multiprocessing.current_process().daemon = False
    with closing(Workers()) as workers:
        return workers.run(job, folder, overwrite)


def _outcome_or_exit(job: Job, folder: Path, overwrite: bool) -> Outcome:
    try:
        return outcome_of(job, folder, overwrite)
    except SystemExit as request:  # loky would raise it in the parent, and keep this process.
        os._exit(request.code if isinstance(request.code, int) else 1)
    finally:
        # Lazy cubes hold their pages in cycles, and a worker's collector would wait for hundreds of leaves.
        gc.collect()
