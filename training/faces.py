"""One side of a leaf before the other shows through it: its paper, its writing and all else on it."""

from dataclasses import dataclass

import cv2
import numpy as np

from training import marks, notes, pictures
from training.dice import Dice, blur, coloured, gray_of
from training.sheets import Sheet

# A mark of this density counts in full as content that can be harmed.
FULL_MARK = 0.06


@dataclass(frozen=True)
class Library:
    """All that examples are cut from."""

    clean: list[Sheet]
    bleeding: list[Sheet]
    typeset: list[Sheet]
    papers: list[np.ndarray]
    photographs: list[np.ndarray]
    miniature: np.ndarray
    versos: list[Sheet]
    notes: list[np.ndarray]
    stained: list[Sheet]


@dataclass
class Face:
    """Densities are ``(y, x, 3)``, and the rest ``(y, x)``."""

    ground: np.ndarray  # what does not show on the other side
    ink: np.ndarray  # what does
    text: np.ndarray
    stroke: float
    level: float
    ghost: np.ndarray  # the part of the ground's gray that is a real ghost
    known: np.ndarray  # (y, x, 2): the trust in `ghost` and in `text`
    own: np.ndarray  # the gray density of the marks that are neither paper nor text
    opacity: np.ndarray
    fine: np.ndarray  # of `own`, the small marks that a ghost can hide
    second: np.ndarray  # the gray density of a second ink
    real_ghost: bool = False


@dataclass(frozen=True)
class Pose:
    """How writing lies in an example."""

    turns: float
    mirrored: bool
    slant: float = 0

    @property
    def behind(self) -> "Pose":
        return Pose(self.turns, not self.mirrored, self.slant)


def cut(dice: Dice, sheet: Sheet, stroke: float, pose: Pose) -> Face:
    """A part of a sheet, scaled towards this stroke width."""
    scale = float(np.clip(stroke / sheet.stroke, 0.5, 1.8 if stroke < 9 else 4))
    shape = np.array(sheet.ink.shape[:2])
    half = np.minimum(dice.size / scale, shape) / 2
    centre = (
        dice.pick(sheet.places) + dice.rng.normal(0, 0.4 * half)
        if dice.chance(0.9)
        else dice.rng.random(2) * shape
    )
    centre = centre.clip(half, shape - half)
    angle = pose.turns * np.pi / 2 + dice.normal(dice.pick([0.005, 0.04]))
    linear = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]) / scale
    linear = np.diag([dice.between(0.9, 1.1) * (-1 if pose.mirrored else 1), 1]) @ linear
    linear[0] += pose.slant * linear[1]
    affine = np.c_[linear, centre[::-1] - linear.sum(axis=1) * dice.size / 2]
    flags = cv2.WARP_INVERSE_MAP | cv2.INTER_LINEAR

    def warped(planes: np.ndarray | None, otherwise: np.ndarray) -> np.ndarray:
        if planes is None:
            return otherwise
        return cv2.warpAffine(planes, affine, (dice.size,) * 2, None, flags, cv2.BORDER_REFLECT)

    (*ground, ghost), (*ink, text) = (
        cv2.split(warped(each, dice.zeros(4))) for each in (sheet.ground, sheet.ink)
    )
    known = warped(sheet.known, dice.zeros(2) + 1)
    return Face(
        *(cv2.merge(ground), cv2.merge(ink), text, sheet.stroke * scale, sheet.level),
        *(ghost, known, *(dice.zeros() for _ in range(4)), sheet.known is not None),
    )


def paper(dice: Dice, library: Library) -> np.ndarray:
    if dice.chance(0.45):
        return marks.made_paper(dice)
    sheet = dice.pick(library.papers)
    top, left = (dice.rng.integers(max(1, side - dice.size)) for side in sheet.shape[:2])
    part = cv2.resize(sheet[top : top + dice.size, left : left + dice.size], (dice.size,) * 2)
    return np.ascontiguousarray(np.rot90(part, dice.rng.integers(4))) * dice.between(0.5, 1.3)


def any_writing(dice: Dice, library: Library) -> Sheet:
    return dice.pick(library.clean if dice.chance(0.55) else library.typeset)


def reink(face: Face, level: float, hue: np.ndarray | None = None) -> None:
    face.ink *= level / face.level
    face.level = level
    if hue is not None:
        face.ink *= hue


def erase(face: Face, where: np.ndarray | float) -> None:
    """Take the writing away, to the degree of `where`."""
    face.ink *= np.asarray(1 - where, "f4")[..., None]
    face.text *= 1 - where


def thin_out(dice: Dice, face: Face) -> None:
    """Leave the writing on one side of a line, as at a margin or the end of a letter."""
    clear(face, dice.distance())


def clear(face: Face, region: np.ndarray) -> None:
    """Take away the words over which the mean of `region` is positive."""
    count, words = cv2.connectedComponents((face.text > 0.1).view("u1"))
    beyond = np.bincount(words.ravel(), region.ravel(), count) > 0
    beyond[0] = False
    gone = cv2.dilate(beyond[words].view("u1"), np.ones((9, 9), "u1")) * (beyond[words] | (words == 0))
    erase(face, blur(gone.astype("f4"), 0.5))


def fade(dice: Dice, face: Face) -> None:
    """Writing that is soft, pale or both, all over or by degrees: washed, worn or out of focus."""
    degree = (0.5 + dice.distance(0.5) / dice.between(40, 300) + dice.uniform(0, 0.4) * dice.field(60)).clip(
        0, 1
    )
    degree = degree * 0 + 1 if dice.chance(0.35) else degree
    soft = blur(face.ink, face.stroke * dice.uniform(0.05, 0.36)) * dice.uniform(0.3, 0.9)
    if dice.chance(0.3):
        soft *= np.exp(dice.uniform(0.1, 0.4) * dice.field(dice.between(1.5, 8)))[..., None]
    face.ink += degree[..., None] * (soft - face.ink)


def add_halo(dice: Dice, face: Face) -> None:
    """Iron-gall ink browns the paper around it, and oil creeps out of printer's ink."""
    halo = blur(gray_of(face.ink), face.stroke * dice.between(0.4, 1.6)) * dice.between(0.1, 0.6)
    face.ground += coloured(halo, dice.brown(0.35))


def corrode(dice: Dice, face: Face) -> None:
    """Ink that has crept into the paper where the pen was full, until the stroke's edge is all but lost."""
    ink = gray_of(face.ink)
    fullness = (blur(ink, face.stroke) / face.level).clip(0, 1) * np.exp(0.4 * dice.field(50))
    halo = blur(ink * fullness, face.stroke * dice.between(0.4, 1.1)) * dice.between(0.8, 3)
    halo = face.level * np.tanh(halo / face.level)
    face.ink = (
        blur(face.ink, face.stroke * dice.uniform(0.08, 0.2)) * (1 - 0.4 * halo / face.level)[..., None]
    )
    face.ground += coloured(halo, dice.brown(0.2))
    face.own += 0.2 * halo


def add_writing(dice: Dice, face: Face, library: Library, pose: Pose, hue: np.ndarray) -> None:
    """A second hand: a gloss, a rubric, a stamp, pencil, or the washed-off text of a palimpsest."""
    pose = Pose(dice.rng.integers(4), pose.mirrored) if dice.chance(0.2) else pose
    other = cut(dice, any_writing(dice, library), face.stroke * dice.between(0.5, 1.6), pose)
    if dice.chance(0.5):
        thin_out(dice, other)
    ink, kind = gray_of(other.ink) / other.level, dice.rng.random()
    if kind < 0.35:  # graphite lies on the tops of the grain
        ink = 0.5 * ink + 0.5 * other.text
        ink = blur(ink * (1 + dice.uniform(0.15, 0.5) * dice.field(dice.between(1, 2))).clip(0), 0.6)
        face.ground += coloured(ink * dice.between(0.1, 0.45), dice.brown(0, 0.05))
    else:
        hue = dice.pigment() if kind < 0.65 else dice.brown(0.15, 0.25) if kind < 0.85 else hue
        face.ink += coloured(ink * face.level * dice.between(0.25, 1.4), hue)
    face.text = np.maximum(face.text, other.text)


def add_ink(
    dice: Dice, face: Face, library: Library, pose: Pose, hue: np.ndarray, palest: float = 0.5
) -> None:
    """Crisp writing in this `hue`, with at least the `palest` share of the main ink's depth."""
    other = cut(dice, any_writing(dice, library), face.stroke * dice.between(0.7, 1.3), pose)
    face.second = gray_of(other.ink) * face.level / other.level * dice.between(palest, 1.4)
    face.ink += coloured(face.second, hue)
    face.text = np.maximum(face.text, other.text)


def add_heading(dice: Dice, face: Face, library: Library, pose: Pose) -> None:
    """Broad letters, in place of the writing on one side of a line."""
    sheet = any_writing(dice, library)
    other, there = cut(dice, sheet, 4 * sheet.stroke, pose), (dice.region() / 4 + 0.5).clip(0, 1)
    cover = (3 * blur(other.text, 2) - 1).clip(0, 1) if dice.chance(0.7) else gray_of(other.ink) / other.level
    cover = cover * there * np.exp(dice.uniform(0, 0.1) * dice.field(dice.between(2, 20)))
    erase(face, there)
    hue = dice.pigment() if dice.chance(0.5) else dice.brown(0.05, 0.05)
    face.ink += coloured(cover * face.level * dice.between(0.45, 1.6), hue)
    face.text = np.maximum(face.text, other.text * there)


def add_frame(dice: Dice, front: Face, back: Face) -> None:
    """A line ruled in ink in the same place on both sides, so that each passes for the other's ghost."""
    line = blur(marks.frame_line(dice, front.stroke), dice.uniform(0.4, 1.3))
    for face, cover in (front, line), (back, np.roll(line, dice.rng.integers(-1, 2, 2), (0, 1))):
        face.ink += (cover * front.level * dice.between(0.5, 1.6))[..., None]
    front.text = np.maximum(front.text, line > 0.4 * line.max())


def add_pencil(dice: Dice, face: Face, library: Library, pose: Pose) -> None:
    """Notes that are no darker than a ghost, in lead, crayon or a faded ink. Only their edges are finer."""
    sheet = dice.pick(library.clean if dice.chance(0.8) else library.typeset)
    other = cut(dice, sheet, dice.between(2.5, 5.5), pose)
    cover = other.text if dice.chance(0.6) else (gray_of(other.ink) / other.level).clip(0, 1.2)
    tooth = (1 + dice.uniform(0.05, 0.45) * dice.field(dice.between(1, 2))).clip(0)
    pressure = (1 + dice.uniform(0, 0.25) * dice.field(dice.between(15, 80))).clip(0.3)
    mark = blur(cover * tooth, dice.uniform(0.45, 0.95)) * pressure * dice.between(0.08, 0.35)
    face.ground += coloured(
        mark, dice.pick([dice.brown(0, 0.04), dice.brown(0, 0.04), dice.brown(), dice.pigment()])
    )
    face.text, face.own, face.fine = np.maximum(face.text, other.text), face.own + mark, face.fine + mark


def add_note(dice: Dice, front: Face, back: Face, library: Library, pose: Pose) -> None:
    """A number in blunt pencil, which is as soft and gray as a ghost. Most stand clear of the writing."""
    height = dice.between(20, 115)
    distance = notes.distance_to(dice, dice.pick(library.notes), height, pose.turns, pose.mirrored)
    if not front.real_ghost and dice.chance(0.75):
        for face in front, back:
            if dice.chance(0.45):
                erase(face, 1)
                face.ground = paper(dice, library)
            else:
                clear(face, (distance < dice.uniform(8, 30)) - 0.01)
    width = height**0.5 * dice.between(0.35, 1.15) * np.exp(dice.uniform(0, 0.2) * dice.field(25))
    cover = (width / 2 + 0.5 - distance).clip(0, 1)
    tooth = (1 + dice.uniform(0.03, 0.4) * dice.field(dice.between(1.3, 4))).clip(0)
    pressure = np.exp(dice.uniform(0.05, 0.35) * dice.field(dice.between(10, 40)))
    mark = blur(cover * tooth, dice.between(0.7, 2.2)) * pressure * dice.between(0.065, 0.6)
    front.ground += coloured(mark, dice.brown(-0.03, 0.06) if dice.chance(0.8) else dice.pigment())
    front.text, front.own, front.fine = np.maximum(front.text, cover), front.own + mark, front.fine + mark


def add_initial(dice: Dice, face: Face, library: Library, pose: Pose) -> None:
    """Letters with stems so broad that they pass for the ground, as on a title page."""
    sheet = any_writing(dice, library)
    small = cut(dice, sheet, 1.5 * sheet.stroke, pose)
    zoom = max(1, dice.between(20, 48) / small.stroke)
    written = np.argwhere(small.text[20:-20, 20:-20] > 0.5)
    centre = (dice.pick(written)[::-1] if len(written) else 0) + dice.rng.normal(20, 2, 2)
    affine = np.c_[np.eye(2) / zoom, centre - dice.size / 2 / zoom]
    shape = cv2.warpAffine(blur(small.text, 1), affine, (dice.size,) * 2, None, cv2.WARP_INVERSE_MAP | 2)
    shape += dice.uniform(0, 0.12) / zoom * dice.field(dice.between(3, 10))
    cover = blur(((shape - 0.45) * 3 * zoom + 0.5).clip(0, 1), dice.uniform(0.5, 1.1))
    clear(face, blur(cover, 4) - 0.02)
    depth = cover * np.exp(dice.uniform(0, 0.12) * dice.field(dice.between(2, 25))) * dice.between(0.5, 2)
    face.ink += coloured(depth, dice.pigment() if dice.chance(0.6) else dice.brown(0.05, 0.05))
    face.text = np.maximum(face.text, cover)


def add_stamp(dice: Dice, face: Face, library: Library, pose: Pose) -> None:
    """Type and a rule at any angle, which the paper took only in specks and patches."""
    askew = Pose(dice.pick([0, 0, 1, 3]) + dice.normal(0.2), pose.mirrored)
    other = cut(dice, dice.pick(library.typeset), dice.between(3, 8), askew)
    cover = np.maximum(other.text, marks.frame_line(dice, other.stroke) * dice.chance(0.6))
    taken = dice.field(dice.between(1.3, 3.5)) + 0.8 * dice.field(dice.between(15, 60)) + dice.uniform(0, 1.3)
    inked = cover * (0.5 + 0.7 * taken).clip(dice.uniform(0, 0.3), 1.2)
    mark = blur(inked, dice.uniform(0.6, 1.1)) * dice.between(0.15, 0.9)
    face.ground += coloured(mark, dice.pigment() if dice.chance(0.5) else dice.brown(0, 0.05))
    face.text = np.maximum(face.text, cover * (taken > -0.3))
    face.own, face.fine = face.own + mark, face.fine + mark


def add_gutter(dice: Dice, front: Face, back: Face) -> None:
    ours, theirs = marks.gutter(dice)
    for face, mark in (front, ours), (back, theirs * dice.chance(0.85)):
        face.ground += coloured(mark, dice.brown(0.12, 0.1))
    front.own += np.minimum(ours, 0.5 * FULL_MARK)


def add_stubs(dice: Dice, front: Face, back: Face) -> None:
    ours, theirs = marks.stubs(dice)
    for face, mark in (front, ours), (back, theirs * dice.chance(0.7)):
        if not front.real_ghost and dice.chance(0.7):
            erase(face, 1)
        face.ground += coloured(mark, dice.brown(0.12, 0.12))
    front.own += ours


def add_picture(dice: Dice, face: Face, library: Library, real_paint: float = 0) -> None:
    distance = dice.region()
    inside = (distance + 0.5).clip(0, 1)
    painted = dice.chance(0.55)
    picture = pictures.miniature(dice) if painted else pictures.printed(dice, dice.pick(library.photographs))
    if painted and dice.chance(real_paint):
        picture = pictures.printed(dice, library.miniature)
    if dice.chance(0.5):
        picture += (dice.between(2, 7) - distance).clip(0, 1)[..., None] * (dice.uniform(1, 2.2) - picture)
    if painted or dice.chance(0.85):
        erase(face, inside)
    picture *= inside[..., None]
    shown = dice.uniform(0.25, 1)
    face.ink += shown * picture
    face.ground += (1 - shown) * picture
    face.own += inside
    face.known[..., 1] *= 1 - 0.85 * inside
    opaque = dice.chance(0.85 if painted else 0.25)
    face.opacity = inside * (dice.pick([1, 1, dice.uniform(0.8, 1)]) if opaque else dice.pick([0, 0, 0.4]))


def add_marks(dice: Dice, face: Face, other: Face, factor: float = 1, broad: float = 1) -> None:
    """Ruling, stains and the like. Some of them are on the `other` side too, though no ghost."""
    for chance, draw, hue, shared in (
        (0.16, marks.ruling, dice.pigment() if dice.chance(0.5) else dice.brown(0.05), 0.5),
        (0.17, marks.foxing, dice.brown(0.5, 0.17), 0.8),
        (0.1, marks.stain, dice.brown(0.4, 0.2), 0.85),
        (0.13, marks.wash, dice.pigment() if dice.chance(0.4) else dice.brown(0.03, 0.1), 0.2),
        (0.07, marks.specks, dice.brown(), 0.5),
        (0.06, marks.fold, dice.brown(0.05, 0.05), 0.8),
    ):
        if dice.chance(factor * chance):
            mark = draw(dice)
            face.ground += coloured(mark, hue)
            # An even tone is like paper: the ghost on it is as plain to see.
            face.own += (
                np.minimum(mark, broad * FULL_MARK)
                if broad < 1 and draw in (marks.stain, marks.wash)
                else mark
            )
            face.fine = face.fine + mark * (draw in (marks.ruling, marks.foxing))
            if dice.chance(shared):
                faint = draw is marks.ruling and dice.chance(0.5)
                mark = blur(mark, 1.5) * dice.uniform(0.1, 0.6) if faint else mark * dice.between(0.6, 1.5)
                other.ground += coloured(mark, hue)


def add_ruling(dice: Dice, face: Face, ghost: np.ndarray) -> None:
    mark = marks.ruling_along(dice, ghost)
    face.ground += coloured(mark, dice.pigment() if dice.chance(0.25) else dice.brown(0.05))
    face.own, face.fine = face.own + mark, face.fine + 2 * mark


def add_wash(dice: Dice, face: Face, broad: float) -> None:
    mark = marks.wash(dice)
    face.ground += coloured(mark, dice.pigment() if dice.chance(0.5) else dice.brown(0.03, 0.1))
    face.own += np.minimum(mark, broad * FULL_MARK)
