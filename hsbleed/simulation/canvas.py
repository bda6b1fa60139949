"""The random numbers, fields and spectra of one training page."""

from collections.abc import Sequence
from typing import Any, TypeVar

import cv2
import numpy as np

from hsbleed.simulation import materials
from hsbleed.simulation.materials import GREEN, Absorber
from hsbleed.simulation.texture import random_field

T = TypeVar("T")
# Spectra have a mean of 1 over the bands below this wavelength in nm.
VISIBLE_BELOW = 700


def blur(planes: np.ndarray, sigma: float) -> np.ndarray:
    """Return a Gaussian blur of a plane, or of each in a ``(band, y, x)`` stack."""
    if planes.ndim == 3:
        return np.stack([blur(plane, sigma) for plane in planes])
    if sigma > 5:
        small = cv2.resize(planes, None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA)
        return cv2.resize(cv2.GaussianBlur(small, (0, 0), sigma / 4), planes.shape[::-1])
    return cv2.GaussianBlur(planes, (2 * int(3 * sigma + 0.7) + 1,) * 2, sigma)


class Canvas:
    """A seeded source of all that is random on a page of `size` x `size` pixels, with these bands.

    A spectrum has the shape ``(band, 1, 1)``, so that its product with a plane is a stack of densities.
    """

    def __init__(self, seed: Any, size: int, wavelengths: Sequence[float] | np.ndarray = (GREEN,)) -> None:
        self.rng, self.size, self.wavelengths = np.random.default_rng(seed), size, np.array(wavelengths)
        self.y, self.x = np.mgrid[:size, :size].astype("f4")

    def chance(self, probability: float) -> bool:
        return self.rng.random() < probability

    def uniform(self, low: float, high: float) -> float:
        return low + (high - low) * self.rng.random()

    def log_uniform(self, low: float, high: float) -> float:
        return float(low * (high / low) ** self.rng.random())

    def normal(self, deviation: float) -> float:
        return deviation * self.rng.standard_normal()

    def pick(self, choices: Sequence[T]) -> T:
        return choices[int(self.rng.integers(len(choices)))]

    def zeros(self) -> np.ndarray:
        return np.zeros_like(self.x)

    def field(self, low: float, high: float | None = None) -> np.ndarray:
        """Return noise of about unit variance that changes over a length from `low` to `high` pixels."""
        return random_field(self.rng, self.x.shape, self.log_uniform(low, high or low)) / 1.15

    def uneven(self, most: float, low: float, high: float | None = None) -> np.ndarray:
        """Return a factor around 1, whose logarithm is a `field` with a deviation of up to `most`."""
        return np.exp(self.uniform(0.1 * most, most) * self.field(low, high))

    def distance(self, tilt: float = 0.03) -> np.ndarray:
        """Return the signed distance from a random line, which is within about `tilt` of an axis."""
        angle = self.rng.integers(4) * np.pi / 2 + self.normal(tilt)
        y, x = (axis - self.uniform(0.15, 0.85) * self.size for axis in (self.y, self.x))
        return float(np.cos(angle)) * x + float(np.sin(angle)) * y

    def region(self) -> np.ndarray:
        """Return the signed distance into one side of a line, a corner, a band or some blots."""
        if (kind := self.rng.random()) < 0.45:
            return self.distance()
        if kind < 0.65:
            return np.minimum(self.distance(), self.distance())
        if kind < 0.8:
            return self.log_uniform(10, 110) - np.abs(self.distance())
        return 30 * (self.field(50, 200) + self.normal(0.4))

    def gray(self, stack: np.ndarray) -> np.ndarray:
        """Return the mean of the visible bands, or the first band if none is visible."""
        return stack[: max(1, np.count_nonzero(self.wavelengths < VISIBLE_BELOW))].mean(axis=0)

    def in_bands(self, stack: np.ndarray, wavelengths: Sequence[float] | np.ndarray) -> np.ndarray:
        """Return a stack with bands at other `wavelengths`, interpolated to those of the canvas."""
        mixing = [np.interp(self.wavelengths, wavelengths, row) for row in np.eye(len(stack))]
        return np.tensordot(np.array(mixing, "f4").T, stack, 1)

    def spectrum(self, densities: Absorber | np.ndarray) -> np.ndarray:
        """Return the densities of a material in each band, scaled to 1 in `gray`."""
        values = [*map(densities, self.wavelengths)] if callable(densities) else densities
        values = np.array(values, "f4").reshape(-1, 1, 1).clip(0.01)
        return (values / self.gray(values)).clip(0, 4)

    def brown(self, mean: float = 0.6, deviation: float = 0.6) -> np.ndarray:
        """Return the spectrum of a gray or brown material, with about this `Absorber.brownness`."""
        return self.spectrum(Absorber(1, max(mean + self.normal(deviation), -0.5)))

    def ink(self) -> np.ndarray:
        kinds = [materials.iron_gall] * 4 + [materials.carbon, materials.carbon, materials.pale_ink]
        return self.pigment() if self.chance(0.1) else self.spectrum(self.pick(kinds)(self.rng))

    def pigment(self) -> np.ndarray:
        """Return any colour: an absorption edge as in red and yellow, or a band as in blue and violet."""
        if self.chance(0.45):
            edge, width = self.uniform(500, 620), self.uniform(8, 35)
            return self.spectrum(Absorber(1, 0.1, edge, width, self.log_uniform(0.05, 0.4)))
        absorbed = np.full(len(self.wavelengths), self.log_uniform(0.05, 0.6))
        for peak in self.uniform(520, 750), *[self.uniform(350, 1000)] * self.chance(0.5):
            absorbed += np.exp(-(((self.wavelengths - peak) / self.uniform(50, 150)) ** 2))
        return self.spectrum(absorbed)
