"""Settings for processes that are hsbleed's own, and never for a user's script."""

import atexit
import gc
import os
import signal
import sys
from typing import Any

# The default of 700 has the collector sweep hundreds of times while the libraries load.
OBJECTS_BETWEEN_COLLECTIONS = 100_000


def prepare_process(*, needs_dask: bool = False) -> None:
    """Start and end sooner, and remove drafts when asked to end. Call before NumPy is imported."""
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    # Our own threads fill the cores with small products, beside which those of BLAS only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # Spares the last sweeps, through objects that are about to go anyway.
    if not needs_dask:
        # Where it can, xarray imports dask.array and much of SciPy, only to ask if an array is Dask's.
        modules: dict[str, Any] = sys.modules
        modules.setdefault("dask", None)
