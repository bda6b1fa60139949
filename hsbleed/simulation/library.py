"""The real and typeset sheets from which training pages are cut."""

from dataclasses import dataclass, field

import cv2
import numpy as np

from hsbleed.core.cube import PAPER_REFLECTANCE
from hsbleed.imaging.interpolation import level_among
from hsbleed.imaging.morphology import dilate_by
from hsbleed.simulation.canvas import Canvas, blur

PLANES = ("text", "ghost", "text_weight", "ghost_weight", "risk", "behind")
# A mark of this density counts in full as content that can be harmed.
FULL_MARK = 0.06


@dataclass(frozen=True, eq=False)
class Sheet:
    """A labelled image.

    Attributes
    ----------
    planes
        ``(y, x, n)``: the bands, with paper near 0.8, and then the `PLANES`. Those are the probability of
        text, the density of bleed-through in gray, the weight of each as a label, the cost of removing too
        much, and the other side in gray, which is NaN where it is not known.
    stroke, level
        The width in pixels and the density of a typical stroke.
    kind
        Of a real side "leaf", "truth" if it has ground truth or markup, or "clean" if it also has no
        bleed-through. Of a typeset sheet "print", "music", "drawing", "hand" or "numbers".
    weight
        How often it is chosen, relative to other sheets.
    """

    planes: np.ndarray = field(repr=False)
    wavelengths: tuple[float, ...]
    stroke: float
    level: float
    kind: str
    weight: float = 1

    @property
    def values(self) -> np.ndarray:
        return self.planes[..., : -len(PLANES)]

    def plane(self, name: str) -> np.ndarray:
        return self.planes[..., PLANES.index(name) - len(PLANES)].astype("f4")


@dataclass(frozen=True)
class Pose:
    """How writing lies on a page. `turns` are quarter turns."""

    turns: float = 0
    mirrored: bool = False
    slant: float = 0

    @property
    def behind(self) -> "Pose":
        return Pose(self.turns, not self.mirrored, self.slant)


@dataclass
class Surface:
    """One side of a training page, as ``(band, y, x)`` densities and the `PLANES` of a `Sheet`.

    The `ink` shows on the other side, and the `ground` does not. `ghost` is real bleed-through.
    """

    ground: np.ndarray
    ink: np.ndarray
    ghost: np.ndarray
    text: np.ndarray
    text_weight: np.ndarray
    ghost_weight: np.ndarray
    risk: np.ndarray
    behind: np.ndarray
    stroke: float
    level: float
    opacity: np.ndarray | float = 0

    def scale_ink(self, factor: float) -> None:
        self.ink, self.level = self.ink * factor, self.level * factor

    def erase(self, where: np.ndarray | float) -> None:
        """Remove the writing, to the degree of `where`."""
        self.ink *= 1 - where
        self.text *= 1 - where

    def clear(self, region: np.ndarray) -> None:
        """Remove the words over which the mean of `region` is positive."""
        count, words = cv2.connectedComponents((self.text > 0.1).view("u1"))
        kept = np.bincount(words.ravel(), region.ravel(), count) <= 0
        kept[0] = False
        self.erase(1 - blur(dilate_by(kept[words], 2).astype("f4"), 0.5))

    def add_mark(self, mark: np.ndarray, spectrum: np.ndarray, cost: float = 1) -> None:
        """Add a density that must stay. `cost` weighs harm to it: high for fine marks, low for even tones."""
        self.ground += mark * spectrum
        self.risk = np.maximum(self.risk, cost * (mark / FULL_MARK).clip(0, 1))


def chosen(canvas: Canvas, sheets: list[Sheet]) -> Sheet:
    weights = np.array([sheet.weight for sheet in sheets])
    return sheets[canvas.rng.choice(len(sheets), p=weights / weights.sum())]


def cut(canvas: Canvas, sheet: Sheet, stroke: float, pose: Pose, exact: bool = False) -> Surface:
    """Return a part of a sheet, scaled towards this stroke width. An `exact` part is not interpolated."""
    scale = 1 if exact else float(np.clip(stroke / sheet.stroke, 0.5, 1.8 if stroke < 9 else 10))
    angle = pose.turns * np.pi / 2 + (0 if exact else canvas.normal(canvas.pick([0.005, 0.04])))
    linear = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]) / scale
    linear[0] *= (1 if exact else canvas.log_uniform(0.9, 1.1)) * (-1 if pose.mirrored else 1)
    linear[0] += pose.slant * linear[1]
    reach = np.ceil(np.abs(linear).sum(axis=1)[::-1] * canvas.size / 2).astype(int) + 1
    part = _busy_part(canvas, sheet, 2 * reach)
    affine = np.c_[linear, np.rint(reach[::-1] - linear.sum(axis=1) * canvas.size / 2)]
    flags = cv2.WARP_INVERSE_MAP | cv2.INTER_LINEAR
    *bands, text, ghost, text_weight, ghost_weight, risk, behind = (
        cv2.warpAffine(plane, affine, canvas.x.shape, None, flags, cv2.BORDER_REPLICATE) for plane in part
    )
    if sheet.kind == "leaf":  # Uncertain labels from the model get a low weight.
        text = (1.6 * text - 0.3).clip(0, 1)
        text_weight *= 1 - 3 * text * (1 - text)
    total = -np.log((np.array(bands).clip(0) + 0.01) / (PAPER_REFLECTANCE + 0.01))
    is_real = sheet.kind in ("leaf", "truth", "clean")
    layers = _separated(total, text, ghost) if is_real else (0 * total, total, 0 * total)
    ground, ink, layer = (canvas.in_bands(each, sheet.wavelengths) for each in layers)
    stroke = sheet.stroke * scale
    return Surface(ground, ink, layer, text, text_weight, ghost_weight, risk, behind, stroke, sheet.level)


def _busy_part(canvas: Canvas, sheet: Sheet, shape: np.ndarray) -> np.ndarray:
    """Return ``(plane, y, x)``. A small sheet is repeated: a reflection would mirror its text."""
    spare = np.maximum(np.subtract(sheet.planes.shape[:2], shape), 0)
    corners = canvas.rng.integers(spare + 1, size=(canvas.pick([1, 3, 3]), 2))
    parts = [sheet.planes[top : top + shape[0], left : left + shape[1]] for top, left in corners]
    part = max(parts, key=lambda each: (each[::8, ::8, -len(PLANES) :][..., :2] * (1, 30)).sum())
    part = np.ascontiguousarray(np.moveaxis(part, 2, 0), "f4")
    return np.pad(part, [(0, 0), *((0, each) for each in shape - part.shape[1:])], "wrap")


def _separated(total: np.ndarray, text: np.ndarray, ghost: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the ground, the ink and the bleed-through, whose sum is the density `total`."""
    near = dilate_by(text > 0.3, 2)
    spectrum = np.ones((len(total), 1, 1), "f4")
    if ghost.any():
        detail = (ghost - blur(ghost, 8)) * ~dilate_by(near, 2)
        spectrum = (total * (detail - blur(detail, 8)) * ~near).sum((1, 2), keepdims=True).clip(0) + 0.3
    layer = ghost * (spectrum / spectrum.mean())
    own = total - layer
    paper = np.array([level_among(plane, ~near, 6) for plane in own]) if not near.all() else 0
    ink = (own - paper).clip(0) * blur(near.astype("f4"), 0.8)
    return own - ink, ink, layer


def blank_paper(canvas: Canvas, sheet: Sheet) -> np.ndarray:
    """Return the paper of a clean sheet, with the writing and its halo covered by grain from elsewhere."""
    part = cut(canvas, sheet, sheet.stroke, Pose(canvas.pick(range(4)), canvas.chance(0.5)), exact=True)
    bare = ~dilate_by(part.text > 0.3, 3 + sheet.stroke)
    if not bare.any():
        return 0 * part.ground
    level = np.array([level_among(plane, bare, 14) for plane in part.ground])
    grain = (part.ground - level) * bare
    for shift in canvas.rng.integers(15, 200, (4, 2)):
        grain += np.roll(grain, shift, (1, 2)) * ~bare
        bare |= np.roll(bare, shift, (0, 1))
    return level + grain
