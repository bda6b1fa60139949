"""Training examples: two random sides, each showing through the other, as a camera would take them."""

from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from hsbleed.segmentation.auto.channels import BASES, CHANNELS, Density, bases_of, channels_of
from training import faces, first_look, grime, marks
from training.camera import captured, veiled
from training.dice import Dice, blur, coloured, gray_of
from training.faces import Face, Library, Pose
from training.mix import Mix
from training.seepage import Seepage

# The density that is measured of ink which sends back no light.
BLACKEST = 3.2


class Example(NamedTuple):
    """`truth` holds the text, the amount of ghost, the trust in each, and where there is content to harm."""

    channels: np.ndarray
    bases: np.ndarray
    truth: np.ndarray
    needs_verso: bool
    needs_colour: bool


def example(dice: Dice, library: Library, mix: Mix) -> Example:
    # Some writing leans the other way, or lies on its side: neither makes it a ghost.
    pose = Pose(dice.pick([0] * 13 + [1, 2, 3]), dice.chance(mix.mirrored))
    if dice.chance(mix.slanted):
        pose = replace(pose, slant=dice.uniform(-0.8, 0.3))
    if dice.chance(mix.diagonal):
        pose = replace(pose, turns=dice.uniform(-0.6, 0.6))
    spectral = dice.chance(mix.spectral)
    front, back = _sides(dice, library, pose, mix, spectral)
    seepage = Seepage.random(dice, front.stroke)
    if dice.chance(0.8 if front.real_ghost else 0.13):
        seepage = replace(seepage, share=0, severe=False)
    hue = _ghost_hue(dice, front, spectral)
    unmixable, faint = spectral and not front.real_ghost and dice.chance(mix.unmixable), False
    if unmixable:
        seepage, hue = Seepage.as_dark_as_ink(dice, front.stroke), _distinct_hue(dice, front)
    elif not front.real_ghost and dice.chance(mix.blotted):
        seepage = Seepage(
            dice.uniform(0.9, 2), front.stroke * dice.between(0.6, 1.3), soaks=True, severe=False
        )
    elif not front.real_ghost and dice.chance(mix.struck):
        seepage = Seepage.struck_through(dice, front.stroke)
    elif faint := not front.real_ghost and dice.chance(mix.faint):
        seepage = Seepage.faint(dice, front.stroke, back.level)
    if diffuse := not (front.real_ghost or unmixable or faint) and dice.chance(mix.diffuse):
        seepage = Seepage.diffuse(dice, front.stroke, back.level)
    lent = not (front.real_ghost or faint or diffuse) and dice.chance(mix.lent)
    two_sided = not (front.real_ghost or lent)
    if two_sided and dice.chance(mix.blank):
        faces.erase(front, 1)
        front.ground = faces.paper(dice, library)
    if faint:
        front.ground = faces.paper(dice, library)
        front.ground *= min(1, dice.between(0.003, 0.01) / (gray_of(front.ground).std() + 1e-6))
    if two_sided and dice.chance(mix.washed):
        faces.add_wash(dice, front, mix.broad)
    needs_verso = _furnish(dice, library, front, back, pose, hue, two_sided, mix) or diffuse
    if unmixable and dice.chance(0.12):  # yet a spectrum alone condemns nothing
        faces.add_ink(dice, front, library, pose, hue)

    if dice.chance(mix.second_ink):
        faces.add_ink(
            dice, front, library, pose, dice.pick([hue, hue, dice.brown(0, 0.3), dice.pigment()]), 0.25
        )
        # Such a page has no ghost as sharp as that ink, or none could tell the two apart.
        if not seepage.severe:
            seepage = replace(
                seepage,
                spread=max(seepage.spread, 0.25 * front.stroke),
                share=seepage.share * dice.chance(0.6),
            )
    if two_sided and dice.chance(mix.frames):
        faces.add_frame(dice, front, back)
    if dice.chance(mix.gutters):
        faces.add_gutter(dice, front, back)
    if dice.chance(mix.stamps):
        faces.add_stamp(dice, front, library, pose)
    if stubs := dice.chance(mix.stubs):
        faces.add_stubs(dice, front, back)
    if not front.real_ghost and dice.chance(mix.initials):
        faces.add_initial(dice, front, library, pose)
    if two_sided and dice.chance(mix.initials / 2):
        faces.add_initial(dice, back, library, pose.behind)
        needs_verso = True
    if noted := dice.chance(mix.notes):
        faces.add_note(dice, front, back, library, pose)
    mottle = dice.zeros()
    if dice.chance(mix.grimy):
        mottle = grime.add_grime(dice, front, back, library)
        front.second = front.second + mottle
        if not seepage.severe and dice.chance(0.5):
            seepage = replace(seepage, share=0)
    if two_sided and not unmixable and dice.chance(mix.solid):
        faces.add_picture(dice, back, library)
        needs_verso = True

    ghost = _lent_ghost(dice, library, front, pose) if lent else seepage(dice, gray_of(back.ink), back.level)
    ghost *= 1 - front.opacity
    if dice.chance(mix.ruled):
        faces.add_ruling(dice, front, ghost + front.ghost)
    clean = front.ground + front.ink
    depth = clean + _in_colour(dice, ghost, hue, back, front.level)
    if dice.chance(0.04):
        outside, beyond = marks.leaf_edge(dice)
        depth, clean = (each + outside[..., None] * (beyond[..., None] - each) for each in (depth, clean))
        front.text, front.ghost, front.own = (
            front.text * (1 - outside),
            front.ghost * (1 - outside),
            front.own + outside,
        )
    image, amount = captured(
        dice, depth, clean, front.stroke, jpeg=not spectral and dice.chance(0.45), quiet=faint
    )
    amount = amount.clip(0) + front.ghost
    if not faint and dice.chance(mix.harsh):
        contrast = dice.between(1.4, 2.8)
        image, amount = image.clip(0) ** contrast, amount * contrast
        front.level = min(front.level * contrast, BLACKEST)
    elif not faint and dice.chance(mix.veiled):
        image, amount, front.level = veiled(image, amount, front.level, dice.uniform(0.25, 0.72))

    # The page's ink and stroke width are measured, and may have been measured on its ghost.
    ink, stroke = front.level * dice.between(0.7, 1.4), front.stroke * dice.between(0.8, 1.3)
    if (
        dice.chance(0.08 if front.text.mean() > 0.04 else 0.55)
        and (darkest := np.quantile(amount, 0.97)) > 0.03
        and not faint
    ):
        ink = float(darkest) * dice.between(0.9, 1.4)
    elif dice.chance(0.05):  # all in sight is pale beside the main ink
        ink *= dice.between(1.4, 3)
    side = Density.of(gray_of(image), stroke, 1)
    colour = first_look.colour(dice, image, side, front, amount, ink, stroke, 0.5 * (mix.second_ink > 0))
    verso = _verso(dice, front, back, seepage, stroke) if two_sided else None
    at_stake = (front.own / faces.FULL_MARK).clip(0, 1) + mix.fine * (front.fine / faces.FULL_MARK).clip(0, 1)
    truth = np.stack(
        [
            front.text,
            amount,
            front.known[..., 1] * (1 + mix.dots * _dots(front)),
            front.known[..., 0],
            at_stake,
        ]
    )
    needs_colour = seepage.severe and not lent and colour.weight > 0.7 and (unmixable or dice.chance(0.7))
    needs_verso |= seepage.severe and two_sided and not needs_colour
    channels, bases = (np.zeros((count, *amount.shape), "f4") for count in (CHANNELS, BASES))
    profile = None
    if mix.profiled:
        profile = first_look.profile(dice, side.above, front, amount, pose, seepage, stubs or noted, mottle)
    for index, plane in channels_of(side, ink, colour, verso, profile):
        channels[index] = plane
    for index, plane in enumerate(bases_of(side, verso)):
        bases[index] = plane
    return Example(channels, bases, truth, needs_verso, needs_colour)


def _sides(dice: Dice, library: Library, pose: Pose, mix: Mix, spectral: bool) -> tuple[Face, Face]:
    stroke, kind = dice.between(2.6, 8), dice.rng.random()
    if kind < mix.bleeding + mix.versos:
        sheet = dice.pick(library.bleeding if kind < mix.bleeding else library.versos)
    else:
        sheet = faces.any_writing(dice, library)
    front = faces.cut(dice, sheet, sheet.stroke if dice.chance(0.3) and sheet.stroke > 2.6 else stroke, pose)
    if sheet.known is None and dice.chance(mix.display):
        front = replace(faces.cut(dice, sheet, dice.between(10, 30), pose), stroke=stroke)
    hue = None
    if front.real_ghost:
        contrast = dice.between(0.6, 1.5)
        front.ground, front.ghost = contrast * front.ground, contrast * front.ghost
        faces.reink(front, front.level * contrast)
    else:
        if sheet.ground is None or dice.chance(0.2):
            front.ground = faces.paper(dice, library)
            if dice.chance(0.25):
                faces.thin_out(dice, front)
        if spectral or sheet.ground is None:
            hue = dice.brown(0.3, 0.3) if spectral else dice.brown(0.05, 0.12)
        level = dice.between(0.35, 2.3) if sheet.ground is None else front.level * dice.between(0.55, 1.6)
        faces.reink(front, float(np.clip(level, 0.13, 2.8)), hue)

    same_hand = not front.real_ghost and dice.chance(0.6)
    size = dice.between(1.5, 4) if dice.chance(0.07) else dice.between(0.85, 1.2)
    turned = Pose(dice.rng.integers(4), not pose.mirrored) if dice.chance(0.06) else pose.behind
    back = faces.cut(
        dice, sheet if same_hand else faces.any_writing(dice, library), front.stroke * size, turned
    )
    faces.reink(
        back, front.level * (dice.between(0.85, 1.15) if dice.chance(0.75) else dice.between(0.5, 1.6))
    )
    back.ground = faces.paper(dice, library)
    if dice.chance(0.2):
        faces.thin_out(dice, back)
    elif dice.chance(0.05):
        faces.erase(back, 1)
    return front, back


def _furnish(
    dice: Dice,
    library: Library,
    front: Face,
    back: Face,
    pose: Pose,
    hue: np.ndarray,
    two_sided: bool,
    mix: Mix,
) -> bool:
    """Add what else the sides bear. True if it takes the verso to tell some of that from a ghost."""
    if front.real_ghost:
        if dice.chance(0.3):
            faces.add_marks(dice, front, back, mix.marks, mix.broad)
        if dice.chance(mix.pencil):
            faces.add_pencil(dice, front, library, pose)
        return False
    if dice.chance(0.17):
        faces.fade(dice, front)
    if dice.chance(mix.corroded):
        faces.corrode(dice, front)
    if dice.chance(mix.headings):
        faces.add_heading(dice, front, library, pose)
    if dice.chance(0.12):
        faces.add_halo(dice, front)
    if dice.chance(0.17):
        faces.add_writing(dice, front, library, pose, hue)
    if dice.chance(0.06):
        faces.add_writing(dice, back, library, pose.behind, hue)
    if dice.chance(0.05):  # a frame, often drawn in the same place on both sides
        line = marks.frame_line(dice, front.stroke)
        behind = np.roll(line, dice.rng.integers(-3, 4, 2), (0, 1)) * dice.chance(0.6)
        for face, cover in (front, line), (back, behind):
            face.ink += (cover * face.level * dice.between(0.5, 1.2))[..., None]
            face.text = np.maximum(face.text, cover > 0.4)
    for face, chance in (front, mix.pictures), (back, 0.08):
        if dice.chance(chance):
            faces.add_picture(dice, face, library, mix.real_paint)
    faces.add_marks(dice, front, back, mix.marks, mix.broad)
    if dice.chance(mix.pencil):
        faces.add_pencil(dice, front, library, pose)
    if dice.chance(0.4):
        faces.add_marks(dice, back, replace(front, ground=dice.zeros(3)))
    if two_sided and dice.chance(0.04):  # faint and soft, yet with no source behind: an erasure, or a set-off
        faint = faces.cut(
            dice, faces.any_writing(dice, library), front.stroke, dice.pick([pose, pose.behind])
        )
        mark = blur(gray_of(faint.ink), dice.uniform(0.15, 0.5) * front.stroke) / faint.level
        mark *= dice.between(0.05, 0.5) * front.level
        front.ground += coloured(mark, hue)
        front.own += mark
        front.known[..., 1] *= 1 - faint.text * (1 - front.text)
        return True
    return False


def _ghost_hue(dice: Dice, front: Face, spectral: bool) -> np.ndarray:
    """Browner than the ink, grayer, or just the same."""
    ink = np.array(cv2.mean(front.ink)[:3]) + 1e-4
    shift = dice.normal(0.4) if spectral else dice.pick([0, 0.17, 0.17, -0.15]) + dice.normal(0.08)
    hue = ink / ink.mean() + (dice.brown(shift, 0) - 1) * dice.chance(0.9)
    return hue.clip(0.03) / hue.clip(0.03).mean()


def _distinct_hue(dice: Dice, front: Face) -> np.ndarray:
    ink = np.array(cv2.mean(front.ink)[:3]) + 1e-4
    ink /= ink.mean()
    # Away from a band in which the ink has faded already.
    towards = 1 if ink[0] > 0.6 and (ink[2] < 0.6 or dice.chance(0.7)) else -1
    hue = (ink + towards * dice.between(0.15, 0.6) * np.array([-1, 0, 1])).clip(0.03)
    return hue / hue.mean()


def _in_colour(dice: Dice, ghost: np.ndarray, hue: np.ndarray, back: Face, level: float) -> np.ndarray:
    """The ghost's spectrum drifts over the leaf, with its depth, and with the colour of its source."""
    drift = dice.between(0.005, 0.07) * dice.field(dice.between(40, 200)) + dice.normal(0.06) * ghost / level
    layer = coloured(ghost, hue) + coloured(ghost * drift, np.array([-1, 0, 1]))
    if dice.chance(0.5):
        source = blur(back.ink, 3).clip(0) + 0.02
        source /= gray_of(source)[..., None]
        layer += dice.uniform(0.3, 1) * ghost[..., None] * (source - np.array(cv2.mean(source)[:3], "f4"))
    return layer.clip(0)


def _lent_ghost(dice: Dice, library: Library, front: Face, pose: Pose) -> np.ndarray:
    """A real ghost, lifted from another page."""
    donor = faces.cut(dice, dice.pick(library.versos or library.bleeding), front.stroke, pose)
    depth = float(np.quantile(donor.ghost, 0.98)) + 1e-3
    return donor.ghost * min(dice.between(0.15, 0.75) * front.level / depth, 2.5)


def _dots(face: Face) -> np.ndarray:
    """The pixels of the text's smallest marks."""
    _, marks, boxes, _ = cv2.connectedComponentsWithStats((face.text > 0.5).view("u1"))
    area = boxes[:, cv2.CC_STAT_AREA]
    return ((area > 8) & (area < 5 * face.stroke**2))[marks]


def _verso(dice: Dice, front: Face, back: Face, seepage: Seepage, stroke: float) -> Density:
    """The other side as registration hands it over: a little astray, and perhaps only in part."""
    share = min(1, seepage.share * dice.between(0.7, 1.4)) if dice.chance(0.85) else dice.between(0.02, 0.7)
    ghost = replace(seepage, share=share)(dice, gray_of(front.ink), front.level) * (1 - back.opacity)
    depth = (back.ground + back.ink + ghost[..., None]) * dice.between(0.85, 1.18)
    gray = gray_of(captured(dice, depth, depth, front.stroke, jpeg=dice.chance(0.3))[0])
    astray = dice.between(0.15, 1.1) if dice.chance(0.85) else dice.uniform(1, 3)
    x, y = (axis + astray * dice.field(120) for axis in (dice.x, dice.y))
    verso = Density.of(cv2.remap(gray, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT), stroke, 1)
    if not seepage.severe and dice.chance(0.04):
        verso.above[dice.distance() > 0] = np.nan
    return verso
