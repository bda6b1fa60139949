"""Planes of probabilities in one byte a pixel, so that those of a large leaf fit in memory."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

# A byte holds a logit, as the network gives it. These are the steps to a unit, and the byte for zero.
LOGIT_STEPS, EVEN = 16, 128


def logit(probability: Any) -> Any:
    return np.log(probability / (1 - probability))


def shifted(probability: Any, logits: float) -> Any:
    """Return the probability whose logit is higher by `logits`."""
    return 1 / (1 + np.exp(-logit(probability) - logits))


def _step_of(probability: Any) -> Any:
    return np.rint(EVEN + LOGIT_STEPS * logit(np.clip(probability, 1e-6, 1 - 1e-6))).clip(0, 255).astype("u1")


_OF_STEP = 1 / (1 + np.exp((EVEN - np.arange(256)) / LOGIT_STEPS))


@dataclass(frozen=True)
class Probabilities:
    """A plane that is held as uint8 `steps`. Compare it with a probability, or read its `values`."""

    steps: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray) -> "Probabilities":
        return cls(_step_of(values))

    @property
    def values(self) -> np.ndarray:
        return self.transformed(lambda probability: probability)

    def transformed(self, function: Callable[[np.ndarray], np.ndarray], dtype: str = "f4") -> np.ndarray:
        """Return ``function(values)``. The function is computed only once for each of the 256 steps."""
        return cv2.LUT(self.steps, function(_OF_STEP).astype(dtype))

    def at_least(self, probability: float, where: np.ndarray) -> "Probabilities":
        return Probabilities(np.maximum(self.steps, where * _step_of(probability)))

    def __gt__(self, probability: float) -> np.ndarray:
        return self.steps > _step_of(probability)

    def __lt__(self, probability: float) -> np.ndarray:
        return self.steps < _step_of(probability)

    def __getitem__(self, at: Any) -> "Probabilities":
        return Probabilities(self.steps[at])

    def __setitem__(self, at: Any, other: "Probabilities") -> None:
        self.steps[at] = other.steps
