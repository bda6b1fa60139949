"""Smudges, mottled stains and crumpled paper: as soft as a ghost, but with no writing in them."""

import cv2
import numpy as np

from training import faces
from training.dice import Dice, blur, coloured, gray_of
from training.faces import Face, Library, Pose
from training.sheets import Sheet, blank_paper

# Real paper is stained where it is this much darker than that around it. So many samples make a stained page.
STAINED, FEWEST_PLACES = 0.06, 150


def stained_sheets(sheets: list[Sheet]) -> list[Sheet]:
    """The paper of those `sheets` that are stained, without its writing."""
    stained = []
    for sheet in sheets:
        paper = blank_paper(sheet)
        places = np.argwhere(_mottle(gray_of(paper)) > STAINED)[::23]
        if len(places) >= FEWEST_PLACES:
            ground = np.dstack([paper, np.zeros_like(paper[..., 0])])
            stained.append(Sheet(ground, np.zeros_like(ground), None, 1, 1, places))
    return stained


def add_grime(dice: Dice, front: Face, back: Face, library: Library) -> np.ndarray:
    """Gives the part of it that a first look may take for a ghost."""
    if dice.chance(0.35):
        pose = Pose(dice.uniform(0, 4), dice.chance(0.5))
        grime = faces.cut(dice, dice.pick(library.stained), dice.between(0.5, 1.8), pose).ground
        grime = (grime - np.quantile(grime[::4, ::4], 0.15, (0, 1)).astype("f4")) * dice.between(0.4, 1.4)
    else:
        draw = dice.pick([blotches, blotches, blotches, smears, smears, crumples, crumples, speckle])
        grime = coloured(draw(dice), dice.brown(dice.pick([0, 0.1, 0.35]), 0.1))
    front.ground += grime
    if dice.chance(0.6):  # it has soaked through, and so seems to have a source behind
        back.ground += blur(grime, dice.between(0.5, 3)) * dice.between(0.4, 1.5)
    mottle = _mottle(gray_of(grime))
    front.own += np.minimum(mottle, 0.7 * faces.FULL_MARK)
    return mottle


def blotches(dice: Dice) -> np.ndarray:
    """Damp, mould or dirt, with detail at every scale."""
    scale, roughness = dice.between(14, 70), dice.uniform(0.4, 0.75)
    cloud = sum(roughness**octave * dice.field(max(1.5, scale / 2.2**octave)) for octave in range(4))
    if dice.chance(0.5):
        astray = dice.uniform(0.1, 0.35) * scale
        x, y = (axis + astray * dice.field(scale) for axis in (dice.x, dice.y))
        cloud = cv2.remap(cloud, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)
    cloud += dice.uniform(0, 1.2) * dice.field(dice.between(70, 200)) - dice.uniform(-0.3, 1.3)
    cover = np.tanh(cloud.clip(0) * dice.between(0.4, 2.5))
    return _on_fibres(dice, blur(cover, dice.between(0.6, 3))) * dice.between(0.06, 0.8)


def smears(dice: Dice) -> np.ndarray:
    """Ink that was dropped, thumbed or wiped: a few soft blots, often in a trail."""
    cover, centre = dice.zeros(), dice.rng.uniform(0.15, 0.85, 2) * dice.size
    y, x = (axis + dice.uniform(0.5, 4) * dice.field(dice.between(8, 25)) for axis in (dice.y, dice.x))
    angle, size = dice.uniform(0, np.pi), dice.between(4, 24)
    cos, sin = float(np.cos(angle)), float(np.sin(angle))
    for _ in range(dice.rng.integers(1, 7)):
        down, right = y - float(centre[0]), x - float(centre[1])
        radius = size * dice.between(0.5, 1.5)
        squared = ((cos * right + sin * down) / dice.between(1, 2.5)) ** 2 + (cos * down - sin * right) ** 2
        cover += dice.between(0.3, 1) * np.exp(-((squared / radius**2).clip(0, 9) ** dice.uniform(0.7, 1.4)))
        centre += np.array([sin, cos]) * dice.normal(2 * size) + dice.rng.normal(0, dice.pick([size, 40]), 2)
    return _on_fibres(dice, (cover - 0.01).clip(0)) * dice.between(0.12, 1.4)


def crumples(dice: Dice) -> np.ndarray:
    """The light and shade of creased or cockled paper."""
    across = dice.between(7, 45)
    along, turn = across * dice.between(1, 7), dice.pick([0, 90, dice.uniform(0, 180), dice.uniform(0, 180)])
    height = sum(np.abs(dice.field(across / finer, along / finer)) / finer for finer in (1, 2.3))
    slope = cv2.Sobel(blur(height, dice.between(0.7, 2.5)), -1, 0, 1)
    affine = cv2.getRotationMatrix2D((dice.size / 2,) * 2, turn + dice.normal(4), 1.3)
    shade = cv2.warpAffine(slope / (slope.std() + 1e-6), affine, slope.shape, borderMode=cv2.BORDER_REFLECT)
    shade *= np.exp(dice.uniform(0.2, 0.8) * dice.field(dice.between(40, 120))).clip(0, 3)
    return np.maximum(shade, 0.4 * shade) * dice.between(0.015, 0.11)


def speckle(dice: Dice) -> np.ndarray:
    """Dirt that lies in the tooth of a coarse paper."""
    tooth = dice.field(dice.between(2, 6)) + dice.uniform(0, 0.6) * dice.field(dice.between(8, 30))
    dirt = np.exp(dice.uniform(0, 0.6) * dice.field(dice.between(40, 150)))
    return np.maximum(tooth, dice.uniform(0, 1) * tooth) * dirt * dice.between(0.025, 0.12)


def _on_fibres(dice: Dice, cover: np.ndarray) -> np.ndarray:
    return cover * np.exp(dice.between(0.03, 0.3) * dice.field(dice.between(1.5, 5)))


def _mottle(gray: np.ndarray) -> np.ndarray:
    smooth = blur(gray, 1.5)
    return smooth - np.minimum(
        blur(cv2.morphologyEx(smooth, cv2.MORPH_OPEN, np.ones((45, 45), "u1")), 6) + 0.02, smooth
    )
