"""What a page bears besides writing, all of which must stay. Each is a density in gray."""

import cv2
import numpy as np

from training.dice import Dice, blur, coloured


def made_paper(dice: Dice) -> np.ndarray:
    """Grain, cloudiness, fibres and laid lines, in red, green and blue. Some paper has next to none."""
    plane = dice.between(0.002, 0.03) * dice.field(dice.between(1, 3))
    plane += dice.between(0.001, 0.015) * dice.field(dice.between(4, 25))
    if dice.chance(0.25):
        scales = (dice.between(1.5, 4), dice.between(10, 60))[:: dice.pick([1, -1])]
        plane += dice.between(0.004, 0.03) * dice.field(*scales)
    if dice.chance(0.15):
        plane += dice.between(0.004, 0.025) * np.sin(dice.distance() / dice.between(0.8, 3))
    if dice.chance(0.2):  # the follicles of parchment
        plane += dice.between(0.03, 0.3) * (dice.field(dice.between(2, 4)) - 1.5).clip(0)
    return coloured(plane, dice.brown())


def ruling(dice: Dice) -> np.ndarray:
    """Lines in plummet, pale ink or print, one way or both."""
    lines = dice.zeros()
    for _ in range(dice.pick([1, 1, 2])):
        pitch = dice.between(22, 220)
        distance = (dice.distance(dice.pick([0, 0.02])) + dice.uniform(0, 0.5) * dice.field(60)) % pitch
        wear = (1 + dice.uniform(0, 0.4) * dice.field(dice.between(5, 50))).clip(0)
        lines += (
            dice.between(0.05, 0.45)
            * wear
            * np.exp(-(((distance - pitch / 2) / dice.between(0.7, 2.4)) ** 2))
        )
    return lines


def ruling_along(dice: Dice, ghost: np.ndarray) -> np.ndarray:
    """Both sides of a leaf are written on one ruling, so its lines run along those of the `ghost`."""
    rows, columns = (cv2.GaussianBlur(ghost.mean(axis, keepdims=True), (0, 0), 3).ravel() for axis in (1, 0))
    profile, across, along = (
        (rows, dice.y, dice.x) if rows.std() > columns.std() else (columns, dice.x, dice.y)
    )
    across = across + dice.normal(0.01) * (along - dice.size / 2) + dice.uniform(0, 0.4) * dice.field(60)
    offset, width, lines = dice.normal(6), dice.between(0.7, 1.8), dice.zeros()
    for middle in np.flatnonzero(profile >= cv2.dilate(profile[None], np.ones((1, 35), "u1"))[0])[:6]:
        lines += np.exp(-np.minimum(((across - float(middle + offset)) / width) ** 2, 30))
    wear = (1 + dice.uniform(0, 0.3) * dice.field(dice.between(5, 50))).clip(0)
    return dice.between(0.06, 0.35) * wear * lines.clip(0, 1)


def foxing(dice: Dice) -> np.ndarray:
    """Rusty spots: flat, or a dark core in a ragged halo."""
    ragged = dice.uniform(0.2, 1.5)
    y, x = dice.y + ragged * dice.field(7), dice.x + ragged * dice.field(7)
    spots = dice.zeros()
    for _ in range(dice.rng.integers(1, 9)):
        squared = (y - dice.uniform(0, dice.size)) ** 2 + (x - dice.uniform(0, dice.size)) ** 2
        squared = (squared / dice.between(2, 14) ** 2).clip(0, 30)
        spots += dice.between(0.07, 0.6) * np.exp(-(squared ** dice.uniform(0.6, 2)).clip(0, 20))
    return blur(spots, dice.uniform(0.4, 2)) * np.exp(dice.uniform(0, 0.3) * dice.field(dice.between(2, 6)))


def stain(dice: Dice) -> np.ndarray:
    """A tide mark with its dark rim, or a bloom of mould."""
    if dice.chance(0.25):
        mottle = dice.field(dice.between(18, 50)) + 0.3 * dice.field(6)
        return blur((mottle - dice.uniform(0.3, 1.3)).clip(0, 1.2), 2) * dice.between(0.1, 0.8)
    wet = dice.field(dice.between(50, 170)) + dice.uniform(0, 0.15) * dice.field(12) - dice.uniform(0, 1)
    wet /= dice.between(0.02, 0.5)
    return (0.5 + 0.5 * np.tanh(wet) + dice.uniform(0, 0.8) / (1 + wet**2) ** 2) * dice.between(0.05, 0.7)


def wash(dice: Dice) -> np.ndarray:
    """An even tone with an edge: a cast shadow, tape, a highlighter or a wash of colour."""
    edge = dice.distance(1) + dice.uniform(0, 15) * dice.field(120) if dice.chance(0.5) else dice.region()
    return (0.5 + 0.5 * np.tanh(edge / dice.between(0.8, 9))) * dice.between(0.08, 0.7)


def specks(dice: Dice) -> np.ndarray:
    """Flecks and wormholes."""
    spots = dice.zeros()
    for _ in range(dice.rng.integers(1, 5)):
        axes = (dice.between(1.2, 7) * dice.rng.uniform(0.7, 1.3, 2)).astype(int).tolist()
        centre = dice.rng.integers(0, dice.size, 2).tolist()
        cv2.ellipse(spots, centre, axes, dice.uniform(0, 180), 0, 360, dice.between(0.15, 1.5), -1)
    return blur(spots * np.exp(0.3 * dice.field(3)), dice.between(0.7, 1.6))


def fold(dice: Dice) -> np.ndarray:
    """A crease, dark on one flank and bright on the other."""
    distance = (dice.distance(dice.pick([0.03, 1])) + 2 * dice.field(50)) / dice.between(1, 7)
    profile = (1 + dice.normal(1) * distance) / (1 + distance**2) ** 2
    return dice.between(0.05, 0.4) * profile * (1 + 0.3 * dice.field(20))


def gutter(dice: Dice) -> tuple[np.ndarray, np.ndarray]:
    """The shadows where a leaf curves into the binding, as each side's photograph has them."""
    distance, sides = dice.distance() + dice.uniform(0, 2) * dice.field(90), (dice.zeros(), dice.zeros())
    for offset in (0, *dice.rng.normal(0, 30, dice.rng.integers(3)).tolist()):
        width, depth, skew = dice.between(2.5, 22), dice.between(0.08, 1.1), dice.between(0.25, 4)
        for side, astray in zip(sides, (0, dice.normal(0.5 * width)), strict=True):
            away = (distance - offset - astray) / (width * dice.between(0.7, 1.4))
            away = np.abs(away) * np.where(away > 0, skew**0.5, skew**-0.5).astype("f4")
            uneven = np.exp(dice.uniform(0, 0.25) * dice.field(dice.between(30, 150)))
            side += depth * dice.between(0.6, 1.6) * uneven / (1 + away ** dice.uniform(1.5, 4))
    return sides


def stubs(dice: Dice) -> tuple[np.ndarray, np.ndarray]:
    """Even bands with a sharp edge and a soft one: guards, stubs and the edges of the leaves below."""
    distance, sides = dice.distance() + dice.uniform(0, 1.5) * dice.field(70), (dice.zeros(), dice.zeros())
    for offset in (0, *dice.rng.normal(0, 45, dice.rng.integers(4)).tolist()):
        width, depth = dice.between(6, 70), dice.between(0.06, 0.8)
        for side, astray in zip(sides, (0, dice.normal(6)), strict=True):
            away = distance - offset - astray + width / 2
            rise, fall = np.tanh(away / dice.between(0.8, 4)), np.tanh((width - away) / dice.between(1, 14))
            slope = 1 + dice.normal(0.4) * (away / width - 0.5).clip(-0.5, 0.5)
            uneven = dice.uniform(0, 0.15) * dice.field(dice.between(15, 120))
            uneven += dice.uniform(0, 0.06) * dice.field(dice.between(2, 6))
            side += depth * dice.between(0.7, 1.4) * (1 + rise) * (1 + fall) / 4 * slope * np.exp(uneven)
    return sides


def frame_line(dice: Dice, stroke: float) -> np.ndarray:
    """The cover, 0 to 1, of a line drawn in ink along a ruler."""
    width = stroke * dice.between(0.4, 2) * (1 + 0.12 * dice.field(25))
    return blur((width / 2 + 0.5 - np.abs(dice.distance() + 0.4 * dice.field(40))).clip(0, 1), 0.6)


def leaf_edge(dice: Dice) -> tuple[np.ndarray, np.ndarray]:
    """Where the leaf has ended, and the density of the gutter, book block or backing there."""
    distance = dice.distance() + dice.uniform(0, 2) * dice.field(25)
    beyond = dice.zeros() + dice.pick([-0.15, 0, dice.uniform(0.1, 1), dice.uniform(1.5, 3)])
    if dice.chance(0.6):
        edges = np.arange(60) * dice.between(2, 8)
        leaves = np.interp(distance, edges, dice.rng.exponential(1, 60)).astype("f4")
        beyond += dice.between(0.05, 0.6) * leaves * (1 + 0.3 * dice.field(30))
    beyond += dice.between(0.05, 1.2) / (1 + (distance / dice.between(1.5, 9)) ** 2)
    return (distance / dice.between(1, 3) + 0.5).clip(0, 1), beyond
