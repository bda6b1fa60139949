"""Random numbers, fields and colours for one square example."""

import cv2
import numpy as np

# Densities in red, green and blue of vermilion, azurite, verdigris, violet, ochre and a blue-black ink.
PIGMENTS = np.array(
    [[0.25, 1.3, 1.45], [1.5, 1, 0.5], [1.3, 0.65, 1.05], [1, 1.4, 0.6], [0.35, 0.75, 1.9], [1.15, 1.05, 0.8]]
)


def blur(plane: np.ndarray, sigma: float) -> np.ndarray:
    if sigma > 5:
        small = cv2.resize(plane, None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA)
        return cv2.resize(cv2.GaussianBlur(small, (0, 0), sigma / 4), plane.shape[1::-1])
    return cv2.GaussianBlur(plane, (2 * int(3 * sigma + 0.7) + 1,) * 2, sigma)


def gray_of(rgb: np.ndarray) -> np.ndarray:
    return cv2.transform(rgb, np.full((1, 3), 1 / 3))


def coloured(plane: np.ndarray, hue: np.ndarray) -> np.ndarray:
    return cv2.merge([plane * np.float32(each) for each in hue])


class Dice:
    """A seeded source of all that is random in examples of `size` x `size` pixels."""

    def __init__(self, seed: int | list[int], size: int) -> None:
        self.rng, self.size = np.random.default_rng(seed), size
        self.y, self.x = np.mgrid[:size, :size].astype("f4")

    def chance(self, probability: float) -> bool:
        return probability > 0 and self.rng.random() < probability

    def uniform(self, low: float, high: float) -> float:
        return low + (high - low) * self.rng.random()

    def between(self, low: float, high: float) -> float:
        """Log-uniform."""
        return low * (high / low) ** self.rng.random()

    def normal(self, spread: float) -> float:
        return spread * self.rng.standard_normal()

    def pick(self, choices):
        return choices[self.rng.integers(len(choices))]

    def zeros(self, *bands: int) -> np.ndarray:
        return np.zeros((self.size, self.size, *bands), "f4")

    def field(self, scale: float, across: float | None = None) -> np.ndarray:
        """Smooth noise of about unit variance that changes over `scale` pixels, or `across` along x."""
        cells = [int(self.size / each) + 2 for each in (scale, across or scale)]
        noise = self.rng.standard_normal(cells, "f4")
        return cv2.resize(noise, (self.size, self.size), interpolation=cv2.INTER_CUBIC)

    def distance(self, tilt: float = 0.03) -> np.ndarray:
        """Signed distance from a random line, which lies within about `tilt` of level or upright."""
        angle = self.rng.integers(4) * np.pi / 2 + self.normal(tilt)
        y, x = (axis - self.uniform(0.1, 0.9) * self.size for axis in (self.y, self.x))
        return float(np.cos(angle)) * x + float(np.sin(angle)) * y

    def region(self) -> np.ndarray:
        """Signed distance into an area: all in sight, a side of a line, a corner, a band or a blot."""
        kind = self.rng.random()
        if kind < 0.25:
            return self.zeros() + 100
        if kind < 0.55:
            return self.distance()
        if kind < 0.7:
            return np.minimum(self.distance(), self.distance())
        if kind < 0.8:
            return self.between(8, 50) - np.abs(self.distance())
        return 30 * (self.field(self.between(50, 150)) + self.normal(0.4))

    def brown(self, mean: float = 0.15, spread: float = 0.15) -> np.ndarray:
        """The densities of a gray or brown substance in red, green and blue. Their mean is 1."""
        return self._unit(1 + (mean + self.normal(spread)) * np.array([-1, 0, 1]), 0.03)

    def pigment(self) -> np.ndarray:
        return self._unit(1 + self.uniform(0.5, 1.1) * (self.pick(PIGMENTS) - 1), 0.1)

    def _unit(self, hue: np.ndarray, scatter: float) -> np.ndarray:
        hue = (hue + self.rng.normal(0, scatter, 3)).clip(0.03)
        return (hue / hue.mean()).astype("f4")
