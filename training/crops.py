"""Training examples: crops of real or simulated writing, with the other side seeping through."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from hsbleed.evidence.channels import stack_channels
from training import damage
from training.damage import SIZE, between, field
from training.sheets import DENSITY, DOUBT, GHOST, INK, SHADE, TEXT, TINT, Sheet, blur

CROP = 128
# A ghost of less density, two gray levels in 255, is not worth removing.
VISIBLE = 0.007
# How often an example has one gray side, both sides, and a spectrum.
MODES = {"gray": 0.54, "both": 0.32, "spectral": 0.14}


@dataclass
class Face:
    """One side before anything seeps through, as SIZE x SIZE planes."""

    own: np.ndarray
    ink: np.ndarray
    text: np.ndarray
    shade: np.ndarray
    ghost: np.ndarray
    doubt: np.ndarray
    tint: np.ndarray
    level: float
    stroke: float


def cut(rng: Generator, sheet: Sheet, stroke: float | None = None, mirrored: bool = False) -> Face:
    """A crop at a random place, angle and scale, with strokes about `stroke` wide."""
    wanted = stroke or sheet.stroke * (
        between(rng, 0.75, 1.25) if rng.random() < 0.6 else between(rng, 0.4, 1.8)
    )
    scale = float(
        np.clip(np.clip(wanted, 2.0, 28 if stroke else 11) / sheet.stroke, 0.35, 4 if stroke else 2)
    )
    angle = rng.normal(0, 0.08) + (rng.integers(4) * np.pi / 2 if rng.random() < 0.12 else 0)
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    flip = -1 if mirrored else 1
    linear = turn @ [[flip * between(rng, 0.85, 1.18), rng.normal(0, 0.12)], [0, 1]] / scale
    shape = np.array(sheet.planes.shape[:2])
    on_text = len(sheet.written) and rng.random() < 0.7
    centre = (
        sheet.written[rng.integers(len(sheet.written))] + rng.normal(0, 25, 2)
        if on_text
        else rng.random(2) * shape
    )
    margin = np.minimum(shape / 2, CROP / 2 / scale)
    centre = centre.clip(margin, shape - margin)[::-1]
    # A magnified copy is softer than a true scan, and a reduced one must not alias.
    over = 2 if scale < 0.65 else 1
    matrix = np.c_[linear / over, centre - linear @ [SIZE / 2, SIZE / 2]]
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    if not stroke and 0.9 < scale < 1.1:  # keep the scanner's own sharpness and grain
        matrix, scale = np.c_[[[flip, 0], [0, 1]], (centre - [flip * SIZE / 2, SIZE / 2]).round()], 1
    planes = cv2.warpAffine(
        sheet.planes, matrix, (SIZE * over,) * 2, flags=flags, borderMode=cv2.BORDER_REFLECT
    )
    planes = cv2.split(cv2.resize(planes, (SIZE, SIZE), interpolation=cv2.INTER_AREA))
    order = (DENSITY, INK, TEXT, SHADE, GHOST, DOUBT, TINT)
    return Face(*(planes[index] for index in order), sheet.ink, sheet.stroke * scale)


def reink(rng: Generator, face: Face, level: float) -> None:
    """Give the face ink of density `level`, which may fade across it."""
    gain = level / face.level
    paper_gain = min(gain, 1.3) ** rng.uniform(0.3, 1) * between(rng, 0.6, 1.2)
    fading = 1.0
    if rng.random() < 0.3 and not face.ghost.any():
        fading = np.exp(rng.uniform(0.1, 0.5) * (field(rng, between(rng, 15, 120)) - 0.5))
    if face.ghost.any():
        paper_gain = gain
    face.own = (face.own - face.ink) * paper_gain + face.ink * gain * fading
    face.ink, face.level, face.tint = face.ink * gain * fading, level, face.tint * gain


def add_second_ink(rng: Generator, face: Face, other: Face) -> None:
    """Write on part of the face in another ink, mostly a paler one."""
    free = 1 - blur((blur(face.text, 4) > 0.04).astype("f4"), 1) if rng.random() < 0.7 else 1
    ink = other.ink * free * face.level / other.level * between(rng, 0.2, 0.9)
    face.own, face.ink, face.text = face.own + ink, face.ink + ink, np.maximum(face.text, other.text * free)


def draw(rng: Generator, face: Face, cover: np.ndarray) -> None:
    """Add a stroke in the face's ink."""
    ink = (
        blur(cover, between(rng, 0.5, 1.5))
        * face.level
        * between(rng, 0.45, 1.2)
        * (1 + 0.12 * field(rng, 20))
    )
    face.own, face.ink, face.text = face.own + ink, face.ink + ink, np.maximum(face.text, cover)


def wipe(rng: Generator, face: Face) -> None:
    """Leave bare paper."""
    face.own = between(rng, 0.003, 0.03) * (field(rng, between(rng, 1, 3)) + 0.5 * field(rng, 10))
    face.ink, face.text, face.ghost, face.doubt, face.tint = (np.zeros_like(face.own) for _ in range(5))


class Examples:
    """An endless, seeded source of ``(channels, targets, weights)``."""

    def __init__(self, groups: list[tuple[list[Sheet], float]], seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.sheets = [sheet for sheets, _ in groups for sheet in sheets]
        self.odds = np.array([share / len(sheets) for sheets, share in groups for _ in sheets])

    def _sheet(self, clean: bool = False) -> Sheet:
        odds = self.odds * [sheet.clean or not clean for sheet in self.sheets]
        return self.sheets[self.rng.choice(len(odds), p=odds / odds.sum())]

    def __call__(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rng = self.rng
        mode = rng.choice(list(MODES), p=list(MODES.values()))
        sheet = self._sheet(clean=mode != "gray")
        mirrored = rng.random() < 0.15  # so that a script that slants the other way is not a ghost
        # A heading or a flourish is far bolder than the page's usual stroke.
        heading = rng.random() < 0.05
        front = cut(rng, sheet, between(rng, 10, 26) if heading else None, mirrored)
        front.stroke = min(front.stroke, rng.uniform(5, 9)) if heading else front.stroke
        reink(rng, front, float(np.clip(front.level * between(rng, 0.5, 1.7), 0.15, 3)))
        if rng.random() < 0.1:
            add_second_ink(
                rng, front, cut(rng, self._sheet(clean=True), front.stroke * between(rng, 0.5, 1.1))
            )
        same_hand = rng.random() < 0.5 and (sheet.clean or mode == "gray")
        back_sheet = sheet if same_hand else self._sheet(clean=mode == "both" and rng.random() < 0.7)
        bolder = (
            between(rng, 1.5, 4)
            if rng.random() < (0.12 if mode == "both" else 0.03)
            else between(rng, 0.8, 1.3)
        )
        back = cut(rng, back_sheet, front.stroke * bolder, mirrored=not mirrored)
        reink(
            rng, back, front.level * (between(rng, 0.45, 2.2) if mode == "both" else between(rng, 0.85, 1.15))
        )

        if rng.random() < 0.07:  # a frame, often drawn in the same place on both sides
            line = damage.frame_line(rng, front.stroke)
            draw(rng, front, line)
            if rng.random() < 0.6:
                draw(rng, back, np.roll(line, rng.integers(-3, 4, 2), (0, 1)))

        spread = max(0.5, front.stroke * between(rng, 0.12, 0.8))
        share = between(rng, 0.03, 0.4) if rng.random() < 0.45 else rng.uniform(0.25, 0.85)
        if mode != "gray" and rng.random() < 0.45:
            share, spread = rng.uniform(0.6, 1), max(0.6, front.stroke * between(rng, 0.1, 0.35))
        elif rng.random() < 0.15:  # printer's ink strikes through sharply
            share, spread = rng.uniform(0.3, 0.65), max(0.5, front.stroke * between(rng, 0.07, 0.2))
        if rng.random() < ({"gray": 0.22, "both": 0.05, "spectral": 0.1}[mode] if sheet.clean else 0.6):
            share = 0
        ghost = damage.seepage(rng, back.ink, back.level, share, spread)
        level = front.level
        if 0 < share < 0.6 and rng.random() < 0.07:
            wipe(rng, front)
            level = max(0.04, float(np.quantile(ghost, 0.97))) if rng.random() < 0.7 else level
        elif mode == "both" and rng.random() < 0.07:
            wipe(rng, back)
            ghost *= 0

        if rng.random() < 0.15:  # iron-gall ink browns the paper around its own strokes
            front.own = front.own + blur(front.ink, front.stroke * between(rng, 0.3, 1.5)) * rng.uniform(
                0.1, 0.5
            )
        marks = np.zeros_like(ghost)
        if rng.random() < 0.18:
            marks += damage.stains(rng, front.level)
        if rng.random() < 0.08:
            marks += damage.ruling(rng, front.level)
        if rng.random() < 0.07:
            marks += damage.specks(rng, front.level)
        shared_marks = marks.copy()
        if mode == "both" and rng.random() < 0.12:  # set-off from the facing page has no source behind
            facing = cut(rng, self._sheet(), front.stroke, mirrored=True)
            marks += (
                blur(facing.ink, 0.4 * front.stroke) * front.level / facing.level * between(rng, 0.03, 0.2)
            )
        depth = front.own + marks + ghost + front.shade * rng.uniform(0.3, 1.1)
        kept = blur(front.own, 0.8) * (1 - front.ghost) * (1 - front.doubt) + marks - blur(marks, 12)
        added = (ghost > VISIBLE) & (ghost > 0.8 * (kept - 0.04))
        text = front.text
        bleed = np.maximum(added, front.ghost) * (1 - text)
        if rng.random() < 0.05:
            outside, beyond = damage.surroundings(rng)
            depth += outside * (beyond - depth)
            text, bleed = text * (1 - outside), bleed * (1 - outside)

        own = damage.scanned(rng, depth, front.stroke)
        reverse = self._reverse(front, back, shared_marks, share, spread) if mode == "both" else None
        hint = self._spectral_ghost(front, ghost, marks) if mode == "spectral" else None
        channels = stack_channels(own, level * between(rng, 0.75, 1.35), reverse, hint)
        weights = np.stack([np.ones_like(text), np.maximum(1 - front.doubt, added)])
        return channels, np.stack([text, bleed]).astype("f4"), weights.astype("f4")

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
        found += front.level * poor * between(rng, 0.005, 0.08) * field(rng, rng.choice([1, 1.5, 3]))
        return blur(found.astype("f4"), between(rng, 0.3, 1.0))


def cropped(rng: Generator, example: tuple[np.ndarray, ...]) -> list[np.ndarray]:
    """A random CROP x CROP part of an example."""
    top, left = rng.integers(4, SIZE - CROP - 3, 2)
    return [planes[:, top : top + CROP, left : left + CROP] for planes in example]
