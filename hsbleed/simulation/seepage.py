"""How ink shows on the other side of a training page: by shining through, and by soaking through."""

from dataclasses import dataclass

import cv2
import numpy as np

from hsbleed.simulation.canvas import Canvas, blur

# For each kind: the range of its share of the ink's density, that of its spread in stroke widths, and the
# chance that it soaks.
KINDS = {
    "soft": ((0.1, 0.8), (0.2, 0.8), 0.55),
    "thin paper": ((0.15, 0.7), (0.1, 0.35), 0.45),
    "faint": ((0.025, 0.11), (0.2, 0.7), 0),
    "faint and crisp": ((0.03, 0.14), (0.05, 0.2), 0),
    "blotted": ((0.9, 2), (0.6, 1.3), 1),
    "diffuse": ((0.07, 0.35), (0.6, 1.5), 0),
    "as dark as ink": ((0.55, 1.1), (0.1, 0.45), 0.45),
}
# The share of these kinds is a density, whatever the ink.
FAINT_KINDS = ("faint", "faint and crisp", "diffuse")


@dataclass(frozen=True)
class Seepage:
    """The `share` of the ink's density that comes through a leaf, and its `spread` in pixels."""

    share: float
    spread: float
    soaks: bool

    @classmethod
    def random(cls, canvas: Canvas, kind: str, stroke: float, level: float) -> "Seepage":
        shares, spreads, soaking = KINDS[kind]
        share = canvas.uniform(*shares) / (level if kind in FAINT_KINDS else 1)
        spread = max(0.3 if kind in FAINT_KINDS else 0.7, stroke * canvas.log_uniform(*spreads))
        return cls(share, spread, canvas.chance(soaking))

    def __call__(self, canvas: Canvas, ink: np.ndarray, level: float) -> np.ndarray:
        """Return the gray density that `ink`, whose strokes have the density `level`, leaves behind."""
        if self.soaks and canvas.chance(0.3):  # It spreads along the fibres.
            ink = cv2.dilate(ink, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (canvas.pick([3, 3, 5]),) * 2))
        ghost = blur(ink, self.spread).clip(0) / level
        if canvas.chance(0.08):  # Type presses deepest at its edges.
            ghost *= 1.3 - canvas.uniform(0.3, 1.1) * blur(ghost, 1.5 + self.spread).clip(0, 0.8)
        if self.soaks and canvas.chance(0.5):  # It comes through only where the pen was full.
            ghost = ghost.clip(0, 1.4) ** canvas.uniform(1.2, 2.2)
        elif not self.soaks and canvas.chance(0.4):  # Light that shines through saturates.
            ghost = np.tanh(1.5 * ghost)
        uneven = canvas.uneven(0.3, 50, 200) * canvas.uneven(0.4 if self.soaks else 0.15, 6, 30)
        ghost *= (self.share * uneven).clip(0, max(0.8, 1.2 * self.share))
        if self.soaks and canvas.chance(0.3):  # It makes blots where the sizing has failed.
            blots = (2 * (canvas.field(6, 25) - canvas.uniform(0, 1.2))).clip(0, 1)
            ghost *= canvas.uniform(0.4, 0.9) + blots * min(
                canvas.uniform(0.5, 2), 0.5 / max(self.share, 0.1)
            )
        if canvas.chance(0.6 if self.soaks else 0.3):
            ghost *= canvas.uneven(0.4 if self.soaks else 0.2, 1.5, 5).clip(0, 1.5)
        if canvas.chance(0.45):
            halo, reach = canvas.uniform(0.1, 0.6), min(14, self.spread * canvas.uniform(2, 5) + 1)
            ghost = (1 - 0.6 * halo) * ghost + halo * blur(ghost, reach)
        return level * ghost


def in_colour(canvas: Canvas, ghost: np.ndarray, source: np.ndarray, tint: np.ndarray) -> np.ndarray:
    """Return a gray `ghost` in every band: it has the colour of its `source` times a `tint`, and drifts."""
    colour = blur(source, 3).clip(0)
    colour += 0.05 * canvas.spectrum(colour.mean(axis=(1, 2)) + 1e-3)
    drift = canvas.log_uniform(0.01, 0.1) * canvas.field(40, 200) + canvas.normal(0.1) * ghost
    colour *= tint * np.exp(drift.clip(-0.5, 0.5) * np.log(canvas.brown(3, 0)).clip(-1.5, 1.5))
    return colour * (ghost / canvas.gray(colour))
