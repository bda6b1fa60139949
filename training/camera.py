"""Random scanners and cameras."""

import cv2
import numpy as np

from training.dice import Dice, blur, gray_of


def captured(
    dice: Dice, depth: np.ndarray, clean: np.ndarray, stroke: float, jpeg: bool, quiet: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """An image, with its paper near 1, of the density `depth`; and how far its gray lies below `clean`'s."""
    planes = cv2.merge([*cv2.split(np.exp(-depth)), gray_of(np.exp(-clean))])
    light = dice.normal(dice.pick([0.02, 0.04, 0.13])) + dice.between(0.003, 0.05) * dice.field(250)
    planes *= np.exp(-light)[..., None]
    if dice.chance(0.4):
        flare = dice.uniform(0, 0.1)
        planes = flare + (1 - flare) * planes
    if dice.chance(0.2):
        planes = blur(planes, dice.between(0.4, max(0.5, 0.22 * stroke)))
    elif dice.chance(0.12):
        planes += dice.uniform(0.3, 1.2) * (planes - blur(planes, dice.uniform(0.7, 2)))
    if stroke < 4 and dice.chance(0.35):  # a small picture, which `auto` enlarges
        planes = cv2.resize(
            planes, (round(dice.size / dice.uniform(1.15, 2)),) * 2, None, 0, 0, cv2.INTER_AREA
        )
    white = dice.uniform(0.98, 1.08) if dice.chance(0.06) else dice.uniform(0.5, 0.9)
    planes = (planes * white).clip(0.004, 1)
    image = np.ascontiguousarray(planes[..., :3])
    amount = np.log(planes[..., 3] / gray_of(image))
    if dice.chance(0.15):  # the lens does not bring its colours to one place
        shift = np.array([[1, 0, dice.normal(0.3)], [0, 1, dice.normal(0.3)]])
        image[..., 0] = cv2.warpAffine(image[..., 0], shift, amount.shape, borderMode=cv2.BORDER_REFLECT)
    noise = dice.rng.standard_normal(image.shape, "f4") * dice.between(0.001, 0.012)
    if dice.chance(0.4):
        noise += dice.rng.standard_normal((*amount.shape, 1), "f4") * dice.between(0.002, 0.02)
    stored = cv2.convertScaleAbs((image + (0.35 if quiet else 1) * noise).clip(0), alpha=255)
    if jpeg:
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(dice.uniform(65 if quiet else 30, 95))]
        stored = cv2.imdecode(cv2.imencode(".jpg", stored, quality)[1], cv2.IMREAD_COLOR)
    image = stored / np.float32(255 * min(white, 1))
    return tuple(cv2.resize(each, (dice.size,) * 2, None, 0, 0, cv2.INTER_CUBIC) for each in (image, amount))


def veiled(
    image: np.ndarray, amount: np.ndarray, level: float, veil: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """An image, its `amount` of ghost and the `level` of its ink, behind a veil of stray light."""

    def seen(light):
        return veil + (1 - veil) * light

    gray = gray_of(image).clip(0)
    return seen(image), np.log(seen(gray * np.exp(amount)) / seen(gray)), -float(np.log(seen(np.exp(-level))))
