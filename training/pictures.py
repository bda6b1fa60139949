"""Pictures on a page, as densities in red, green and blue: photographs, and modelled miniatures."""

from pathlib import Path

import cv2
import numpy as np
import skimage

from hsbleed.imaging.resampling import downsample
from training.dice import Dice, blur, coloured
from training.sheets import read_rgb
from training.typeset import installed

# Of scikit-image's samples. Its "coffee" and "chelsea" are kept for the benchmarks.
SAMPLES = (
    "astronaut.png",
    "rocket.jpg",
    "motorcycle_left.png",
    "ihc.png",
    "camera.png",
    "coins.png",
    "grass.png",
)
LONGEST_SIDE = 900
# Its top, bottom, left and right, as shares of the side.
MINIATURE, MINIATURE_BOX = "leaves/bnf-fr24428-130_verso.jpg", (0.45, 0.545, 0.545, 0.845)


def photographs() -> list[np.ndarray]:
    paths = [Path(skimage.data_dir) / name for name in SAMPLES] + installed("backgrounds/mate/nature/*.jpg")
    paths += 4 * installed("backgrounds/mate/abstract/Elephants.jpg")  # a painting
    images = (read_rgb(path) for path in paths)
    return [downsample(image, max(1, max(image.shape) / LONGEST_SIDE)) for image in images]


def real_miniature(data: Path) -> np.ndarray:
    """Reflectance against the parchment, at about the scale at which `auto` reads that leaf."""
    verso = downsample(read_rgb(data / MINIATURE), 2)
    top, bottom, left, right = (np.array(MINIATURE_BOX) * np.repeat(verso.shape[:2], 2)).astype(int)
    return verso[top:bottom, left:right] / np.quantile(verso[::9, ::9], 0.65, axis=(0, 1)).astype("f4")


def printed(dice: Dice, photograph: np.ndarray) -> np.ndarray:
    """A part of a photograph, as a plate or a watercolour would have it."""
    side = min(round(dice.size * dice.between(0.6, 2)), *photograph.shape[:2])
    top, left = (dice.rng.integers(size - side + 1) for size in photograph.shape[:2])
    part = cv2.resize(
        photograph[top : top + side, left : left + side], (dice.size,) * 2, None, 0, 0, cv2.INTER_AREA
    )
    if dice.chance(0.3):
        part = part[..., dice.rng.permutation(3)]
    floor = dice.between(0.04, 0.4)
    return np.ascontiguousarray(np.rot90(-np.log(floor + (1 - floor) * part), dice.rng.integers(4)))


def miniature(dice: Dice) -> np.ndarray:
    """Fields of body colour and gold, modelled in folds, outlined in black and flaking."""
    paint = _body_colour(dice)
    for _ in range(dice.rng.integers(1, 5)):
        shape = dice.field(dice.between(25, 90), dice.between(25, 90)) - dice.uniform(0, 0.8)
        distance = shape / (np.hypot(*np.gradient(shape)) + 1e-3)
        paint += (distance + 0.5).clip(0, 1)[..., None] * (_body_colour(dice) - paint)
        if dice.chance(0.75):
            line = (dice.between(1, 4) * (1 + 0.3 * dice.field(15)) - np.abs(distance)).clip(0, 1)
            paint += line[..., None] * (dice.pick([2.2, 1.6, 1.1, 0]) - paint)
    if dice.chance(0.5):
        flakes = (4 * (dice.field(dice.between(2, 8)) + 0.6 * dice.field(30) - dice.uniform(1.2, 2.2))).clip(
            0, 1
        )
        paint *= 1 - 0.8 * flakes[..., None]
    return blur(paint, dice.between(0.5, 1.2))


def _body_colour(dice: Dice) -> np.ndarray:
    kind = dice.rng.random()
    if kind < 0.3:  # gold, which glints and darkens with the light
        hue, depth, relief = dice.brown(0.6, 0.15), dice.uniform(0.4, 1.2), dice.uniform(0.15, 0.45)
    elif kind < 0.55:  # flesh, white and gray
        hue, depth, relief = dice.brown(0, 0.25), dice.between(0.1, 1), dice.uniform(0.1, 0.4)
    else:
        hue, depth, relief = dice.pigment(), dice.between(0.3, 1.5), dice.uniform(0.05, 0.3)
    tone = relief * dice.field(dice.between(5, 40), dice.between(5, 40)) + 0.5 * relief * dice.field(6)
    plane = (depth + 0.15) * np.exp(tone + dice.uniform(0.02, 0.15) * dice.field(2)) - 0.15
    if dice.chance(0.4):  # brush strokes
        folds = np.sin((dice.distance(1) + 8 * dice.field(40)) / dice.between(1.5, 5))
        plane += dice.uniform(-0.5, 1.5) * (folds - 0.5).clip(0) * dice.field(25).clip(0, 1)
    # Paint hides the yellow of the parchment, so it can be brighter than that in blue.
    return coloured(plane, hue) - dice.uniform(0, 0.2) * np.array([0, 0.3, 1], "f4")
