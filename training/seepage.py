"""How ink shows on the other side of a leaf: by shining through, and by soaking through."""

from dataclasses import dataclass

import cv2
import numpy as np

from training.dice import Dice, blur


@dataclass(frozen=True)
class Seepage:
    """A leaf's `share` of the ink's density that comes through, and its `spread` in pixels."""

    share: float
    spread: float
    soaks: bool
    severe: bool  # too like ink for one gray side to settle
    rim: float = 0  # type bites deepest at its edges, and strikes through the most there

    @classmethod
    def random(cls, dice: Dice, stroke: float) -> "Seepage":
        kind, soaks = dice.rng.random(), dice.chance(0.55)
        if kind < 0.17:
            return cls(dice.uniform(0.65, 1.05), max(0.6, stroke * dice.between(0.1, 0.4)), soaks, True)
        if kind < 0.35:  # thin paper, or printer's ink that strikes through
            return cls(dice.uniform(0.15, 0.6), max(0.5, stroke * dice.between(0.08, 0.25)), soaks, False)
        share = dice.between(0.03, 0.3) if kind < 0.62 else dice.uniform(0.25, 0.8)
        return cls(share, stroke * dice.between(0.2, 0.8), soaks, False)

    @classmethod
    def as_dark_as_ink(cls, dice: Dice, stroke: float) -> "Seepage":
        spread = max(0.6, stroke * dice.between(0.12, 0.45))
        return cls(dice.uniform(0.55, 1.1), spread, soaks=dice.chance(0.35), severe=True)

    @classmethod
    def faint(cls, dice: Dice, stroke: float, level: float) -> "Seepage":
        """A few gray levels deep, which only smooth paper shows."""
        return cls(dice.between(0.025, 0.11) / level, stroke * dice.between(0.2, 0.7), False, False)

    @classmethod
    def diffuse(cls, dice: Dice, stroke: float, level: float) -> "Seepage":
        """Parchment scatters the light so widely that words show only as clouds."""
        return cls(dice.between(0.07, 0.35) / level, stroke * dice.between(0.6, 1.5), False, False)

    @classmethod
    def struck_through(cls, dice: Dice, stroke: float) -> "Seepage":
        """Paler than the ink but hardly softer: it takes its mirrored shapes to give it away."""
        spread, rim = max(0.9, stroke * dice.between(0.12, 0.35)), dice.uniform(0.2, 0.7) * dice.chance(0.25)
        return cls(dice.between(0.17, 0.55), spread, dice.chance(0.4), False, rim)

    def __call__(self, dice: Dice, ink: np.ndarray, level: float) -> np.ndarray:
        """The density that `ink`, whose strokes have the density `level`, leaves on the far side."""
        if self.soaks and dice.chance(0.3):  # it wicks sideways
            ink = cv2.dilate(ink, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (dice.pick([3, 3, 5]),) * 2))
        ghost = blur(ink, self.spread).clip(0) / level
        if self.rim:
            ghost *= 1.3 - 1.6 * self.rim * blur(ghost, 1.5 + self.spread).clip(0, 0.8)
        if self.soaks and dice.chance(0.5):  # only where the pen was full
            ghost = ghost.clip(0, 1.4) ** dice.uniform(1.2, 2.2)
        elif not self.soaks and dice.chance(0.4):  # light that shines through saturates
            ghost = np.tanh(1.5 * ghost)
        uneven = dice.uniform(0, 0.3) * dice.field(dice.between(50, 200))
        uneven += dice.uniform(0, 0.4 if self.soaks else 0.17) * dice.field(dice.between(6, 30))
        ghost *= (self.share * (1 + uneven)).clip(0, max(0.8, 1.2 * self.share))
        if self.soaks and dice.chance(0.3):  # in blots, where the size has failed
            blots = (2 * (dice.field(dice.between(6, 25)) - dice.uniform(0, 1.2))).clip(0, 1)
            ghost *= dice.uniform(0.4, 0.9) + blots * min(dice.uniform(0.5, 2), 0.5 / max(self.share, 0.1))
        if dice.chance(0.6 if self.soaks else 0.3):  # fibres let it through in specks
            specks = dice.uniform(0.04, 0.4 if self.soaks else 0.2) * dice.field(dice.between(1.5, 5))
            ghost *= np.exp(specks).clip(0, 1.5)
        if dice.chance(0.45):
            halo = dice.uniform(0.1, 0.6)
            ghost = (1 - 0.6 * halo) * ghost + halo * blur(
                ghost, min(14, self.spread * dice.uniform(2, 5) + 1)
            )
        return level * ghost
