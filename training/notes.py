"""Folio numbers, shelfmarks and short notes: the path of a pencil's point, from the skeletons of fonts."""

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont
from skimage.morphology import skeletonize

from training.dice import Dice
from training.typeset import installed, words_of

# Fonts without serifs, whose skeletons are much like a hand's.
FONTS = (
    *("dkg", "dkg", "Breip", "Breip", "DancingScript-Regular", "KaushanScript", "DejaVuSans"),
    *("LiberationSans-Regular", "NotoSans-Regular", "NotoSans-Italic", "URWGothic-Book"),
)
# The size at which they are drawn, and the height of a figure at that size.
SIZE, FIGURE = 110, 80


def note_paths(count: int, seed: int) -> list[np.ndarray]:
    """Each is ``(point, 2)``: x and y from the note's middle, in heights of a figure."""
    dice, words = Dice([seed, 1], 1), words_of("american-english")
    return [_path(dice, _wording(dice, words)) for _ in range(count)]


def _wording(dice: Dice, words: list[str]) -> str:
    number = str(round(dice.between(2, 3000)))
    if dice.chance(0.2):
        return dice.pick([dice.pick(words)[:7], dice.pick(words)[:5].upper(), "x", "?", "NB", "ii", "IV"])
    return dice.pick([""] * 7 + ["f.", "p ", "No ", "Ms "]) + number + dice.pick([""] * 7 + [*"abrvA.)"])


def _path(dice: Dice, wording: str) -> np.ndarray:
    font = ImageFont.truetype(installed(f"fonts/*type/*/{dice.pick(FONTS)}*")[0], SIZE)
    sheet = Image.new("L", (9 * SIZE, 3 * SIZE))
    pen, middle = ImageDraw.Draw(sheet), (sheet.width / 2, sheet.height / 2)
    pen.text(middle, wording, 255, font, "mm")
    left, top, right, bottom = np.add(sheet.getbbox(), dice.rng.uniform(12, 35, 4) * [-1, -1, 1, 1])
    if (kind := dice.rng.random()) < 0.15:
        for x, hook in (left, dice.uniform(15, 40)), (right, -dice.uniform(15, 40)):
            pen.line([(x + hook, top), (x, top), (x, bottom), (x + hook, bottom)], 255, 3)
    elif kind < 0.25:
        pen.ellipse((left - 15, top - 10, right + 15, bottom + 10), outline=255, width=3)
    elif kind < 0.38:
        pen.line((left, bottom + dice.normal(6), right, bottom + dice.normal(6)), 255, 3)
    points = np.argwhere(skeletonize(np.array(sheet) > 127))[:, ::-1]
    return ((points - middle) / FIGURE).astype("f4")


def distance_to(dice: Dice, path: np.ndarray, height: float, turns: float, mirrored: bool) -> np.ndarray:
    """How far each pixel lies from the `path`, as an unsteady hand would draw it somewhere in sight."""
    for _ in range(3):
        waves = dice.rng.normal(0, 3, (2, 2))
        path = path + dice.uniform(0.01, 0.05) * np.sin(path @ waves + dice.rng.uniform(0, 7, 2))
    shape = np.array([[dice.between(0.7, 1.25), -dice.normal(0.15) - 0.1], [0, 1]])
    shape[0] *= -1 if mirrored else 1
    angle = turns * np.pi / 2 + dice.normal(0.12)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    points = path @ (turn @ shape).T * height + dice.rng.uniform(0.25, 0.75, 2) * dice.size
    # On a grid twice as fine, so that the edges come out smooth.
    x, y = np.rint(2 * points[((points >= 0) & (points < dice.size - 1)).all(axis=1)]).astype(int).T
    clear = np.ones((2 * dice.size,) * 2, "u1")
    clear[y, x] = 0
    distance = cv2.distanceTransform(clear, cv2.DIST_L2, cv2.DIST_MASK_5).clip(0, 4 * dice.size)
    return cv2.resize(distance / 2, (dice.size,) * 2, interpolation=cv2.INTER_AREA)
