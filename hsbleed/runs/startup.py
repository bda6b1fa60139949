"""Settings for processes that are hsbleed's own, and never for a user's script."""

import ctypes
import os
import signal
import sys
import threading
import time
import warnings
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

LAST_XARRAY_THAT_LOADS_DASK = (2026, 9)
# Seconds that a worker is given to remove its drafts, when the run is interrupted.
GRACE = 5
# For glibc's `mallopt`: one heap for all threads (M_ARENA_MAX), which holds large arrays too (M_MMAP_MAX)
# and keeps this many bytes that were freed (M_TRIM_THRESHOLD).
HEAP_SETTINGS = {-8: 1, -4: 0, -1: 2**29}


def is_own_process() -> bool:
    """Whether Python was started to run hsbleed and then end, unlike IPython or a script that calls it."""
    started = sys.orig_argv[-len(sys.argv)] if len(sys.orig_argv) > len(sys.argv) else ""
    is_ours = Path(started.removeprefix("-m")).stem == "hsbleed"
    return is_ours and not sys.flags.inspect and not {"IPython", "xarray"} & set(sys.modules)


def prepare_process(*, needs_dask: bool = False) -> None:
    """Run faster, and remove drafts when asked to end. Call before NumPy is imported."""
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    # Our own threads fill the cores with small products, beside which those of BLAS only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ["PYTHONSAFEPATH"] = "1"  # The helpers of loky would import from the current folder.
    _reuse_memory()
    # Older versions of xarray import dask.array and much of SciPy, only to test the type of an array.
    # Newer ones do not, and fail if Dask is hidden.
    if not needs_dask and tuple(map(int, version("xarray").split(".")[:2])) <= LAST_XARRAY_THAT_LOADS_DASK:
        modules: dict[str, Any] = sys.modules
        modules.setdefault("dask", None)


def prepare_worker(lifeline: Any) -> None:
    """Prepare a process of a batch, which ends when the parent's end of the pipe `lifeline` closes."""
    prepare_process()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent hears Ctrl-C too, and then lets go.
    os.dup2(2, 1)  # What a library prints must not mix with the command's output.
    warnings.showwarning = lambda *_, **__: None  # They reach the user through the record.
    threading.Thread(target=_end_with, args=(lifeline,), daemon=True).start()


def _reuse_memory() -> None:
    """Let all threads reuse freed memory, which lowers the peak by a quarter on a large leaf."""
    # A virtual machine hands its free huge pages back to the host, and waits to get them again.
    os.environ.setdefault("NUMPY_MADVISE_HUGEPAGE", "0")
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        for setting, value in HEAP_SETTINGS.items():
            mallopt(setting, value)


def _end_with(lifeline: Any) -> None:
    """A process left behind by a kill would write into the run that resumes the work."""
    with suppress(OSError):
        lifeline.poll(None)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(GRACE)
    os._exit(1)
