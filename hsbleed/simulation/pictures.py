"""Pictures on a page, as ``(band, y, x)`` densities: photographs, miniatures and printed screens."""

from functools import cache
from pathlib import Path

import cv2
import numpy as np
import skimage

from hsbleed.imaging.resampling import downsample
from hsbleed.simulation.canvas import Canvas, blur

# Of scikit-image's samples. Its "coffee" and "chelsea" are kept for the benchmarks.
SAMPLES = ("astronaut.png", "rocket.jpg", "motorcycle_left.png", "ihc.png", "camera.png", "coins.png")
# Debian's mate-backgrounds adds photographs and a painting, if it is installed.
BACKGROUNDS = Path("/usr/share/backgrounds/mate")


@cache
def _photographs() -> list[np.ndarray]:
    paths = [Path(skimage.__file__).with_name("data") / name for name in SAMPLES]
    paths += [*sorted(BACKGROUNDS.glob("nature/*.jpg")), *BACKGROUNDS.glob("abstract/Elephants.jpg")]
    images = (cv2.imdecode(np.fromfile(path, "u1"), cv2.IMREAD_COLOR) for path in paths if path.exists())
    return [downsample(image, max(1, min(image.shape[:2]) / 600)) for image in images]


def photograph(canvas: Canvas) -> np.ndarray:
    """A part of a photograph, as a plate or a watercolour has it."""
    image = canvas.pick(_photographs())
    side = min(round(canvas.size * canvas.log_uniform(0.6, 2)), *image.shape[:2])
    top, left = (canvas.rng.integers(size - side + 1) for size in image.shape[:2])
    part = cv2.resize(image[top : top + side, left : left + side], canvas.x.shape, None, 0, 0, cv2.INTER_AREA)
    floor = canvas.log_uniform(0.04, 0.4)
    density = -np.log(floor + (1 - floor) * np.rot90(part, canvas.pick(range(4))).astype("f4") / 255)
    centres = np.sort(canvas.rng.uniform(400, 800, 3)) if canvas.chance(0.3) else (465, 550, 612)
    return canvas.in_bands(np.moveaxis(density, 2, 0), centres)


def miniature(canvas: Canvas) -> np.ndarray:
    """Fields of paint and gold, modelled in folds, outlined in black and flaking."""
    paint = _paint(canvas)
    for _ in range(canvas.rng.integers(2, 5)):
        shape = canvas.field(25, 90) - canvas.uniform(0, 0.8)
        distance = shape / (cv2.magnitude(*np.gradient(shape)) + 1e-3)
        paint += (distance + 0.5).clip(0, 1) * (_paint(canvas) - paint)
        if canvas.chance(0.75):
            line = (canvas.log_uniform(1, 4) * canvas.uneven(0.4, 15) - np.abs(distance)).clip(0, 1)
            paint += line * (canvas.pick([2.2, 1.6, 1.1, 0]) - paint)
    if canvas.chance(0.5):
        flakes = canvas.field(2, 8) + 0.6 * canvas.field(30) - canvas.uniform(1.2, 2.2)
        paint *= 1 - 0.8 * (4 * flakes).clip(0, 1)
    return blur(paint, canvas.log_uniform(0.5, 1.2))


def _paint(canvas: Canvas) -> np.ndarray:
    gold, flesh = (canvas.brown(2.4), 0.4, 1.2), (canvas.brown(0, 1), 0.1, 1)
    spectrum, least, most = canvas.pick([gold, flesh, *[(canvas.pigment(), 0.3, 1.5)] * 2])
    plane = (canvas.log_uniform(least, most) + 0.15) * canvas.uneven(0.45, 5, 40) * canvas.uneven(0.2, 2, 6)
    if canvas.chance(0.4):  # brush strokes
        folds = np.sin((canvas.distance(1) + 8 * canvas.field(40)) / canvas.log_uniform(1.5, 5))
        plane += canvas.uniform(-0.5, 1.5) * (folds - 0.5).clip(0) * canvas.field(25).clip(0, 1)
    # Paint hides the yellow of the parchment, so it can be brighter than the parchment in blue.
    return (plane - 0.15) * spectrum - canvas.uniform(0, 0.1) * canvas.brown(4, 0)


def screen(canvas: Canvas) -> np.ndarray:
    """The cover, 0 to 1, of a screen of dots or lines, with an even tone or that of a photograph."""
    angle, pitch = (
        canvas.pick([0, np.pi / 4, np.pi / 4, canvas.uniform(0, np.pi)]),
        canvas.log_uniform(3.5, 13),
    )
    cos, sin = (2 * np.pi / pitch * float(each(angle)) for each in (np.cos, np.sin))
    wave = np.cos(cos * canvas.x + sin * canvas.y)
    if canvas.chance(0.8):
        wave = (wave + np.cos(cos * canvas.y - sin * canvas.x)) / 2
    tone = 1 - np.exp(-canvas.gray(photograph(canvas))) if canvas.chance(0.35) else canvas.uniform(0.1, 0.55)
    return blur(((wave - 1 + 2 * tone) * pitch / 2.5 + 0.5).clip(0, 1), canvas.log_uniform(0.4, 1.1))
