"""Training pages: a real side with its bleed-through, or two random sides that show through each other."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import cv2
import numpy as np

from hsbleed.imaging.morphology import dilate_by
from hsbleed.imaging.resampling import downsample_to
from hsbleed.simulation import content, marks, seepage
from hsbleed.simulation.camera import captured
from hsbleed.simulation.canvas import Canvas, blur
from hsbleed.simulation.content import Leaf, any_paper, any_writing
from hsbleed.simulation.library import Pose, Sheet, Surface, chosen, cut
from hsbleed.simulation.seepage import Seepage
from hsbleed.simulation.sides import RGB_WAVELENGTHS

# On a real page and on a plain one, the chance of each addition is this many times smaller.
RARITY = 3


@dataclass(frozen=True)
class Example:
    """A page and its truth.

    `image` is ``(band, y, x)`` uint8, and `ghost` the density of bleed-through in each band. The other planes
    are those of a `Sheet`, but `behind` may be None. `needs_colour` says that gray alone cannot solve it.
    """

    image: np.ndarray
    wavelengths: np.ndarray
    ghost: np.ndarray
    text: np.ndarray
    text_weight: np.ndarray
    ghost_weight: np.ndarray
    risk: np.ndarray
    behind: np.ndarray | None
    needs_colour: bool


def example(sheets: list[Sheet], mix: Mapping[str, float], size: int, seed: int, index: int) -> Example:
    """Return the page with this `index`. `mix` holds the chance of each kind of page and of content."""
    canvas = Canvas([seed, index], size)
    bleeding = [sheet for sheet in sheets if sheet.kind != "clean"]
    real = chosen(canvas, bleeding) if bleeding and canvas.chance(mix["real"]) else None
    canvas.wavelengths = _bands(canvas, real, mix)
    # Writing that leans backwards or lies on its side is no bleed-through.
    pose = Pose(canvas.pick([0] * 24 + [1, 2, 3]), not real and canvas.chance(mix["mirrored"]))
    if not real and canvas.chance(mix["slanted"]):
        slanted, diagonal = replace(pose, slant=canvas.uniform(-0.8, 0.3)), canvas.uniform(-0.6, 0.6)
        pose = slanted if canvas.chance(0.65) else replace(pose, turns=diagonal)
    two_sided, needs_colour = canvas.chance(mix["two_sided"] / (RARITY if real else 1)), False
    if real:
        leaf = _real_leaf(canvas, sheets, seed, real, pose, mix)
        behind = leaf.front.behind if two_sided and np.isfinite(leaf.front.behind).any() else None
        noise = 0.25
    else:
        leaf = _written_leaf(canvas, sheets, seed, pose, mix, two_sided)
        kind = _kind_of_seepage(canvas, mix, two_sided, bool(bleeding))
        if (
            not two_sided
            and leaf.front.text.mean() < 0.03
            and kind in ("as dark as ink", "blotted", "thin paper")
        ):
            kind = "soft"  # With no ink to compare it with, it could be this side's own.
        needs_colour, noise = kind == "as dark as ink" and not two_sided and len(canvas.wavelengths) != 3, 1.0
        if kind in seepage.FAINT_KINDS:
            noise, grain = canvas.pick([0, 0.3, 0.3]), canvas.pick([0, 0.003, 0.005, 0.01])
            leaf.front.ground *= min(1, grain / (float(canvas.gray(leaf.front.ground).std()) + 1e-6))
        _add_content(leaf, mix, real=False)
        behind = _add_seepage(leaf, kind, two_sided, bleeding, mix)
    front = leaf.front
    if canvas.chance(mix["ruling_along"] / (RARITY if real else 1)):
        lines = marks.ruling_along(canvas, canvas.gray(front.ghost))
        front.add_mark(lines, canvas.pigment() if canvas.chance(0.25) else canvas.brown(0.2), content.FINE)

    image, ghost = captured(canvas, front.ground + front.ink, front.ghost, front.stroke, noise)
    planes = front.text, front.text_weight * (1 + _dots(front)), front.ghost_weight, front.risk
    text, text_weight, ghost_weight, risk = (
        downsample_to(each.astype("f4"), image.shape[1:]) for each in planes
    )
    behind = None if behind is None else downsample_to(behind, image.shape[1:])
    return Example(
        image, canvas.wavelengths, ghost, text, text_weight, ghost_weight, risk, behind, needs_colour
    )


def _bands(canvas: Canvas, real: Sheet | None, mix: Mapping[str, float]) -> np.ndarray:
    if real:
        return np.array(real.wavelengths)
    if canvas.chance(mix["spectral"]):
        first, last = canvas.uniform(365, 470), canvas.uniform(650, 1050)
        return np.linspace(first, last, canvas.pick([2, 4, 4, 5, 6, 8, 12]))
    return np.array(RGB_WAVELENGTHS[1:2] if canvas.chance(mix["gray"]) else RGB_WAVELENGTHS[::-1])


def _real_leaf(
    canvas: Canvas, sheets: list[Sheet], seed: int, sheet: Sheet, pose: Pose, mix: Mapping[str, float]
) -> Leaf:
    front = cut(canvas, sheet, canvas.log_uniform(3.3, 7.5), pose, exact=canvas.chance(0.45))
    _distrust_misses(front, sheet)
    if canvas.chance(mix["strengthened"]):
        front.ghost *= max(1, _strengthening(canvas, front.ghost, front.level))
    if canvas.chance(0.25):
        front.scale_ink(canvas.log_uniform(0.5, 1.3))
    leaf = Leaf(canvas, sheets, seed, pose, front, replace(front, ground=0 * front.ground, ink=0 * front.ink))
    leaf.back.text = canvas.zeros()
    _add_content(leaf, mix, real=True)
    return leaf


def _distrust_misses(side: Surface, sheet: Sheet) -> None:
    """Where the other side has ink, a label of paper or of pale text may be bleed-through that was missed."""
    seen = np.isfinite(side.behind)
    if seen.any():
        behind = np.where(seen, side.behind, 1).astype("f4")
        source = dilate_by(behind < 0.75 * np.quantile(behind[seen], 0.7), side.stroke / 2)
        pale = cv2.dilate(side.ink.mean(axis=0), np.ones((5, 5), "u1")) < 0.5 * side.level
        side.text_weight *= 1 - 0.9 * (source & pale & (side.text > 0.1)).astype("f4")
    else:
        source = np.full(seen.shape, sheet.kind == "truth")
    side.ghost_weight *= 1 - 0.8 * (source & (side.ghost.mean(axis=0) < 0.012)).astype("f4")


def _strengthening(canvas: Canvas, ghost: np.ndarray, level: float) -> float:
    """Return the factor that makes real bleed-through a random share of the ink, up to a limit."""
    depth = float(np.quantile(canvas.gray(ghost)[::3, ::3], 0.98)) + 1e-3
    return min(canvas.log_uniform(0.15, 0.7) * level / depth, 3)


def _written_leaf(
    canvas: Canvas, sheets: list[Sheet], seed: int, pose: Pose, mix: Mapping[str, float], two_sided: bool
) -> Leaf:
    sheet = any_writing(canvas, sheets, seed)
    front = cut(canvas, sheet, canvas.log_uniform(2.8, 7.5), pose)
    is_rgb = len(canvas.wavelengths) == 3
    level = (
        sheet.level * canvas.log_uniform(0.55, 1.6)
        if sheet.kind == "clean"
        else canvas.log_uniform(0.42, 2.3)
    )
    size = canvas.log_uniform(1.5, 3) if canvas.chance(0.07) else canvas.log_uniform(0.85, 1.2)
    # Only the other side shows that writing at right angles is bleed-through, and no cross-writing.
    turns = canvas.pick([1, 2, 3] if two_sided else [2]) if canvas.chance(0.05) else 0
    other = sheet if canvas.chance(0.6) else any_writing(canvas, sheets, seed)
    back = cut(canvas, other, front.stroke * size, replace(pose.behind, turns=pose.turns + turns))
    spectrum = canvas.brown(0.2, 0.5) if is_rgb and canvas.chance(0.7) else canvas.ink()
    if is_rgb and len(sheet.wavelengths) > 1:  # Real ink keeps its colour.
        spectrum = canvas.spectrum(front.ink.mean(axis=(1, 2)) + 1e-4)
    else:
        front.ink = canvas.gray(front.ink) * spectrum
    back.ink = canvas.gray(back.ink) * (spectrum if canvas.chance(0.85) else canvas.ink())
    front.scale_ink(float(np.clip(level, 0.13, 2.8)) / front.level)
    back.scale_ink(
        front.level * canvas.log_uniform(*canvas.pick([(0.85, 1.15)] * 3 + [(0.5, 1.6)])) / back.level
    )
    back.ground = marks.paper(canvas) * canvas.brown()
    front.ghost_weight, front.risk = canvas.zeros() + 1, canvas.zeros()
    if sheet.kind != "clean":
        front.text = (front.text > 0.5).astype("f4")
    blank, margin = canvas.chance(mix["blank"]), canvas.chance(mix["margin"])
    if blank or margin or sheet.kind != "clean" or canvas.chance(0.2):
        front.ground = any_paper(canvas, sheets)
    if blank or margin:
        front.clear(canvas.zeros() + 1 if blank else canvas.distance())
    if canvas.chance(mix["margin"]):
        back.clear(canvas.distance())
    leaf = Leaf(canvas, sheets, seed, pose, front, back)
    if canvas.chance(mix["headline_behind"]):
        content.headline(leaf, behind=True)
    if canvas.chance(mix["picture_behind"] * (1 if two_sided else 0.25)):
        content.picture(leaf, behind=True, screened=two_sided and canvas.chance(0.2))
    if canvas.chance(mix["second_ink_behind"]):
        content.second_ink(replace(leaf, front=back, back=front, pose=pose.behind))
    return leaf


def _add_content(leaf: Leaf, mix: Mapping[str, float], real: bool) -> None:
    rarity = RARITY if real or leaf.canvas.chance(mix["plain"]) else 1
    for add in content.ADDITIONS if real else content.CHANGES + content.ADDITIONS:
        if leaf.canvas.chance(mix[add.__name__] / rarity):
            add(leaf)
    for name in content.MARKS:
        if leaf.canvas.chance(mix[name] / rarity):
            content.add_mark(leaf, name)


def _kind_of_seepage(canvas: Canvas, mix: Mapping[str, float], two_sided: bool, has_real: bool) -> str:
    """Return a kind that the inputs can solve: some kinds take the other side, or bands that differ."""
    if canvas.chance(mix["no_bleed_through"]):
        return "none"
    if len(canvas.wavelengths) not in (1, 3) and canvas.chance(0.5):
        return "as dark as ink"
    if has_real and not two_sided and canvas.chance(mix["lent"]):
        return "lent"
    kinds = ["soft"] * 8 + ["thin paper"] * 7 + ["faint"] * 2 + ["faint and crisp"] * 3 + ["blotted"]
    dark = 5 if two_sided else 1
    return canvas.pick(kinds + ["as dark as ink"] * dark + ["diffuse"] * (1 + two_sided))


def _add_seepage(
    leaf: Leaf, kind: str, two_sided: bool, bleeding: list[Sheet], mix: Mapping[str, float]
) -> np.ndarray | None:
    """Set the bleed-through of the front. Return the other side in gray, if it is wanted."""
    canvas, front, back = leaf.canvas, leaf.front, leaf.back
    through = Seepage.random(canvas, kind if kind in seepage.KINDS else "soft", front.stroke, back.level)
    if kind == "lent":  # the real bleed-through of another page
        ghost = cut(canvas, chosen(canvas, bleeding), front.stroke, leaf.pose).ghost
        ghost *= _strengthening(canvas, ghost, front.level)
    elif kind == "none":
        ghost, through = 0 * front.ink, replace(through, share=0)
    else:
        browner = canvas.pick([0, 0.7, 0.7, -0.6]) + canvas.normal(0.3)
        if kind == "as dark as ink" and not two_sided:
            browner = canvas.log_uniform(0.3, 2.2) * canvas.pick([1, 1, -0.6])
        tint = canvas.spectrum(np.exp(-browner * (canvas.wavelengths - 550) / 300))
        ghost = seepage.in_colour(canvas, through(canvas, canvas.gray(back.ink), back.level), back.ink, tint)
    front.ghost = ghost * np.float32(1 - np.minimum(front.opacity, 1))
    if ghost.any() and canvas.chance(mix["same_spectrum"] * (2 if kind == "as dark as ink" else 1)):
        content.same_spectrum(leaf, canvas.spectrum(ghost.sum(axis=(1, 2)) / ghost.sum() * len(ghost)))
    if not two_sided:
        return None
    share = (
        through.share * canvas.log_uniform(0.7, 1.4) if canvas.chance(0.85) else canvas.log_uniform(0.02, 0.7)
    )
    ours = replace(through, share=min(share, 1))(canvas, canvas.gray(front.ink), front.level)
    density = canvas.gray(back.ground + back.ink) + ours * np.float32(1 - np.minimum(back.opacity, 1))
    gray = 0.8 * np.exp(-density * canvas.log_uniform(0.85, 1.18)) + canvas.uniform(0, 0.06)
    gray = blur(gray, canvas.uniform(0.3, 0.9)) + canvas.log_uniform(0.001, 0.012) * canvas.field(1)
    # Registration leaves the sides a little apart, and may cover only a part.
    error = canvas.log_uniform(0.15, 1.1) if canvas.chance(0.85) else canvas.uniform(1, 3)
    x, y = (axis + error * canvas.field(120) for axis in (canvas.x, canvas.y))
    gray = cv2.remap(np.float32(gray), x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)
    if kind != "as dark as ink" and canvas.chance(0.05):
        gray[canvas.distance() > 0] = np.nan
    return gray


def _dots(side: Surface) -> np.ndarray:
    """Return the pixels of the smallest marks of the text, which are the easiest to lose."""
    _, found, boxes, _ = cv2.connectedComponentsWithStats((side.text > 0.5).view("u1"))
    area = boxes[:, cv2.CC_STAT_AREA]
    return ((area > 8) & (area < 5 * side.stroke**2))[found]
