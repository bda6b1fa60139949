"""How often the places that `auto` lists contain marks that it really lost.

    python places_to_check.py

Part of each simulated page gets marks of its own that are easy to mistake for bleed-through.
"""

import warnings

import cv2
import numpy as np

import hsbleed
from hsbleed.simulation import simulate_page

SHAPE, SEEDS = (600, 900), range(5)
# A pixel of a mark is lost if half its density is removed. A loss counts from this many pixels: a letter.
LOST_SHARE, LETTER_PX = 0.5, 60


def added_density(kind, seed):
    """The density of the page's further marks, which cover a ninth of it."""
    side = max(SHAPE)
    strokes = np.asarray(simulate_page((side, side), 100 + seed, severity=0, gray=True).text, "f4")
    y, x = np.indices(strokes.shape)
    marks = {
        "cross-writing": lambda: 0.5 * cv2.GaussianBlur(np.rot90(strokes).copy(), (0, 0), 0.8),
        "pale, soft ink": lambda: 0.35 * cv2.GaussianBlur(strokes, (0, 0), 1.3),
        "mirrored offset": lambda: 0.4 * cv2.GaussianBlur(strokes[:, ::-1].copy(), (0, 0), 0.7),
        "dot screen": lambda: 0.5 * cv2.GaussianBlur(((y % 7 < 3) & (x % 7 < 3)).astype("f4"), (0, 0), 0.8),
        "none": lambda: 0 * strokes,
    }[kind]()
    top, left = np.random.default_rng(seed).integers(0, np.multiply(SHAPE, 2) // 3)
    inside = (y >= top) & (y < top + SHAPE[0] // 3) & (x >= left) & (x < left + SHAPE[1] // 3)
    return (marks * inside)[: SHAPE[0], : SHAPE[1]]


def outcome(kind, seed):
    """Return whether marks were lost, and for each listed place whether it holds some."""
    page, added = simulate_page(SHAPE, seed, severity=0.35, gray=True), added_density(kind, seed)
    image = (page.cube.values[..., 0] * np.exp(-added)).round().astype("u1")
    result = hsbleed.restore(image)
    removed = result.removed.values[..., 0] - page.ghost
    lost = (added > 0.15) & (removed > LOST_SHARE * added) | np.asarray(page.text) & (removed > 0.3)
    places = result.record["findings"]["places_to_check"]
    held = [lost[it["y"] :, it["x"] :][: it["height"], : it["width"]].sum() >= LETTER_PX for it in places]
    return lost.sum() >= 3 * LETTER_PX, held


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| added marks | pages with a loss | found | their places with a loss | places on other pages |")
    print("| --- | ---: | ---: | ---: | ---: |")
    for kind in "cross-writing", "pale, soft ink", "mirrored offset", "dot screen", "none":
        found = [outcome(kind, seed) for seed in SEEDS]
        harmed, others = ([held for lost, held in found if lost == wanted] for wanted in (True, False))
        hits = f"{sum(map(sum, harmed))} of {sum(map(len, harmed))}"
        cells = kind, f"{len(harmed)} of {len(found)}", sum(map(any, harmed)), hits, sum(map(len, others))
        print("|", " | ".join(map(str, cells)), "|")
