"""Runs the network that finds the text, and the amount of bleed-through on each pixel."""

import cv2
import numpy as np

from hsbleed.page.pose import Pose
from hsbleed.segmentation.auto.channels import CHANNELS, STRIDE, Tile, bases_of, channels_of
from hsbleed.segmentation.auto.model import Model
from hsbleed.segmentation.auto.prediction import Prediction
from hsbleed.segmentation.auto.probabilities import Probabilities

# The network reads and writes bytes. These are the steps to a unit, and the byte for zero: of its
# channels, and of the weights by which it makes the amount from the bases.
CHANNEL_STEPS, NO_CHANNEL = 44, 112
WEIGHT_STEPS, NO_WEIGHT = 128, 64
LOGITS = 3
# Where a decision is not at stake, a pixel counts as text from this probability.
LIKELY_TEXT = 0.45


def predict(model: Model, tile: Tile, pose: Pose) -> Prediction:
    """Run the network on one window. It was trained on upright writing, so the `pose` is undone for it."""
    height, width = tile.side.above.shape
    below, beside = -height % STRIDE, -width % STRIDE
    shape = (height + below, width + beside)[:: -1 if pose.turns % 2 else 1]
    channels = np.full((1, CHANNELS, *shape), NO_CHANNEL, "u1")
    for index, plane in channels_of(tile):
        if isinstance(plane, np.ndarray):
            steps = cv2.convertScaleAbs(plane, alpha=CHANNEL_STEPS, beta=NO_CHANNEL)
            channels[0, index] = pose.upright(
                cv2.copyMakeBorder(steps, 0, below, 0, beside, cv2.BORDER_REFLECT)
            )
        else:
            channels[0, index] = round(CHANNEL_STEPS * plane) + NO_CHANNEL
    blocks = model.run(channels)

    def plane_of(corners: np.ndarray) -> np.ndarray:
        """The network gives a value for each corner of each block of four pixels."""
        rows = np.stack([cv2.merge(list(pair)) for pair in corners], axis=1)
        return pose.applied(rows.reshape(shape))[:height, :width]

    outputs = map(plane_of, blocks.reshape(-1, 2, 2, *blocks.shape[2:]))
    text, ghost, safe = (Probabilities(next(outputs)) for _ in range(LOGITS))
    amount = np.zeros((height, width), "f4")
    for base, weight in zip(bases_of(tile), outputs, strict=False):
        part = np.subtract(weight, NO_WEIGHT, dtype="f4")
        part *= base
        amount += part
    amount /= WEIGHT_STEPS
    return Prediction(text, ghost, safe, amount.clip(0))
