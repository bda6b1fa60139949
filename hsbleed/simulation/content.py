"""Adds content to the sides of a training page. All of it belongs to the page, and must stay."""

from dataclasses import dataclass, replace

import numpy as np

from hsbleed.simulation import marks, pictures
from hsbleed.simulation.canvas import Canvas, blur
from hsbleed.simulation.library import Pose, Sheet, Surface, blank_paper, chosen, cut
from hsbleed.simulation.typeset import KINDS, typeset_sheet

TYPESET_SHEETS = 12 * len(KINDS)
# The cost of harm to marks that bleed-through can hide, and to even tones on which it is plain to see.
FINE, BROAD = 2.5, 0.2


@dataclass
class Leaf:
    """The two sides of a training page, both on the grid of the `front`, and the real `sheets` to draw on."""

    canvas: Canvas
    sheets: list[Sheet]
    seed: int
    pose: Pose
    front: Surface
    back: Surface

    def writing(self, least: float, most: float, pose: Pose | None = None, kind: str = "") -> Surface:
        """Return other writing with a stroke width in this range. Its ink has the density 1 in gray."""
        sheet = any_writing(self.canvas, self.sheets, self.seed, kind)
        if sheet.kind in ("music", "drawing"):  # Pale, these could not be told from their bleed-through.
            sheet = any_writing(self.canvas, self.sheets, self.seed, "hand")
        other = cut(self.canvas, sheet, self.canvas.log_uniform(least, most), pose or self.pose)
        return replace(
            other, ink=self.canvas.gray(other.ink) / other.level, text=(other.text > 0.5).astype("f4")
        )

    def write(self, mark: np.ndarray, text: np.ndarray, spectrum: np.ndarray, seeps: bool = False) -> None:
        self.front.add_mark(mark, 0 * spectrum if seeps else spectrum, 1 if seeps else FINE)
        if seeps:
            self.front.ink += mark * spectrum
        self.front.text = np.maximum(self.front.text, text)
        self.front.text_weight = np.maximum(self.front.text_weight, text)


def any_writing(canvas: Canvas, sheets: list[Sheet], seed: int, kind: str = "") -> Sheet:
    """Return a real or typeset sheet, or a typeset one of this `kind`."""
    real = [sheet for sheet in sheets if sheet.kind == "clean"] if canvas.chance(0.7) else []
    if not kind and sheets and canvas.chance(0.55):
        return chosen(canvas, real or sheets)
    wanted = [kind] if kind else set(KINDS) - {"numbers"}
    indices = [index for index in range(TYPESET_SHEETS) if KINDS[index % len(KINDS)] in wanted]
    return typeset_sheet(canvas.pick(indices), seed)


def any_paper(canvas: Canvas, sheets: list[Sheet]) -> np.ndarray:
    clean = [sheet for sheet in sheets if sheet.kind == "clean"]
    if clean and canvas.chance(0.5):
        return blank_paper(canvas, chosen(canvas, clean)) * canvas.log_uniform(0.5, 1.3)
    return marks.paper(canvas) * canvas.brown()


def faded(leaf: Leaf) -> None:
    """Writing that is soft, pale or both, all over or by degrees: washed, worn or out of focus."""
    canvas, front = leaf.canvas, leaf.front
    degree = (0.5 + canvas.distance(0.5) / canvas.log_uniform(40, 300) + 0.2 * canvas.field(60)).clip(0, 1)
    soft = blur(front.ink, front.stroke * canvas.uniform(0.05, 0.36)) * canvas.uniform(0.25, 0.9)
    if canvas.chance(0.4):
        soft *= canvas.uneven(0.4, 1.5, 8) * canvas.uneven(0.4, 15, 60)
    front.ink += (1 if canvas.chance(0.35) else degree) * (soft - front.ink)


def halo(leaf: Leaf) -> None:
    """Ink that has browned the paper around it, or corroded until the edge of a stroke is nearly lost."""
    canvas, front = leaf.canvas, leaf.front
    ink = canvas.gray(front.ink) / front.level
    if canvas.chance(0.55):
        spread = blur(ink, front.stroke * canvas.log_uniform(0.4, 1.6)) * canvas.log_uniform(0.1, 0.6)
    else:
        full = ink * blur(ink, front.stroke).clip(0, 1) * canvas.uneven(0.5, 50)
        spread = np.tanh(blur(full, front.stroke * canvas.log_uniform(0.4, 1.1)) * canvas.log_uniform(0.8, 3))
        front.ink = blur(front.ink, front.stroke * canvas.uniform(0.08, 0.2)) * (1 - 0.4 * spread)
    front.add_mark(front.level * spread, canvas.brown(1.1), BROAD)


def second_ink(leaf: Leaf) -> None:
    """A gloss, a rubric or a later hand, in any colour."""
    canvas, front = leaf.canvas, leaf.front
    other = leaf.writing(0.55 * front.stroke, 1.5 * front.stroke)
    if canvas.chance(0.6):
        other.clear(region := canvas.region())
        if canvas.chance(0.5):
            front.clear(-region)
    spectrum = canvas.pick([canvas.pigment(), canvas.pigment(), canvas.ink(), canvas.brown(1.2, 1)])
    leaf.write(other.ink * front.level * canvas.log_uniform(0.25, 1.4), other.text, spectrum, seeps=True)


def cross_writing(leaf: Leaf) -> None:
    """Lines at right angles to the rest, as in a crossed letter or a palimpsest. They may be softer."""
    canvas, front = leaf.canvas, leaf.front
    pose = replace(leaf.pose, turns=leaf.pose.turns + canvas.pick([1, 3]))
    other = leaf.writing(0.75 * front.stroke, 1.25 * front.stroke, pose)
    mark = blur(other.ink, front.stroke * canvas.uniform(0.05, 0.25)) * canvas.log_uniform(0.3, 1.1)
    spectrum = canvas.pick([canvas.brown(0, 0.2), canvas.brown(), canvas.ink()])
    leaf.write(mark * front.level, other.text, spectrum, seeps=True)


def pencil(leaf: Leaf) -> None:
    """Notes that are no darker than bleed-through, in lead, crayon or faded ink."""
    canvas, other = leaf.canvas, leaf.writing(2.5, 5.5)
    if canvas.chance(0.5):
        other.clear(canvas.region())
    cover = (other.text if canvas.chance(0.6) else other.ink.clip(0, 1.2)) * canvas.uneven(0.45, 1, 2)
    mark = blur(cover, canvas.uniform(0.45, 0.95)) * canvas.uneven(0.25, 15, 80)
    spectrum = canvas.pick([canvas.brown(0, 0.15), canvas.brown(0, 0.15), canvas.brown(), canvas.pigment()])
    leaf.write(mark * canvas.log_uniform(0.08, 0.4), other.text, spectrum)


def same_spectrum(leaf: Leaf, spectrum: np.ndarray) -> None:
    """Stains or a soft note with the spectrum of the bleed-through. Colour alone must not remove them."""
    canvas = leaf.canvas
    if canvas.chance(0.65):
        leaf.front.add_mark(
            canvas.pick([marks.spots, marks.spots, marks.water_stain])(canvas), spectrum, FINE
        )
        return
    other = leaf.writing(0.7 * leaf.front.stroke, 1.3 * leaf.front.stroke)
    other.clear(canvas.distance() + 40)
    mark = blur(other.ink, canvas.uniform(0.4, 1)) * leaf.front.level * canvas.log_uniform(0.3, 1)
    leaf.write(mark, other.text, spectrum)


def numbers(leaf: Leaf) -> None:
    """Numbers in blunt pencil, which is as soft and gray as bleed-through. Most stand clear of the text."""
    canvas, other = leaf.canvas, leaf.writing(3, 8.9, kind="numbers")
    if canvas.chance(0.75):
        leaf.back.clear(blur(other.text, 14) - 0.002)
    mark = blur(other.text * canvas.uneven(0.4, 1.3, 4), canvas.log_uniform(0.7, 2.2))
    mark *= canvas.uneven(0.35, 10, 40) * canvas.uneven(0.4, 150) * canvas.log_uniform(0.07, 0.5)
    leaf.write(mark, other.text, canvas.brown(-0.1, 0.25) if canvas.chance(0.8) else canvas.pigment())


def stamp(leaf: Leaf) -> None:
    """Type and a line at any angle, which the paper took only in patches."""
    canvas = leaf.canvas
    other = leaf.writing(
        3, 8, Pose(canvas.pick([0, 0, 1, 3]) + canvas.normal(0.2), leaf.pose.mirrored), "print"
    )
    other.clear(canvas.region())
    cover = np.maximum(other.text, marks.frame_line(canvas, other.stroke) * canvas.chance(0.6))
    taken = canvas.field(1.3, 3.5) + 0.8 * canvas.field(15, 60) + canvas.uniform(0, 1.3)
    mark = blur(cover * (0.5 + 0.7 * taken).clip(canvas.uniform(0, 0.3), 1.2), canvas.uniform(0.6, 1.1))
    spectrum = canvas.pigment() if canvas.chance(0.5) else canvas.brown(0, 0.2)
    leaf.write(mark * canvas.log_uniform(0.15, 0.9), cover * (taken > -0.3), spectrum)


def headline(leaf: Leaf, behind: bool = False) -> None:
    """Broad letters in place of some of the writing: a heading, an initial or a title."""
    canvas, side = leaf.canvas, leaf.back if behind else leaf.front
    other = leaf.writing(
        10, 42, leaf.pose.behind if behind else leaf.pose, canvas.pick(["print", "print", ""])
    )
    if canvas.chance(0.7):
        other.clear(canvas.distance() - 80)
    cover = blur(other.text, 2) + canvas.uniform(0, 0.06) * canvas.field(3, 10)
    cover = blur((5 * cover - 2).clip(0, 1), canvas.uniform(0.5, 1.1))
    side.clear(blur(cover, 8) - 0.02)
    depth = side.level * canvas.log_uniform(0.6, 1.5) * canvas.uneven(0.12, 2, 25)
    side.ink += (
        cover
        * depth
        * (canvas.pigment() if canvas.chance(0.3 if behind else 0.6) else canvas.brown(0.2, 0.2))
    )
    side.text = np.maximum(side.text, cover)


def frame(leaf: Leaf) -> None:
    """A line in the same place on both sides, so that each looks like the source of the other."""
    canvas, line = leaf.canvas, marks.frame_line(leaf.canvas, leaf.front.stroke)
    leaf.write(line * leaf.front.level * canvas.log_uniform(0.5, 1.5), line > 0.4, canvas.ink(), seeps=True)
    behind = np.roll(line, canvas.rng.integers(-2, 3, 2), (0, 1)) * canvas.chance(0.8)
    leaf.back.ink += behind * leaf.back.level * canvas.log_uniform(0.5, 1.5)


def picture(leaf: Leaf, behind: bool = False, screened: bool = False) -> None:
    """A miniature or a plate, or a printed screen of dots."""
    canvas, side = leaf.canvas, leaf.back if behind else leaf.front
    distance, painted = canvas.region(), not screened and canvas.chance(0.55)
    if screened:
        density = -np.log(1 - canvas.uniform(0.45, 0.93) * pictures.screen(canvas)) * canvas.brown(0.1, 0.3)
    else:
        density = pictures.miniature(canvas) if painted else pictures.photograph(canvas)
    if canvas.chance(0.4):
        density += (canvas.log_uniform(2, 7) - distance).clip(0, 1) * (canvas.uniform(1, 2.2) - density)
    inside, shown = (distance + 0.5).clip(0, 1), canvas.uniform(0.25, 1)
    if painted or canvas.chance(0.85):
        side.erase(inside)
    side.ink += shown * inside * density
    side.ground += (1 - shown) * inside * density
    side.risk = np.maximum(side.risk, inside * (FINE if screened else 1))
    side.text_weight *= 1 - (1 if screened else 0.85) * inside
    opaque = canvas.chance(0.85 if painted else 0 if screened else 0.25)
    side.opacity = inside * (canvas.uniform(0.8, 1.4) if opaque else canvas.pick([0, 0, 0.4]))


def dot_screen(leaf: Leaf) -> None:
    picture(leaf, screened=True)


def fore_edge(leaf: Leaf) -> None:
    """The end of the leaf. Each side shows other leaves beyond it."""
    canvas = leaf.canvas
    distance = canvas.distance() + canvas.uniform(0, 2) * canvas.field(25) - 30
    outside = (distance / canvas.log_uniform(1, 3) + 0.5).clip(0, 1)
    for side in leaf.front, leaf.back:
        side.clear(distance + 25)
        side.erase(outside)
        side.ground += outside * marks.fore_edge(canvas, distance) * canvas.brown()
        side.risk, side.opacity = np.maximum(side.risk, outside), np.maximum(side.opacity, outside)


# Each mark: how it is drawn, its brownness, the chance of a pigment instead, the cost of harm to it, and
# the chance that the other side has it too.
MARKS = {
    "ruling": (marks.ruling, 0.2, 0.4, FINE, 0.5),
    "spots": (marks.spots, 1.6, 0, FINE, 0.75),
    "water_stain": (marks.water_stain, 1.6, 0, 0.6, 0.9),
    "wash": (marks.wash, 0.1, 0.45, BROAD, 0.2),
    "blotches": (marks.blotches, 0.6, 0, 0.7, 0.6),
    "creases": (marks.creases, 0.2, 0, 0.7, 0.7),
    "binding": (marks.binding, 0.5, 0, 0.8, 0.8),
}


def add_mark(leaf: Leaf, name: str) -> None:
    """Add one of the `MARKS`. On the other side too it seems to have a source, but is no bleed-through."""
    canvas, (draw, brownness, coloured, cost, shared) = leaf.canvas, MARKS[name]
    mark, spectrum = (
        draw(canvas),
        canvas.pigment() if canvas.chance(coloured) else canvas.brown(brownness, 0.5),
    )
    leaf.front.add_mark(mark, spectrum, cost)
    if canvas.chance(shared):
        mark = np.roll(blur(mark, canvas.log_uniform(0.4, 2)), canvas.rng.integers(-1, 2, 2), (0, 1))
        leaf.back.ground += mark * canvas.log_uniform(0.4, 1.7) * spectrum
    elif canvas.chance(0.5):
        leaf.back.ground += draw(canvas) * spectrum


# In the order in which they are added. The first ones change the writing or the other side, and so are
# for simulated bleed-through only.
CHANGES = (faded, halo, headline, frame, picture, dot_screen, fore_edge)
ADDITIONS = (second_ink, cross_writing, pencil, numbers, stamp)
