"""Runs the network that tells the text, and how much bleed-through lies on each pixel."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import cv2
import numpy as np

from hsbleed.core.onnx import session_of
from hsbleed.core.tiles import Window
from hsbleed.imaging.arithmetic import positive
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
LIKELY_TEXT = 0.45


class Hand(NamedTuple):
    """The density of a side's typical stroke, whether its lines run up and down, and whether it is mirrored.

    It is read set right: the network knows a ghost by its slant and its mirrored shapes, in level lines.
    """

    ink: float
    sideways: bool = False
    mirrored: bool = False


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


@cache
def weights() -> bytes:
    return files("hsbleed.segmentation.auto").joinpath("network.onnx").read_bytes()


@cache
def weights_checksum() -> str:
    """Names the network in a run's record."""
    return hashlib.sha256(weights()).hexdigest()


def read(
    side: Density,
    hand: Hand,
    colour: Colour | None = None,
    verso: Density | None = None,
    profile: Profile | None = None,
) -> Reading:
    """Read one window, from as much as is given of it."""
    outputs = _outputs(side, hand, colour, verso, profile)
    text, ghost, safe = (next(outputs) for _ in range(LOGITS))
    amount = np.zeros(side.above.shape, "f4")
    for base, weight in zip(bases_of(side, verso), outputs, strict=False):
        part = np.subtract(weight, NO_WEIGHT, dtype="f4")
        part *= base
        amount += part
    amount /= WEIGHT_STEPS
    return Reading(text, ghost, safe, positive(amount))


def text_in_gray(side: Density, hand: Hand) -> np.ndarray:
    """The logits of text that one side gives without what a first look has learned."""
    return next(_outputs(side, hand, None, None, None))


def _outputs(
    side: Density, hand: Hand, colour: Colour | None, verso: Density | None, profile: Profile | None
) -> Iterator[np.ndarray]:
    """The plane of each logit, and then of each base's weight."""

    def flipped(plane: np.ndarray) -> np.ndarray:
        return cv2.flip(plane, 1) if hand.mirrored else plane

    def turned(plane: np.ndarray, way: int) -> np.ndarray:
        return cv2.rotate(plane, way) if hand.sideways else plane

    height, width = side.above.shape
    below, beside = -height % STRIDE, -width % STRIDE
    shape = (width + beside, height + below) if hand.sideways else (height + below, width + beside)
    channels = np.full((1, CHANNELS, *shape), NO_CHANNEL, "u1")
    for index, plane in channels_of(side, hand.ink, colour, verso, profile):
        if isinstance(plane, np.ndarray):
            steps = cv2.convertScaleAbs(plane, alpha=CHANNEL_STEPS, beta=NO_CHANNEL)
            steps = cv2.copyMakeBorder(steps, 0, below, 0, beside, cv2.BORDER_REFLECT)
            channels[0, index] = turned(flipped(steps), cv2.ROTATE_90_CLOCKWISE)
        else:
            channels[0, index] = round(CHANNEL_STEPS * plane) + NO_CHANNEL
    (outputs,) = session_of(weights()).run(None, {"channels": channels})
    # It gives a value for each corner of each block of four pixels.
    for corners in outputs.reshape(-1, 2, 2, *outputs.shape[2:]):
        rows = np.stack([cv2.merge(list(pair)) for pair in corners], axis=1)
        yield flipped(turned(rows.reshape(shape), cv2.ROTATE_90_COUNTERCLOCKWISE))[:height, :width]
