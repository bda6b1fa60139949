"""Random seepage, marks and scanners, in wide variety. All work in optical density."""

import cv2
import numpy as np
from numpy.random import Generator

from hsbleed.page.paper import FLARE, density, paper_level
from training.sheets import blur

SIZE = 160


def between(rng: Generator, low: float, high: float) -> float:
    """Log-uniform."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def field(rng: Generator, scale: float) -> np.ndarray:
    """Smooth noise of about unit variance that changes over `scale` pixels."""
    cells = int(SIZE / scale) + 2
    return cv2.resize(rng.standard_normal((cells, cells), "f4"), (SIZE, SIZE), interpolation=cv2.INTER_CUBIC)


def seepage(rng: Generator, ink: np.ndarray, level: float, share: float, spread: float) -> np.ndarray:
    """The density that `ink`, of typical density `level`, leaves on the far side."""
    ghost = blur(ink, spread)
    if rng.random() < 0.35:  # only where the pen was full does the ink soak through
        ghost = level * (ghost / level).clip(0, 1.3) ** rng.uniform(1.2, 2.2)
    elif rng.random() < 0.2:  # light that shines through saturates
        ghost = level * np.tanh(1.5 * ghost / level)
    uneven = rng.uniform(0, 0.35) * field(rng, between(rng, 40, 160))
    uneven += rng.uniform(0, 0.3) * field(rng, between(rng, 6, 24))
    ghost = ghost * (share * (1 + uneven)).clip(0, 1.15)
    if rng.random() < 0.4:  # fibres let it through in specks
        ghost = ghost * np.exp(rng.uniform(0.05, 0.45) * field(rng, between(rng, 1.5, 6))).clip(0, 1.5)
    if rng.random() < 0.45:
        halo = rng.uniform(0.1, 0.6)
        ghost = (1 - 0.6 * halo) * ghost + halo * blur(ghost, min(14, spread * rng.uniform(2, 5) + 1))
    return ghost


def stains(rng: Generator, level: float) -> np.ndarray:
    """Tide marks and foxing, which belong to the page and stay."""
    spots = np.zeros((SIZE, SIZE), "f4")
    if rng.random() < 0.5:
        wet = field(rng, between(rng, 50, 150)) + 0.12 * field(rng, 12) - rng.uniform(0, 1)
        edge = between(rng, 0.03, 0.5)
        body = 0.5 + 0.5 * np.tanh(wet / edge) + rng.uniform(0, 0.7) * np.exp(-((wet / edge) ** 2))
        return body * between(rng, 0.04, 0.5)
    for _ in range(rng.integers(1, 6)):
        axes = (between(rng, 2.5, 16) * rng.uniform(0.7, 1.3, 2)).astype(int).tolist()
        depth = between(rng, 0.08, 0.5) * min(level, 1)
        cv2.ellipse(spots, rng.integers(0, SIZE, 2).tolist(), axes, rng.uniform(0, 180), 0, 360, depth, -1)
    return blur(spots * np.exp(0.3 * field(rng, 4)), between(rng, 1.2, 4))


def _across(rng: Generator) -> np.ndarray:
    """Signed distance from a random, nearly level or upright line."""
    angle = rng.integers(4) * np.pi / 2 + rng.normal(0, 0.04)
    steps = np.arange(SIZE, dtype="f4") - SIZE / 2
    return (np.cos(angle) * steps + np.sin(angle) * steps[:, None] + rng.uniform(-50, 50)).astype("f4")


def ruling(rng: Generator, level: float) -> np.ndarray:
    """Faint ruled lines or folds."""
    pitch = rng.uniform(35, 200)
    distance = (_across(rng) + pitch / 2) % pitch - pitch / 2
    depth = level * between(rng, 0.05, 0.35) * (1 + 0.3 * field(rng, 30)).clip(0)
    return depth * np.exp(-((distance / between(rng, 0.7, 2.5)) ** 2))


def frame_line(rng: Generator, stroke: float) -> np.ndarray:
    """The cover, 0..1, of a line drawn in ink along a ruler."""
    width = stroke * between(rng, 0.4, 1.5) * (1 + 0.12 * field(rng, 25))
    return (width / 2 + 0.5 - np.abs(_across(rng) + 0.4 * field(rng, 40))).clip(0, 1).astype("f4")


def specks(rng: Generator, level: float) -> np.ndarray:
    """Flecks and wormholes, which show alike on both sides."""
    spots = np.zeros((SIZE, SIZE), "f4")
    for _ in range(rng.integers(1, 4)):
        axes = (between(rng, 1.5, 7) * rng.uniform(0.7, 1.3, 2)).astype(int).tolist()
        depth = between(rng, 0.15, 1.2) * level
        cv2.ellipse(spots, rng.integers(0, SIZE, 2).tolist(), axes, rng.uniform(0, 180), 0, 360, depth, -1)
    return blur(spots * np.exp(0.3 * field(rng, 3)), between(rng, 0.7, 2))


def foxing(rng: Generator) -> np.ndarray:
    """Rusty spots: a small dark core in a ragged halo."""
    y, x = np.mgrid[:SIZE, :SIZE].astype("f4")
    y, x = y + 1.2 * field(rng, 7), x + 1.2 * field(rng, 7)
    spots = np.zeros((SIZE, SIZE), "f4")
    for _ in range(rng.integers(1, 6)):
        distance = np.hypot(y - rng.uniform(0, SIZE), x - rng.uniform(0, SIZE)) / between(rng, 2, 14)
        spots += between(rng, 0.05, 0.6) * np.exp(-(distance ** rng.uniform(1, 2.5)))
    return spots * np.exp(rng.uniform(0.05, 0.3) * field(rng, 3))


def blots(rng: Generator, level: float) -> np.ndarray:
    """Scorches, mould and the rims of spills: as dark as ink and as soft as a ghost, but not writing."""
    mottle = field(rng, between(rng, 12, 40)) + 0.3 * field(rng, 6)
    if rng.random() < 0.6:
        body = (mottle - rng.uniform(0.5, 1.3)).clip(0, 1.2)
    else:
        rim = (field(rng, between(rng, 120, 300)) + 0.03 * mottle) / between(rng, 0.04, 0.2)
        body = np.exp(0.3 * mottle - rim**2)
    return blur(body.astype("f4"), between(rng, 1, 3)) * level * between(rng, 0.2, 1.3)


def marks(rng: Generator, level: float) -> np.ndarray:
    """Some of all that a page may bear besides writing and bleed-through, or none."""
    found = np.zeros((SIZE, SIZE), "f4")
    for chance, mark in (0.2, stains), (0.08, ruling), (0.07, specks):
        found += mark(rng, level) if rng.random() < chance else 0
    return found + (foxing(rng) if rng.random() < 0.18 else 0)


def surroundings(rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    """Where the leaf ends, and the density of the backing or book block beyond."""
    distance = _across(rng) + rng.uniform(0, 2) * field(rng, 25)
    beyond = np.full_like(distance, rng.choice([-0.15, rng.uniform(0.1, 1), rng.uniform(1.5, 3.5)]))
    if rng.random() < 0.6:
        leaves = np.interp(distance, np.arange(0, 300, between(rng, 2, 8))[:37], rng.exponential(1, 37))
        beyond += between(rng, 0.08, 0.7) * leaves.astype("f4") * (1 + 0.3 * field(rng, 30))
    beyond += between(rng, 0.05, 1.2) * np.exp(-((distance / between(rng, 1.5, 9)) ** 2))
    return (distance / between(rng, 1, 3) + 0.5).clip(0, 1), beyond


def scanned(rng: Generator, depth: np.ndarray, stroke: float) -> np.ndarray:
    """The density above the paper, as hsbleed would measure it on a scan of a page this dense."""
    gray = np.float32(rng.uniform(0.5, 0.95)) * ((1 + FLARE) * np.exp(-depth) - FLARE).clip(0)
    if rng.random() < 0.25:
        gray = blur(gray, between(rng, 0.4, max(0.5, 0.25 * stroke)))
    elif rng.random() < 0.12:
        gray = gray + rng.uniform(0.3, 1.2) * (gray - blur(gray, rng.uniform(0.7, 2)))
    if rng.random() < 0.5:
        gray = gray + between(rng, 0.002, 0.025) * field(rng, rng.choice([1, 1, 1.6, 2.5]))
    if rng.random() < 0.06:  # paper bleached to white
        gray = gray / np.quantile(gray[::4, ::4], rng.uniform(0.4, 0.8)).clip(0.1)
    gray = gray.clip(0.002, 1).astype("f4")
    if rng.random() < 0.3:
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(30, 92))]
        gray = cv2.imdecode(cv2.imencode(".jpg", (gray * 255).astype("u1"), quality)[1], 0) / np.float32(255)
    return density(gray, paper_level(gray, stroke * between(rng, 0.8, 1.3)))
