"""What `auto` learns of a page at a first look, made from the truth with the mistakes of a first look."""

import cv2
import numpy as np

from hsbleed.imaging.morphology import dilate_by
from hsbleed.segmentation.auto.channels import Colour, Density, Profile, slope_of
from hsbleed.segmentation.auto.unmixing import Unmixing, spectral_density
from training.dice import Dice, blur
from training.faces import Face, Pose
from training.seepage import Seepage


def colour(
    dice: Dice,
    image: np.ndarray,
    side: Density,
    front: Face,
    amount: np.ndarray,
    ink: float,
    stroke: float,
    confusion: float,
) -> Colour:
    """The bands, unmixed. `confusion` is the chance that a second ink has passed for the ghost."""
    image = image * np.exp(dice.rng.normal(0, 0.015, 3)).astype("f4")
    if dice.chance(0.08):
        image = cv2.transform(image, np.array([[2, 1, 0], [0, 1, 2]]) / 3)
    spectra, tint = spectral_density([image], side.above, stroke, np.eye(image.shape[2], dtype="f4"))
    text, guess = front.text, amount * dice.uniform(0.7, 1.1)
    if dice.chance(0.3):  # some of the ghost passed for text
        text = np.maximum(text, (amount > 0.3 * ink) & (dice.field(25) > dice.uniform(-0.5, 1)))
    if dice.chance(0.15):  # pale writing or a stain passed for ghost
        mistaken = (side.above < dice.uniform(0.3, 0.8) * ink) & (dice.field(40) > dice.uniform(-0.5, 1))
        text, guess = text * ~mistaken, np.where(mistaken, side.above.clip(0), guess)
    if front.second.any() and dice.chance(confusion):  # so did a second ink
        text, guess = text * (front.second < 0.5 * side.above), guess + front.second
    bands, some = image.shape[2], np.s_[1::3, 1::3]
    samples = spectra[:, *some].reshape(bands, -1).T
    if dice.chance(0.3):  # elsewhere on the page, the inks are not quite those in sight
        for share in text, guess / ink:
            astray = dice.brown(0, 0.05)[:bands]
            samples = samples * (1 + share[some].reshape(-1, 1).clip(0, 1) * (astray - 1))
    # Pictures are a small part of most pages.
    keep = front.own[some].ravel() < (1 if dice.chance(0.7) and front.own.mean() < 0.7 else np.inf)
    gray = np.full(bands, 1 / bands)
    unmixing = Unmixing.fit(samples[keep], gray, text[some].ravel()[keep], guess[some].ravel()[keep], ink)
    return unmixing.colour(unmixing.components(spectra), side.above, tint)


def profile(
    dice: Dice,
    above: np.ndarray,
    front: Face,
    amount: np.ndarray,
    pose: Pose,
    seepage: Seepage,
    margin: bool,
    mottle: np.ndarray,
) -> Profile:
    """That of the whole page's ghost, which is not quite that of the part in sight, nor of a `margin`."""
    smooth, slopes, written = blur(above, 1), slope_of(above), front.text > 0.4
    ghost = (amount > 0.02) & (amount > 0.5 * smooth)
    deepest = cv2.dilate(smooth, np.ones((7, 7), "u1"))
    is_crisp = seepage.severe or seepage.spread < 0.25 * front.stroke
    if ghost.any() and dice.chance(0.4 if is_crisp else 0.2):  # its darker parts passed for text
        written |= ghost & (deepest > np.quantile(deepest[ghost], dice.uniform(0.1, 0.9)))
    # Pale writing and stains pass for ghost, most of all writing that leans backwards.
    if dice.chance(0.35 if pose.mirrored or pose.slant < -0.2 else 0.13):
        pale = (deepest < dice.uniform(0.25, 0.75) * front.level) & (dice.field(50) > dice.uniform(-1, 0.8))
        written, ghost = written & ~pale, ghost | pale & (smooth > 0.03)
    if dice.chance(0.6):  # so does writing that is both soft and pale
        soft = cv2.dilate(slopes, np.ones((9, 9), "u1")) < dice.uniform(0.15, 0.24) * deepest
        soft &= (front.text > 0.4) & (deepest < 0.7 * front.level)
        if soft.sum() > 0.25 * (front.text > 0.4).sum():
            soft = dilate_by(soft, 5)
            written, ghost = written & ~soft, ghost | soft & (smooth > 0.03)
    if mottle.any() and dice.chance(0.7):  # and so does grime
        ghost |= (mottle > 0.02) & (dice.field(50) > dice.uniform(-1.5, 0.5))
    ghost &= ~dilate_by(written, 3)
    depth, slope = Profile.of(above[::2, ::2], slopes[::2, ::2], ghost[::2, ::2])
    if dice.chance(
        0.04 if ghost.mean() >= 0.02 else 0.85 if margin else 0.45
    ):  # it lies elsewhere on the page
        depth = max(0.025, front.level * dice.between(0.05, 0.6))
        slope = depth * dice.uniform(0.11, 0.3) + 0.003
    elif ghost.mean() > 0.01:
        elsewhere = float(np.exp(dice.normal(0.27)))
        depth, slope = depth * elsewhere, slope * elsewhere * float(np.exp(dice.normal(0.13)))
    elif dice.chance(0.5):  # mottle passes for a faint one
        depth, slope = (each * dice.between(1.5, 3.5) for each in (depth, slope))
    return Profile(depth, slope)
