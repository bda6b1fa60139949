"""Runs the network that tells text from bleed-through by the look of the strokes."""

import hashlib
import threading
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import cv2
import numpy as np

from hsbleed.evidence.channels import STRIDE, stack_channels
from hsbleed.tiles import in_parallel

# A tile's side, and the context around it; further context no longer changes the labels visibly.
TILE, MARGIN = 768, 48
# Logits are held as bytes, so that a large page's fit in memory: steps of 1/16 from -8 to 8.
LOGIT_STEPS, EVEN = 16, 128

_loaded = threading.local()


@dataclass(frozen=True)
class Odds:
    """How likely each pixel is text, and bleed-through, as logits in bytes (see `as_byte`)."""

    text: np.ndarray
    bleed: np.ndarray

    def within(self, at: tuple[slice, slice]) -> "Odds":
        return Odds(self.text[at], self.bleed[at])


def as_byte(probability: float) -> float:
    """The value in `Odds` that stands for a probability."""
    return float(EVEN + LOGIT_STEPS * np.log(probability / (1 - probability)))


PROBABILITY = (1 / (1 + np.exp((EVEN - np.arange(256)) / LOGIT_STEPS))).astype("f4")


@cache
def weights() -> bytes:
    """The network, in ONNX."""
    return files("hsbleed.evidence").joinpath("weights.onnx").read_bytes()


@cache
def weights_checksum() -> str:
    """Names the network in a run's record."""
    return hashlib.sha256(weights()).hexdigest()


def _network() -> Any:
    # A network keeps its working memory to itself, so each thread needs its own.
    if not hasattr(_loaded, "network"):
        _loaded.network = cv2.dnn.readNetFromONNX(np.frombuffer(weights(), "u1"))
    return _loaded.network


def judge(
    own: np.ndarray,
    ink: float,
    reverse: np.ndarray | None = None,
    ghost: np.ndarray | None = None,
    task: str | None = None,
) -> Odds:
    """Run the network over planes of any size. The arguments are those of `stack_channels`."""
    counts = [-(-side // TILE) for side in own.shape]
    height, width = (
        -(-side // (count * STRIDE)) * STRIDE for side, count in zip(own.shape, counts, strict=True)
    )
    corners = [
        (top, left) for top in range(0, own.shape[0], height) for left in range(0, own.shape[1], width)
    ]
    logits = np.empty((2, *own.shape), "u1")

    def run(corner: tuple[int, int]) -> None:
        top, left = corner
        at = np.ix_(_reflected(top, height, own.shape[0]), _reflected(left, width, own.shape[1]))
        network = _network()
        network.setInput(
            stack_channels(own[at], ink, *(p if p is None else p[at] for p in (reverse, ghost)))[None]
        )
        blocks = np.rint(network.forward()[0] * LOGIT_STEPS + EVEN).clip(0, 255).astype("u1")
        rows, columns = blocks.shape[1:]
        tile = (
            blocks.reshape(2, 2, 2, rows, columns).transpose(0, 3, 1, 4, 2).reshape(2, 2 * rows, 2 * columns)
        )
        target = logits[:, top : top + height, left : left + width]
        target[...] = tile[:, MARGIN : MARGIN + target.shape[1], MARGIN : MARGIN + target.shape[2]]

    for _ in in_parallel(run, corners, task):
        pass
    return Odds(*logits)


def _reflected(start: int, length: int, size: int) -> np.ndarray:
    """The indices of a tile with its margin, turned back at the ends of the page."""
    index = np.arange(start - MARGIN, start + length + MARGIN) % (2 * size)
    return np.minimum(index, 2 * size - 1 - index)
