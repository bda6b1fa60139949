"""What a page has besides writing, all of which must stay. Each function returns a density in gray."""

import cv2
import numpy as np

from hsbleed.simulation import texture
from hsbleed.simulation.canvas import Canvas, blur


def paper(canvas: Canvas) -> np.ndarray:
    """Grain, cloudiness, fibres, laid lines and the follicles of parchment."""
    if canvas.chance(0.3):
        return texture.grain(canvas.rng, canvas.x.shape, canvas.uniform(6, 14)) * canvas.log_uniform(0.4, 1.5)
    plane = canvas.log_uniform(0.002, 0.03) * canvas.field(1, 3)
    plane += canvas.log_uniform(0.001, 0.015) * canvas.field(4, 25)
    if canvas.chance(0.15):
        plane += canvas.log_uniform(0.004, 0.025) * np.sin(canvas.distance() / canvas.log_uniform(0.8, 3))
    if canvas.chance(0.2):
        plane += canvas.log_uniform(0.03, 0.3) * (canvas.field(2, 4) - 1.5).clip(0)
    return plane


def ruling(canvas: Canvas) -> np.ndarray:
    """Lines in lead, pale ink or print, in one direction or two."""
    lines = canvas.zeros()
    for _ in range(canvas.pick([1, 1, 2])):
        pitch = canvas.log_uniform(22, 200)
        across = (canvas.distance(canvas.pick([0, 0.02])) + canvas.uniform(0, 0.5) * canvas.field(60)) % pitch
        profile = np.exp(-(((across - pitch / 2) / canvas.log_uniform(0.7, 2.4)) ** 2).clip(0, 30))
        lines += canvas.log_uniform(0.05, 0.45) * canvas.uneven(0.4, 5, 50) * profile
    return lines


def ruling_along(canvas: Canvas, ghost: np.ndarray) -> np.ndarray:
    """Both sides of a leaf are written on one ruling, so its lines run along those of the `ghost`."""
    rows = blur(ghost.mean(axis=1, keepdims=True), 3)
    peaks = np.roll(rows >= cv2.dilate(rows, np.ones((35, 1), "u1")), round(canvas.normal(6))) & (rows > 0)
    y = canvas.y + canvas.normal(0.006) * (canvas.x - canvas.size / 2) + 0.3 * canvas.field(60)
    width = canvas.log_uniform(0.5, 1.3)
    lines = cv2.remap(2.5 * width * blur(peaks.astype("f4"), width), canvas.zeros(), y, cv2.INTER_LINEAR)
    return canvas.log_uniform(0.06, 0.35) * canvas.uneven(0.3, 5, 50) * lines.clip(0, 1)


def frame_line(canvas: Canvas, stroke: float) -> np.ndarray:
    """The cover, 0 to 1, of a line drawn in ink along a ruler."""
    width = stroke * canvas.log_uniform(0.4, 2) * canvas.uneven(0.15, 25)
    cover = (width / 2 + 0.5 - np.abs(canvas.distance() + 0.4 * canvas.field(40))).clip(0, 1)
    return blur(cover, canvas.uniform(0.6, 1.3))


def spots(canvas: Canvas) -> np.ndarray:
    """Foxing, flecks, wormholes or smeared ink: flat spots, or a dark core in a ragged halo."""
    ragged = canvas.uniform(0.2, 2)
    y, x, plane = canvas.y + ragged * canvas.field(7), canvas.x + ragged * canvas.field(7), canvas.zeros()
    size, depth = canvas.pick([(7, 0.35), (7, 0.35), (7, 0.35), (2.5, 0.7), (13, 0.6)])
    for row, column in canvas.rng.integers(canvas.size, size=(canvas.rng.integers(4, 28), 2)).tolist():
        radius = size * canvas.log_uniform(0.35, 2)
        at = tuple(slice(max(0, int(each - 6 * radius)), int(each + 6 * radius)) for each in (row, column))
        squared = (y[at] - row) ** 2 / canvas.log_uniform(0.5, 2) + (x[at] - column) ** 2
        falloff = ((squared / radius**2).clip(0, 30) ** canvas.uniform(0.7, 2)).clip(0, 20)
        plane[at] += depth * canvas.log_uniform(0.2, 1.8) * np.exp(-falloff)
    return blur(plane, canvas.uniform(0.4, 2)) * canvas.uneven(0.3, 2, 6)


def water_stain(canvas: Canvas) -> np.ndarray:
    """A tide mark with its dark rim."""
    if canvas.chance(0.25):
        return texture.staining(canvas.rng, canvas.x.shape, canvas.uniform(4, 9), 1).astype("f4")
    wet = canvas.field(50, 250) + canvas.uniform(0, 0.15) * canvas.field(12) - canvas.uniform(-0.3, 0.8)
    wet /= canvas.log_uniform(0.02, 0.5)
    tone = 0.5 + 0.5 * np.tanh(wet) + canvas.uniform(0, 0.8) / (1 + wet**2) ** 2
    return tone * canvas.log_uniform(0.06, 0.8) * canvas.uneven(0.2, 10, 60)


def wash(canvas: Canvas) -> np.ndarray:
    """An even tone with an edge: a cast shadow, tape, a highlighter or a wash of colour."""
    edge = canvas.distance(1) + canvas.uniform(0, 15) * canvas.field(120)
    edge = edge if canvas.chance(0.5) else canvas.region()
    return (0.5 + 0.5 * np.tanh(edge / canvas.log_uniform(0.8, 9))) * canvas.log_uniform(0.08, 0.7)


def blotches(canvas: Canvas) -> np.ndarray:
    """Damp, mould or dirt, with detail at every scale."""
    scale, roughness = canvas.log_uniform(8, 70), canvas.uniform(0.4, 0.75)
    cloud = canvas.uniform(0, 1.2) * canvas.field(70, 200) - canvas.uniform(-0.3, 1.3)
    for octave in range(4):
        cloud += roughness**octave * canvas.field(max(1.5, scale / 2.2**octave))
    cover = blur(np.tanh(cloud.clip(0) * canvas.log_uniform(0.4, 2.5)), canvas.log_uniform(0.6, 3))
    return cover * canvas.uneven(0.3, 1.5, 5) * canvas.log_uniform(0.06, 0.8)


def creases(canvas: Canvas) -> np.ndarray:
    """The light and shade of one fold, or of crumpled paper."""
    if canvas.chance(0.5):
        across = (canvas.distance(canvas.pick([0.03, 1])) + 2 * canvas.field(50)) / canvas.log_uniform(1, 7)
        profile = (1 + canvas.normal(1) * across) / (1 + across**2) ** 2
        return canvas.log_uniform(0.05, 0.4) * profile * canvas.uneven(0.4, 20)
    scales = canvas.log_uniform(7, 45) * np.array([1, canvas.log_uniform(1, 7)])
    first, second = (texture.random_field(canvas.rng, canvas.x.shape, tuple(scales / k)) for k in (1, 2.3))
    slope = cv2.Sobel(blur(np.abs(first) + np.abs(second) / 2.3, canvas.log_uniform(0.7, 2.5)), -1, 0, 1)
    shade = np.rot90(slope / (slope.std() + 1e-6), canvas.pick(range(4))) * canvas.uneven(0.7, 40, 120)
    return np.maximum(shade, 0.4 * shade).clip(-3, 5) * canvas.log_uniform(0.015, 0.11)


def binding(canvas: Canvas) -> np.ndarray:
    """The shadows of a gutter, or even bands with a sharp edge and a soft one: guards and stubs."""
    across, plane = canvas.distance() + canvas.uniform(0, 2) * canvas.field(90), canvas.zeros()
    for offset in (0, *canvas.rng.normal(0, 45, canvas.rng.integers(4)).tolist()):
        width, away = canvas.log_uniform(5, 60), across - offset
        if canvas.chance(0.5):
            profile = 1 / (1 + np.abs(2.5 * away / width) ** canvas.uniform(1.5, 4))
        else:
            rise, fall = away / canvas.log_uniform(0.8, 4), (width - away) / canvas.log_uniform(1, 14)
            profile = (1 + np.tanh(rise)) * (1 + np.tanh(fall)) / 4
        plane += profile * canvas.log_uniform(0.06, 1)
    return plane * canvas.uneven(0.25, 20, 150) * canvas.uneven(0.06, 2, 6)


def fore_edge(canvas: Canvas, distance: np.ndarray) -> np.ndarray:
    """The edges of the leaves below, or a backing, at this `distance` beyond the leaf."""
    plane = canvas.zeros() + canvas.pick([-0.15, 0, 0.1, canvas.uniform(0.1, 1), canvas.uniform(1.5, 3)])
    if canvas.chance(0.8):
        edges = np.arange(150) * canvas.log_uniform(2, 9)
        leaves = np.interp(distance, edges, canvas.rng.exponential(1, 150)).astype("f4")
        plane += canvas.log_uniform(0.05, 0.6) * leaves * canvas.uneven(0.5, 10, 50)
    return plane + canvas.log_uniform(0.05, 1.2) / (1 + (distance / canvas.log_uniform(1.5, 9)) ** 2)
