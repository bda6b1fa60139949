"""Random scanners and cameras for training pages."""

import cv2
import numpy as np

from hsbleed.imaging.resampling import downsample
from hsbleed.simulation.canvas import Canvas, blur


def captured(
    canvas: Canvas, clean: np.ndarray, ghost: np.ndarray, stroke: float, noise: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return a ``(band, y, x)`` 8-bit image of two densities, and the density of `ghost` in that image.

    The image may be smaller than the canvas. `noise` scales the sensor's noise and the loss by JPEG.
    """
    count = len(clean)
    light = canvas.log_uniform(0.003, 0.05) * canvas.field(250)
    planes = np.exp(-np.concatenate([clean + ghost, clean]).clip(-0.5, 6) - light)
    if canvas.chance(0.4):  # stray light, which may be a dense veil
        veil = canvas.uniform(0.25, 0.7) if canvas.chance(0.15 * noise) else canvas.uniform(0, 0.1)
        planes = veil + (1 - veil) * planes
    if canvas.chance(0.2):
        planes = blur(planes, canvas.log_uniform(0.4, max(0.5, 0.22 * stroke)))
    elif canvas.chance(0.12):
        planes += canvas.uniform(0.3, 1.2) * (planes - blur(planes, canvas.uniform(0.7, 2)))
    small = stroke > 3.3 and canvas.chance(0.16)
    if small:
        factor = min(2, canvas.uniform(1.4, 2.6))
        planes = np.array([downsample(plane, factor) for plane in planes])
    planes = planes.clip(0.004)
    if canvas.chance(0.15):  # linear values, or a harsh contrast
        planes **= canvas.pick([2.2, canvas.log_uniform(1.4, 2.8)])
    white = canvas.uniform(0.97, 1.06) if canvas.chance(0.08) else canvas.uniform(0.5, 0.9)
    paper = white * np.exp(canvas.uniform(0, 0.2) * (canvas.brown(2, 0).min() - canvas.brown(2, 0)))
    image, unmarked = ((paper * each).clip(0.004, 1) for each in (planes[:count], planes[count:]))
    density = np.log(unmarked / image).clip(0)
    if count > 1 and canvas.chance(0.15):  # The lens shifts one band.
        shift = np.array([[1, 0, canvas.normal(0.3)], [0, 1, canvas.normal(0.3)]])
        image[-1] = cv2.warpAffine(image[-1], shift, image.shape[1:], borderMode=cv2.BORDER_REFLECT)
    for shape, most in (image.shape, 0.012), (image.shape[1:], 0.02):
        if canvas.chance(0.9 if len(shape) == 3 else 0.4):
            image += canvas.rng.standard_normal(shape, "f4") * (noise * canvas.log_uniform(0.1 * most, most))
    stored = np.rint(255 * image.clip(0, 1)).astype("u1")
    if count in (1, 3) and canvas.chance(0.85 if small else 0.45 * noise):
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(95 - canvas.uniform(0, 35 + 25 * noise))]
        encoded = cv2.imencode(".jpg", cv2.merge(list(stored)), quality)[1]
        stored = np.array(cv2.split(cv2.imdecode(encoded, cv2.IMREAD_UNCHANGED)))
    return stored, density
