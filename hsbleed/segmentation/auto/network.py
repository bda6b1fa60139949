"""Runs the networks that tell text from bleed-through by the look of the strokes."""

import hashlib
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import cv2
import numpy as np

from hsbleed.core.tiles import in_parallel
from hsbleed.segmentation.auto.channels import STRIDE, spatial_channels, spectral_channels

# A tile's side, and the context around it; further context no longer changes the labels visibly.
TILE, MARGIN = 768, 48
# Logits are held as bytes, so that a large page's fit in memory: steps of 1/16 from -8 to 8.
LOGIT_STEPS, EVEN = 16, 128

# One network reads gray, with the other side if there is one; the other weighs unmixed spectra against it.
SPATIAL, SPECTRAL = "spatial.onnx", "spectral.onnx"

Tile = tuple[np.ndarray, ...]  # an index into the planes

_loaded = threading.local()


@dataclass(frozen=True)
class Odds:
    """How likely each pixel is text, and bleed-through, as logits in bytes (see `as_byte`)."""

    text: np.ndarray
    bleed: np.ndarray

    def within(self, at: tuple[slice, slice]) -> "Odds":
        return Odds(self.text[at], self.bleed[at])

    def either(self) -> np.ndarray:
        """The odds that a pixel is one or the other, and not paper."""
        chances = np.add.outer(PROBABILITY, PROBABILITY)
        return np.searchsorted(PROBABILITY[:-1], chances).astype("u1")[self.text, self.bleed]


def as_byte(probability: float) -> float:
    """The value in `Odds` that stands for a probability."""
    return float(EVEN + LOGIT_STEPS * np.log(probability / (1 - probability)))


PROBABILITY = (1 / (1 + np.exp((EVEN - np.arange(256)) / LOGIT_STEPS))).astype("f4")


@cache
def weights(name: str) -> bytes:
    """A network, in ONNX."""
    return files("hsbleed.segmentation.auto").joinpath(name).read_bytes()


@cache
def weights_checksum() -> str:
    """Names the networks in a run's record."""
    return hashlib.sha256(weights(SPATIAL) + weights(SPECTRAL)).hexdigest()


def _network(name: str) -> Any:
    # A network keeps its working memory to itself, so each thread needs its own.
    if not hasattr(_loaded, name):
        setattr(_loaded, name, cv2.dnn.readNetFromONNX(np.frombuffer(weights(name), "u1")))
    return getattr(_loaded, name)


def judge(
    own: np.ndarray,
    ink: float,
    reverse: np.ndarray | None = None,
    ghost: np.ndarray | None = None,
    task: str | None = None,
) -> Odds:
    """Run the spatial network over planes of any size. The arguments are those of `spatial_channels`."""

    def channels(at: Tile) -> np.ndarray:
        return spatial_channels(own[at], ink, *(p if p is None else p[at] for p in (reverse, ghost)))

    return _tiled(SPATIAL, channels, own.shape, task)


def judge_unmixed(
    own: np.ndarray, of_ghost: np.ndarray, of_ink: np.ndarray, ink: float, task: str | None = None
) -> Odds:
    """Run the spectral network likewise. The arguments are those of `spectral_channels`."""
    return _tiled(
        SPECTRAL,
        lambda at: spectral_channels(own[at], of_ghost[at], of_ink[at].astype("f4"), ink),
        own.shape,
        task,
    )


def _tiled(
    name: str, channels: Callable[[Tile], np.ndarray], shape: tuple[int, ...], task: str | None
) -> Odds:
    counts = [-(-side // TILE) for side in shape]
    height, width = (-(-side // (count * STRIDE)) * STRIDE for side, count in zip(shape, counts, strict=True))
    corners = [(top, left) for top in range(0, shape[0], height) for left in range(0, shape[1], width)]
    logits = np.empty((2, *shape), "u1")

    def run(corner: tuple[int, int]) -> None:
        top, left = corner
        at = np.ix_(_reflected(top, height, shape[0]), _reflected(left, width, shape[1]))
        network = _network(name)
        network.setInput(channels(at)[None])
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
