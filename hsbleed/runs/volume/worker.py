"""Processes that restore leaves on behalf of Dask's tasks.

A leaf that exhausts the memory or crashes a native library then fails alone. Unlike
`multiprocessing`, this does not run the caller's script again in each process.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from hsbleed.runs.job import Job
from hsbleed.runs.volume.resuming import Outcome, outcome_of

# How long, in seconds, a process outlives a parent that was killed.
WATCH_INTERVAL = 0.1
# Seconds that a process is given to remove its drafts, when the run is interrupted.
GRACE = 5
_THREAD_LIMITS = ("HSBLEED_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OPENCV_FOR_THREADS_NUM")
# The parent's search path comes first on the pipe, so that the process runs the very same hsbleed.
_START = (
    "import pickle, sys; sys.path[:], parent = pickle.load(sys.stdin.buffer); "
    "from hsbleed.runs.startup import prepare_process; prepare_process(); "
    "from hsbleed.runs.volume.worker import serve; serve(parent)"
)


class Workers:
    """Starts a process for each thread that calls `run`, and keeps it for the next leaf."""

    def __init__(self, threads: int | None = None) -> None:
        self._environment = {**(dict.fromkeys(_THREAD_LIMITS, str(threads)) if threads else {}), **os.environ}
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._lock = threading.Lock()
        self._closed = False

    def run(self, job: Job, folder: Path, overwrite: bool) -> Outcome:
        """`outcome_of`, in this thread's process."""
        thread = threading.get_ident()
        with self._lock:
            if self._closed:
                return Outcome(error="The run was interrupted.")
            new = thread not in self._processes
            if new:
                command, pipe = [sys.executable, "-P", "-c", _START], subprocess.PIPE
                self._processes[thread] = subprocess.Popen(
                    command, stdin=pipe, stdout=pipe, env=self._environment
                )
            process: Any = self._processes[thread]
        try:
            if new:
                pickle.dump((sys.path, os.getpid()), process.stdin)
            pickle.dump((job, folder, overwrite), process.stdin)
            process.stdin.flush()
            outcome: Outcome = pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            with self._lock:
                self._processes.pop(thread, None)
            return Outcome(
                error=f"The process that worked on it ended with status {_end(process)}, perhaps for lack of "
                "memory. Run again, with fewer --workers."
            )
        return outcome

    def close(self) -> None:
        with self._lock:
            self._closed, processes, self._processes = True, list(self._processes.values()), {}
        for process in processes:
            process.terminate()
        for process in processes:
            _end(process)


def run_once(job: Job, folder: Path, overwrite: bool) -> Outcome:
    """The task for a cluster, whose workers should hold no process of ours between leaves."""
    workers = Workers()
    try:
        return workers.run(job, folder, overwrite)
    finally:
        workers.close()


def _end(process: Any) -> int:
    try:
        process.wait(GRACE)
    except subprocess.TimeoutExpired:
        process.kill()
    for pipe in (process.stdin, process.stdout):
        with suppress(OSError):
            pipe.close()
    return int(process.wait())


def serve(parent: int) -> None:
    """Answer each job on standard input with its outcome, for as long as `parent` lives."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a library prints must not mix with the answers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent hears Ctrl-C too, and then ends this process.
    warnings.showwarning = lambda *_, **__: None  # They reach the user through the record.
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    with suppress(EOFError, BrokenPipeError):
        while True:
            pickle.dump(outcome_of(*pickle.load(sys.stdin.buffer)), answers)
            answers.flush()


def _end_with(parent: int) -> None:
    """A process left behind by a kill would write into the run that resumes the work."""
    with suppress(psutil.Error):
        watched = psutil.Process(parent)
        while watched.is_running() and watched.status() != psutil.STATUS_ZOMBIE:
            time.sleep(WATCH_INTERVAL)
    os._exit(1)
