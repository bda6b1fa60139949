"""Runs the network that tells the text, and how much bleed-through lies on each pixel."""

import hashlib
import threading
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import cv2
import numpy as np

from hsbleed.core.tiles import Window
from hsbleed.segmentation.auto.channels import (
    CHANNELS,
    STRIDE,
    Colour,
    Density,
    Profile,
    bases_of,
    channels_of,
)

# The network reads and writes bytes. These are the steps to a unit, and the byte for zero: of its
# channels, of its logits, and of the weights by which it makes the amount of the bases.
CHANNEL_STEPS, NO_CHANNEL = 44, 112
LOGIT_STEPS, EVEN = 16, 128
WEIGHT_STEPS, NO_WEIGHT = 128, 64
LOGITS = 3
PROBABILITY = (1 / (1 + np.exp((EVEN - np.arange(256)) / LOGIT_STEPS))).astype("f4")
# A pixel is labelled text from this chance.
LIKELY_TEXT = 0.4

_loading = threading.Lock()


@dataclass(frozen=True)
class Reading:
    """The network's answer for a window.

    `text` and `ghost` are the logits, as bytes, that a pixel is writing and that a visible ghost lies on
    it. `amount` is that ghost's likeliest density, and `safe` the logit of the share of it that can be
    lifted with little risk to what may lie beneath.
    """

    text: np.ndarray
    ghost: np.ndarray
    safe: np.ndarray
    amount: np.ndarray

    def __getitem__(self, at: Window) -> "Reading":
        return Reading(self.text[at], self.ghost[at], self.safe[at], self.amount[at])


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
    # Its own pool of memory would stay taken when the page has been read.
    options.enable_mem_pattern = options.enable_cpu_mem_arena = False
    return onnxruntime.InferenceSession(weights(), options, providers=["CPUExecutionProvider"])


def read(
    side: Density,
    ink: float,
    colour: Colour | None = None,
    verso: Density | None = None,
    profile: Profile | None = None,
) -> Reading:
    """Read one window, from as much as is given of it."""
    outputs = _outputs(side, ink, colour, verso, profile)
    amount = np.zeros(side.above.shape, "f4")
    for weight, base in zip(outputs[LOGITS:], bases_of(side, verso), strict=False):
        part = np.subtract(_interleaved(weight, amount.shape), NO_WEIGHT, dtype="f4")
        part *= base
        amount += part
    amount /= WEIGHT_STEPS
    text, ghost, safe = (_interleaved(logit, amount.shape) for logit in outputs[:LOGITS])
    return Reading(text, ghost, safe, np.maximum(amount, 0, out=amount))


def text_in_gray(side: Density, ink: float) -> np.ndarray:
    """The logits of text that one side gives without what a first look has learned."""
    return _interleaved(_outputs(side, ink, None, None, None)[0], side.above.shape)


def _outputs(
    side: Density, ink: float, colour: Colour | None, verso: Density | None, profile: Profile | None
) -> np.ndarray:
    """``(output, 2, 2, y, x)``: a value for each corner of each block of four pixels."""
    height, width = side.above.shape
    below, beside = -height % STRIDE, -width % STRIDE
    channels = np.full((1, CHANNELS, height + below, width + beside), NO_CHANNEL, "u1")
    for index, plane in channels_of(side, ink, colour, verso, profile):
        if isinstance(plane, np.ndarray):
            steps = cv2.convertScaleAbs(plane, alpha=CHANNEL_STEPS, beta=NO_CHANNEL)
            channels[0, index] = cv2.copyMakeBorder(steps, 0, below, 0, beside, cv2.BORDER_REFLECT)
        else:
            channels[0, index] = round(CHANNEL_STEPS * plane) + NO_CHANNEL
    with _loading:
        session = _session()
    (outputs,) = session.run(None, {"channels": channels})
    return outputs.reshape(-1, 2, 2, *outputs.shape[2:])


def _interleaved(corners: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    rows = np.stack([cv2.merge(list(pair)) for pair in corners], axis=1)
    return rows.reshape(2 * len(rows), -1)[: shape[0], : shape[1]]
