"""Remake the README's picture: a simulated leaf, which is ruled and given a painted initial here."""

from pathlib import Path

import compose
import cv2
import numpy as np

import hsbleed
from hsbleed.simulation import simulate_leaf

ROOT = Path(__file__).resolve().parents[1]
SHAPE, DETAIL = (440, 660), np.s_[30:400, 20:560]
INITIAL, CORNER, FINER = 150, (50, 45), 4
GOLD, BLUE, RED = (196, 152, 62), (44, 70, 140), (168, 48, 40)
GREEN, WHITE, BLACK = (70, 112, 74), (232, 226, 210), (38, 30, 26)


def initial(rng):
    """A blue O on gold, with a vine in its bowl."""
    side = INITIAL * FINER
    paint, middle = np.full((side, side, 3), GOLD, "u1"), (side // 2, side // 2)
    cv2.rectangle(paint, (0, 0), (side, side), RED, 56)
    cv2.rectangle(paint, (0, 0), (side, side), BLACK, 12)
    for axes, colour in ((245, 250), BLUE), ((150, 210), RED):
        cv2.ellipse(paint, middle, axes, 0, 0, 360, colour, -1)
        cv2.ellipse(paint, middle, axes, 0, 0, 360, BLACK, 7)
    cv2.ellipse(paint, middle, (200, 231), 0, 0, 360, WHITE, 4)
    turns = np.linspace(1, 14, 200)
    vine = (middle + turns[:, None] * np.c_[9 * np.cos(turns), 13 * np.sin(turns)]).astype("i4")
    cv2.polylines(paint, [vine], False, WHITE, 8)
    for place in vine[::17].tolist():
        cv2.circle(paint, place, 17, GREEN if rng.random() < 0.5 else GOLD, -1)
        cv2.circle(paint, place, 17, BLACK, 3)
    paint = cv2.resize(paint, (INITIAL, INITIAL), interpolation=cv2.INTER_AREA)
    wear = sum(0.04 * compose.smooth_noise(rng, paint.shape[:2], scale) for scale in (2, 14))
    return paint * (1 + wear[..., None])


if __name__ == "__main__":
    recto, verso = simulate_leaf(SHAPE, 3, dpi=230, severity=0.4)
    lines = np.zeros(SHAPE, "f4")
    lines[22::45] = lines[:, [32, 38]] = 1
    page = recto.cube.values * np.exp(-compose.blur(lines, 0.8)[..., None] * (0.25, 0.75, 0.8))
    page[CORNER[0] :, CORNER[1] :][:INITIAL, :INITIAL] = initial(np.random.default_rng(0))
    result = hsbleed.restore(page.round().clip(0, 255).astype("u1"), verso.cube)
    before, after = result.original.values[DETAIL], result.restored.values[DETAIL]
    gap = np.full((len(before), 12, 3), 255, "u1")
    hsbleed.save_cube(np.hstack([before, gap, after]), ROOT / "docs" / "before-after.png")
