"""Training examples: real or simulated writing, with the other side seeping through."""

import cv2
import numpy as np
from numpy.random import Generator

from hsbleed.segmentation.auto.channels import spatial_channels
from training import damage
from training.damage import SIZE, between, field
from training.faces import CROP, Face, add_halo, add_second_ink, cut, cut_front, draw, reink, wipe
from training.sheets import Sheet, blur

# A ghost of less density, under two gray levels in 255, is not worth removing.
VISIBLE = 0.007
# How often an example has one gray side, both sides, and a spectrum.
MODES = {"gray": 0.47, "both": 0.33, "spectral": 0.2}
# How often, in each mode, nothing seeps through a clean sheet.
NO_GHOST = {"gray": 0.22, "both": 0.05, "spectral": 0.1}
# Taking one of the page's own marks for a ghost costs this many times the usual.
HARM = 4


class Examples:
    """An endless, seeded source of ``(channels, targets, weights)``."""

    def __init__(self, groups: list[tuple[list[Sheet], float]], seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.sheets = [sheet for sheets, _ in groups for sheet in sheets]
        self.odds = np.array([share / len(sheets) for sheets, share in groups for _ in sheets])

    def __call__(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rng = self.rng
        mode = rng.choice(list(MODES), p=list(MODES.values()))
        sheet = self._sheet(clean=mode != "gray")
        front, back = self._faces(sheet, mode)
        share, spread = self._seepage(front.stroke, mode)
        share *= rng.random() > (NO_GHOST[mode] if sheet.clean else 0.6)
        ghost = damage.seepage(rng, back.ink, back.level, share, spread)
        level = front.level
        if 0 < share < 0.6 and rng.random() < 0.07:
            wipe(rng, front)
            level = max(0.04, float(np.quantile(ghost, 0.97))) if rng.random() < 0.7 else level
        elif mode == "both" and rng.random() < 0.07:
            wipe(rng, back)
            ghost *= 0

        shared_marks = damage.marks(rng, front.level)
        marks = shared_marks + (self._set_off(front) if mode == "both" and rng.random() < 0.12 else 0)
        depth = front.own + marks + ghost + front.shade * rng.uniform(0.3, 1.1)
        targets, weights = answers(front, ghost, marks)
        if rng.random() < 0.06:
            outside, beyond = damage.surroundings(rng)
            depth += outside * (beyond - depth)
            targets *= 1 - outside

        own = damage.scanned(rng, depth, front.stroke)
        reverse = self._reverse(front, back, shared_marks, share, spread) if mode == "both" else None
        hint = self._spectral_ghost(front, ghost, marks) if mode == "spectral" else None
        channels = spatial_channels(own, level * between(rng, 0.75, 1.35), reverse, hint)
        return channels, targets, weights

    def _sheet(self, clean: bool = False) -> Sheet:
        odds = self.odds * [sheet.clean or not clean for sheet in self.sheets]
        return self.sheets[self.rng.choice(len(odds), p=odds / odds.sum())]

    def _faces(self, sheet: Sheet, mode: str) -> tuple[Face, Face]:
        rng, both = self.rng, mode == "both"
        mirrored = rng.random() < 0.15  # so that a script that slants the other way is not a ghost
        front = cut_front(rng, sheet, rng.random() < 0.06, mirrored)
        reink(rng, front, float(np.clip(front.level * between(rng, 0.5, 1.7), 0.15, 3)))
        if rng.random() < (0.4 if mode == "spectral" else 0.16):
            stroke = front.stroke * between(rng, 0.45, 2)
            add_second_ink(rng, front, cut(rng, self._sheet(clean=True), stroke))
        elif sheet.clean and rng.random() < 0.08:  # all in sight is pale, beside the page's main ink
            front.level *= between(rng, 1.5, 3.5)

        same_hand = rng.random() < 0.5 and (sheet.clean or mode == "gray")
        back_sheet = sheet if same_hand else self._sheet(clean=both and rng.random() < 0.7)
        bolder = (1.5, 4) if rng.random() < (0.2 if both else 0.03) else (0.8, 1.3)
        back = cut(rng, back_sheet, front.stroke * between(rng, *bolder), mirrored=not mirrored)
        reink(rng, back, front.level * between(rng, *((0.45, 2.2) if both else (0.85, 1.15))))

        if rng.random() < 0.07:  # a frame, often drawn in the same place on both sides
            line = damage.frame_line(rng, front.stroke)
            draw(rng, front, line)
            if rng.random() < 0.6:
                draw(rng, back, np.roll(line, rng.integers(-3, 4, 2), (0, 1)))
        if rng.random() < 0.15:
            add_halo(rng, front)
        return front, back

    def _seepage(self, stroke: float, mode: str) -> tuple[float, float]:
        """The share of the ink that comes through, and its blur in pixels."""
        rng = self.rng
        if mode != "gray" and rng.random() < 0.45:  # too severe for one gray side to settle
            return rng.uniform(0.6, 1), max(0.6, stroke * between(rng, 0.1, 0.35))
        if rng.random() < 0.15:  # printer's ink strikes through sharply
            return rng.uniform(0.3, 0.65), max(0.5, stroke * between(rng, 0.07, 0.2))
        share = between(rng, 0.03, 0.4) if rng.random() < 0.45 else rng.uniform(0.25, 0.85)
        return share, max(0.5, stroke * between(rng, 0.12, 0.8))

    def _set_off(self, front: Face) -> np.ndarray:
        """The facing page's imprint, which looks like a ghost but has no source behind it."""
        facing = cut(self.rng, self._sheet(), front.stroke, mirrored=True)
        share = between(self.rng, 0.03, 0.2)
        return blur(facing.ink, 0.4 * front.stroke) * share * front.level / facing.level

    def _reverse(self, front: Face, back: Face, marks: np.ndarray, share: float, spread: float) -> np.ndarray:
        """The other side as registration hands it over: a little astray, and perhaps coarser."""
        rng = self.rng
        share = min(1, share * between(rng, 0.6, 1.6)) if rng.random() < 0.8 else between(rng, 0.02, 0.8)
        depth = back.own + back.shade + damage.seepage(rng, front.ink, front.level, share, spread)
        depth = depth + marks * rng.uniform(0.3, 1.5) * (rng.random() < 0.7)
        seen = damage.scanned(rng, depth, front.stroke) * between(rng, 0.85, 1.18)
        if rng.random() < 0.2:
            seen = blur(seen, rng.uniform(0.5, 1.3))
        astray = between(rng, 0.2, 1.2) if rng.random() < 0.85 else rng.uniform(1, 3)
        y, x = np.mgrid[:SIZE, :SIZE].astype("f4")
        x, y = (axis + np.float32(astray) * field(rng, 120) for axis in (x, y))
        return cv2.remap(seen, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)

    def _spectral_ghost(self, front: Face, ghost: np.ndarray, marks: np.ndarray) -> np.ndarray:
        """What unmixing would take for the ghost, with the errors that it makes."""
        rng = self.rng
        poor = between(rng, 0.15, 1.5)
        found = ghost * (
            rng.uniform(0.6, 1.1) + 0.25 * poor * rng.random() * field(rng, between(rng, 30, 120))
        )
        leak = poor * (rng.normal(0, 0.08) + rng.uniform(0, 0.25) * field(rng, between(rng, 30, 120)))
        thin_ink = (
            rng.uniform(-0.1, 0.7) * min(poor, 1) * np.exp(-rng.uniform(1.5, 3) * front.ink / front.level)
        )
        found = found + front.ink * (leak + thin_ink) + marks * rng.uniform(-0.5, 1.5)
        found += (front.own - front.ink) * rng.uniform(-0.5, 1) + front.tint * poor * rng.normal(0, 0.7)
        if rng.random() < 0.5:  # under dark ink, little light is left to show a ghost
            found *= np.exp(-rng.uniform(0, 1.5) * front.ink / front.level)
        # A second, browner ink may have the very spectrum of the ghost.
        found += front.second_ink * rng.uniform(0.2, 1)
        found += front.level * poor * between(rng, 0.005, 0.08) * field(rng, rng.choice([1, 1.5, 3]))
        return blur(found.astype("f4"), between(rng, 0.3, 1.0))


def answers(front: Face, ghost: np.ndarray, marks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The targets for text and bleed-through, and how much each pixel of them counts."""
    own_marks = marks - blur(marks, 12)
    kept = blur(front.own, 0.8) * (1 - front.ghost) * (1 - front.doubt.clip(0, 1)) + own_marks
    added = (ghost > VISIBLE) & (ghost > 0.8 * (kept - 0.04))
    targets = np.stack([front.text, np.maximum(added, front.ghost) * (1 - front.text)])
    weights = np.stack([(2 - front.doubt).clip(0, 1), np.maximum(1 - front.doubt, added)])
    weights[1] *= np.where(((own_marks > 0.02) | (front.text > 0.5)) & (targets[1] < 0.5), HARM, 1)
    return targets.astype("f4"), weights.astype("f4")


def cropped(rng: Generator, example: tuple[np.ndarray, ...]) -> list[np.ndarray]:
    """A random CROP x CROP part of an example."""
    top, left = rng.integers(4, SIZE - CROP - 3, 2)
    return [planes[:, top : top + CROP, left : left + CROP] for planes in example]
