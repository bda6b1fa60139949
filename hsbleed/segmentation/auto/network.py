"""Runs the network that tells the text, and how much bleed-through lies on each pixel."""

import hashlib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from hsbleed.segmentation.auto.channels import STRIDE, Colour, Density, network_input
from hsbleed.segmentation.auto.view import View, Window

# Logits are held as bytes, so that a large page's fit in memory: steps of 1/16 from -8 to 8.
LOGIT_STEPS, EVEN = 16, 128
PROBABILITY = (1 / (1 + np.exp((EVEN - np.arange(256)) / LOGIT_STEPS))).astype("f4")


@dataclass(frozen=True)
class Prediction:
    """The network's answer on the working grid.

    `text` and `ghost` are the logits, as bytes, that a pixel is writing and that a visible ghost lies on
    it; `amount` is that ghost's density. `components` are the unmixing's, coarser on a large page.
    """

    text: np.ndarray
    ghost: np.ndarray
    amount: np.ndarray
    components: np.ndarray | None = None


def as_byte(probability: float) -> int:
    """The logit that stands for a probability."""
    return round(EVEN + LOGIT_STEPS * np.log(probability / (1 - probability)))


def weights() -> bytes:
    return files("hsbleed.segmentation.auto").joinpath("network.onnx").read_bytes()


@cache
def weights_checksum() -> str:
    """Names the network in a run's record."""
    return hashlib.sha256(weights()).hexdigest()


@cache
def _session() -> Any:
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    # Tiles run side by side on our own threads, so a result does not depend on how many there are.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_mem_pattern = False
    return onnxruntime.InferenceSession(weights(), options, providers=["CPUExecutionProvider"])


def predict_window(view: View, at: Window, colour: Colour | None = None) -> Prediction:
    """Read one window, from the verso too if the view has it."""
    side, verso = (
        each and Density(*(plane[at].astype("f4") for plane in each)) for each in (view.density, view.verso)
    )
    assert side is not None
    height, width = side.above.shape
    padding = (0, 0), (0, -height % STRIDE), (0, -width % STRIDE)
    channels, bases = (
        np.pad(planes, padding, "symmetric")[None] if height % STRIDE or width % STRIDE else planes[None]
        for planes in network_input(side, view.ink, colour, verso)
    )
    logits, amount = _session().run(None, {"channels": channels, "bases": bases})
    text, ghost = (logits[0, :, :height, :width] * LOGIT_STEPS + (EVEN + 0.5)).clip(0, 255).astype("u1")
    return Prediction(text, ghost, amount[0, :height, :width].clip(0))
