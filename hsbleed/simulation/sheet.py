"""A written leaf as layers of absorbers: each side's own, and those that seep through from the other."""

from dataclasses import dataclass, replace
from typing import Literal

import cv2
import numpy as np

from hsbleed.simulation import materials
from hsbleed.simulation.hand import WritingStyle, random_hand, write_lines
from hsbleed.simulation.materials import Absorber, Paper
from hsbleed.simulation.pen import ink_words
from hsbleed.simulation.texture import blurred, clouds, grain, random_field, staining

Ink = Literal["iron-gall", "carbon"]
Deposit = tuple[np.ndarray, Absorber]  # how much lies at each pixel, and of what
Grid = tuple[np.ndarray, np.ndarray]  # for each pixel, its x and y on the other side

# Rubrics are a pigment in a binder, which mostly stays on the surface.
RUBRIC_SEEPAGE = 0.35
# Seepage grows faster than the amount of ink: wet strokes come through, and hairlines hardly do.
WETNESS_POWER = 1.25


@dataclass(frozen=True)
class Face:
    """One side of the leaf, on its own pixel grid."""

    paper: Paper
    own: list[Deposit]
    seeped: list[Deposit]
    text: np.ndarray


@dataclass(frozen=True)
class Conditions:
    """The options that pages, leaves and cubes share."""

    shape: tuple[int, int]
    seed: int
    dpi: float
    severity: float
    stains: float
    mixed_inks: bool
    ink: Ink

    @property
    def per_mm(self) -> float:
        return self.dpi / 25.4

    def generator(self, purpose: str) -> np.random.Generator:
        """A stream of its own for each purpose, so that an option changes only what it names."""
        return np.random.default_rng([self.seed, *purpose.encode()])


def make_faces(conditions: Conditions, count: int, misalignment: float = 0) -> list[Face]:
    """The recto, and the verso too if `count` is 2."""
    shape, per_mm = conditions.shape, conditions.per_mm
    rng = conditions.generator("scribe")
    hand, paper = random_hand(rng), materials.random_paper(rng)
    main = materials.carbon(rng) if conditions.ink == "carbon" else materials.iron_gall(rng)
    inks = [main, materials.pale_ink(rng), materials.vermilion(rng)]
    ghosts = [materials.seeped(rng, ink) for ink in inks]
    ghosts[2] = replace(ghosts[2], density=RUBRIC_SEEPAGE * ghosts[2].density)
    spread = per_mm * rng.uniform(0.09, 0.2) * (1.2 - 0.5 * conditions.severity)
    halo = rng.uniform(0.1, 0.3)

    written = [_write(conditions, conditions.generator(name), hand) for name in ("recto", "verso")]
    grids = _grids(conditions, misalignment)
    stain = (
        staining(conditions.generator("stains"), shape, per_mm, conditions.stains)
        if conditions.stains
        else None
    )
    rng = conditions.generator("porosity")
    porosity = np.exp(0.2 * random_field(rng, shape, 14 * per_mm) + 0.12 * clouds(rng, shape, 2 * per_mm, 2))

    faces = []
    for side in range(count):
        rng = conditions.generator(f"surface {side}")
        amounts, text = written[side]
        own = [(grain(rng, shape, per_mm), materials.GRAIN), *zip(amounts, inks, strict=False)]
        if stain is not None:
            own.append((_through(stain, grids[1]) if side else stain, materials.STAIN))
        share = conditions.severity * (_through(porosity, grids[1]) if side else porosity)
        share = share.clip(0, 1.1) * np.exp(0.1 * random_field(rng, shape, 0.25 * per_mm))
        seeped = []
        for amount, ghost in zip(written[1 - side][0], ghosts, strict=False):
            wet = _through(amount, grids[side], cv2.BORDER_CONSTANT).clip(0) ** WETNESS_POWER
            soaked = (1 - halo) * blurred(wet, spread) + halo * blurred(wet, 3 * spread)
            seeped.append((share * soaked, ghost))
        faces.append(Face(paper, own, seeped, text))
    return faces


def _write(
    conditions: Conditions, rng: np.random.Generator, hand: WritingStyle
) -> tuple[list[np.ndarray], np.ndarray]:
    """The amount of each ink on one side (main, then pale and red if mixed), and where any of them lies."""
    height, width = (size / conditions.per_mm for size in conditions.shape)
    words = list(write_lines(rng, hand, height, width))
    groups = [words]
    if conditions.mixed_inks:
        first_pale = rng.integers(4)
        kinds = [
            2 if word.opens_sentence or rng.random() < 0.06 else int(word.line % 4 == first_pale)
            for word in words
        ]
        groups = [[word for word, kind in zip(words, kinds, strict=True) if kind == ink] for ink in range(3)]
    inkings = [ink_words(rng, hand, group, conditions.shape, conditions.per_mm) for group in groups]
    return [inking.amount for inking in inkings], np.any([inking.text for inking in inkings], axis=0)


def _grids(conditions: Conditions, misalignment: float) -> tuple[Grid, Grid]:
    """Where the recto's pixels lie on the verso, and the verso's on the recto."""
    rng, (height, width), per_mm = conditions.generator("placing"), conditions.shape, conditions.per_mm
    y, x = np.mgrid[:height, :width].astype("f4")
    if not misalignment:
        return (width - 1 - x, y), (width - 1 - x, y)
    turn, (right, down) = rng.uniform(-0.01, 0.01), rng.uniform(-1.2, 1.2, 2) * per_mm
    cockle = [0.15 * per_mm * random_field(rng, conditions.shape, 35 * per_mm) for _ in range(2)]
    dx = (misalignment * (right - turn * (y - height / 2) + cockle[0])).astype("f4")
    dy = (misalignment * (down + turn * (x - width / 2) + cockle[1])).astype("f4")
    back = (width - 1 - x, y)
    for _ in range(4):
        back = (width - 1 - x - _through(dx, back), y - _through(dy, back))
    return (width - 1 - (x + dx), y + dy), back


def _through(plane: np.ndarray, grid: Grid, border: int = cv2.BORDER_REPLICATE) -> np.ndarray:
    return cv2.remap(plane.astype("f4", copy=False), *grid, cv2.INTER_LINEAR, borderMode=border)
