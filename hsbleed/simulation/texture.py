"""Random fields, and the marks of paper made from them: grain, stains and foxing."""

import cv2
import numpy as np


def blurred(plane: np.ndarray, sigma: float) -> np.ndarray:
    """A Gaussian blur of `sigma` pixels."""
    return cv2.GaussianBlur(plane, (0, 0), sigma)


def random_field(
    rng: np.random.Generator, shape: tuple[int, int], scale: float | tuple[float, float]
) -> np.ndarray:
    """Noise of about unit variance that changes over `scale` pixels, or ``(down, across)`` pixels.

    Detail finer than a pixel averages out, as it does in a scanner.
    """
    down, across = np.broadcast_to(scale, 2)
    fade = np.float32(np.sqrt(min(down, 1) * min(across, 1)))
    down, across = max(down, 1), max(across, 1)
    # Cells far larger than the page would be costly to make, and it would show little of them.
    down, across = min(down, shape[0] + 1), min(across, shape[1] + 1)
    coarse = rng.standard_normal((int(shape[0] / down) + 2, int(shape[1] / across) + 2), dtype="f4")
    if down == across == 1:
        return fade * coarse[: shape[0], : shape[1]]
    field = cv2.resize(coarse, None, fx=float(across), fy=float(down), interpolation=cv2.INTER_CUBIC)
    top, left = rng.integers(np.subtract(field.shape, shape) + 1)
    return 1.15 * fade * field[top : top + shape[0], left : left + shape[1]]


def clouds(rng: np.random.Generator, shape: tuple[int, int], scale: float, octaves: int = 4) -> np.ndarray:
    """A random field with ever fainter detail below `scale` pixels."""
    layers = [0.5**octave * random_field(rng, shape, scale / 2.6**octave) for octave in range(octaves)]
    return 0.87 * np.sum(layers, axis=0)


def grain(rng: np.random.Generator, shape: tuple[int, int], per_mm: float) -> np.ndarray:
    """Optical density of bare paper about its mean: fibres, flocs, specks, and often a mould's wires."""
    fibres = random_field(rng, shape, (0.1 * per_mm, 0.5 * per_mm))
    fibres += random_field(rng, shape, (0.5 * per_mm, 0.1 * per_mm))
    density = 0.45 * fibres + 0.8 * clouds(rng, shape, 0.2 * per_mm, 2)
    density += 0.6 * random_field(rng, shape, 0.04 * per_mm)
    density += 0.45 * clouds(rng, shape, 2.5 * per_mm, 3)
    density += 14 * (random_field(rng, shape, 0.3 * per_mm) - 3.3).clip(0)
    if rng.random() < 0.5:
        y, x = (np.arange(size, dtype="f4") / per_mm + rng.uniform(0, 30) for size in shape)
        density += rng.uniform(0.2, 0.6) * np.sin(2 * np.pi * y / rng.uniform(0.9, 1.3))[:, None]
        density -= 0.9 * np.exp(-(((x % rng.uniform(22, 28) - 2) / 0.5) ** 2))
    return rng.uniform(0.009, 0.022) * density


def staining(rng: np.random.Generator, shape: tuple[int, int], per_mm: float, amount: float) -> np.ndarray:
    """Optical density of browning, of water stains with their tide lines, and of foxing."""
    density = 0.05 * np.logaddexp(0, 1.5 * clouds(rng, shape, 35 * per_mm))
    wet = clouds(rng, shape, 45 * per_mm, 5) - rng.uniform(0.3, 1.5)
    soaked = (wet / 0.03).clip(0, 1)
    density += rng.uniform(0.4, 1) * soaked * (0.09 + 0.2 * np.exp(-wet.clip(0) / 0.09))

    ragged = np.exp(0.3 * clouds(rng, shape, 0.9 * per_mm, 2))
    for _ in range(rng.poisson(amount * shape[0] * shape[1] / per_mm**2 / 130)):
        centre, radius = rng.uniform(0, shape), per_mm * min(2.5, rng.lognormal(-0.6, 0.6))
        spot = tuple(slice(max(0, int(at - 4 * radius)), int(at + 4 * radius) + 1) for at in centre)
        y, x = (np.arange(size)[span] - at for size, span, at in zip(shape, spot, centre, strict=True))
        distance = np.hypot(y[:, None], x) / radius * ragged[spot]
        density[spot] += rng.uniform(0.15, 0.6) * np.exp(-(distance**1.6))
    return amount**0.7 * density
