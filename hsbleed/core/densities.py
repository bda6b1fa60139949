"""Planes of optical density in 16 bits, so that those of a large leaf fit in memory."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hsbleed.core.room import new_plane

# A twentieth of an 8-bit gray level, which leaves room for densities up to 8. Half precision is as
# small, but NumPy takes ten times as long to convert it.
STEP = np.float32(2**-12)
MAX_STEPS, GAP = 2**15 - 1, -(2**15)


@dataclass(frozen=True)
class Densities:
    """Held as int16 `steps`, and read and written by index as float32. `GAP` reads as NaN."""

    steps: np.ndarray

    @classmethod
    def zeros(cls, shape: tuple[int, ...]) -> "Densities":
        return cls(new_plane(shape, "i2"))

    @classmethod
    def of(cls, values: np.ndarray) -> "Densities":
        densities = cls.zeros(values.shape)
        densities[...] = values
        return densities

    @property
    def shape(self) -> tuple[int, ...]:
        return self.steps.shape

    def __getitem__(self, at: Any) -> np.ndarray:
        steps = self.steps[at]
        values = steps * STEP
        if steps.min(initial=0) == GAP:
            values[steps == GAP] = np.nan
        return values

    def __setitem__(self, at: Any, values: np.ndarray) -> None:
        steps = values / STEP
        self.steps[at] = np.rint(steps, out=steps).clip(-MAX_STEPS, MAX_STEPS, out=steps)
