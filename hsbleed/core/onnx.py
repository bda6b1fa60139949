"""Starts ONNX Runtime, with its telemetry off."""

import os
import threading
from functools import lru_cache
from typing import Any

_loading = threading.Lock()


def session_of(weights: bytes) -> Any:
    """Return an inference session for an ONNX model. It runs on the calling thread alone."""
    with _loading:
        return _session(weights)


@lru_cache(maxsize=4)
def _session(weights: bytes) -> Any:
    # The library reads this as it loads. The call below would come too late to stop its first report.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    # Tiles run side by side on our own threads, so a result does not depend on how many there are.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    # Its own pool of memory would stay allocated after the page is done.
    options.enable_mem_pattern = options.enable_cpu_mem_arena = False
    return onnxruntime.InferenceSession(weights, options, providers=["CPUExecutionProvider"])
