"""Composite test cases with known truth, made from real pages without bleed-through.

Strokes, paper texture and text masks are real (DIBCO). The bleed-through, the
misalignment and every spectrum are modelled, so figures from these cases are
figures on simulated data and are reported as such.

    python compose.py OUT.hdr LINES SAMPLES    # a 160-band ENVI cube for timing
"""

import math
import os
import sys
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

DATA = os.environ.get("HSBLEED_DATA")
WAVELENGTHS = np.linspace(414.2, 993.7, 160)

# recto, verso, share of the ink's density that comes through, blur in pixels
LEAVES = [
    ("2011-H02", "2017-H09", 0.35, 2.0),
    ("2012-H09", "2010-H07", 0.55, 1.5),
    ("2012-H02", "2010-H09", 0.70, 1.2),
    ("2014-H02", "2012-H08", 0.85, 1.5),
    ("2009-P03", "2013-P04", 0.80, 1.0),
    ("2010-H04", "2012-H04", 0.95, 0.8),
]
# as above, then the wavelength (nm) at which the ink has half faded, and how
# much browner than the ink the bleed-through is (0: the very same spectrum)
CUBES = [
    ("2011-H02", "2017-H09", 0.45, 2.0, 850, 0.8),
    ("2012-H09", "2010-H07", 0.70, 1.5, 900, 0.5),
    ("2012-H02", "2010-H09", 0.85, 1.2, 780, 0.8),
    ("2014-H02", "2012-H08", 0.90, 1.0, 950, 0.3),
    ("2009-P03", "2013-P04", 0.50, 2.0, 5000, 0.0),
    ("2010-H04", "2012-H04", 0.90, 1.0, 850, 0.5),
]


@dataclass
class Side:
    image: np.ndarray  # (y, x, band), as captured: a verso is not mirrored
    clean: np.ndarray  # the same side without bleed-through
    text: np.ndarray  # True on this side's own ink
    bleed: np.ndarray  # optical density that the other side adds


def data_folder(given=None):
    """The folder of real data: the one given, or else the one that HSBLEED_DATA names."""
    folder = given or DATA
    if not folder or not Path(folder).is_dir():
        raise SystemExit("Name the folder of real data in HSBLEED_DATA or with --data: see README.md here.")
    return Path(folder)


def blur(image, sigma):
    return cv2.GaussianBlur(image, (0, 0), sigma)


def smooth_noise(rng, shape, scale):
    """A random field of unit variance that changes over about `scale` pixels."""
    coarse = rng.standard_normal((shape[0] // scale + 3, shape[1] // scale + 3))
    field = cv2.resize(coarse.astype("f4"), shape[::-1], interpolation=cv2.INTER_CUBIC)
    return (field - field.mean()) / field.std()


def load_pair(data, names, limit=(900, 1500)):
    """Both pages cut to one size, each as (rgb, text mask, ink density, paper level)."""
    folder = data_folder(data) / "pages" / "clean"
    images = [cv2.imread(str(folder / f"{name}.png"))[..., ::-1] for name in names]
    height, width = np.min([image.shape[:2] for image in images] + [limit], axis=0)
    pages = []
    for name, image in zip(names, images, strict=True):
        rgb = image[:height, :width].astype("f4")
        text = cv2.imread(str(folder / f"{name}.gt.png"), 0)[:height, :width] < 128
        near = cv2.dilate(text.astype("u1"), np.ones((5, 5), "u1")).astype("f4")
        gray = rgb.mean(axis=2) + 4
        paper = (blur(gray * (1 - near), 15) + 1e-3 * np.median(gray)) / (blur(1 - near, 15) + 1e-3)
        pages.append((rgb, text, np.log(paper / gray).clip(0) * blur(near, 1), paper))
    return pages


def seep(rng, ink, share, sigma):
    """Density that `ink` leaves on the far side: blurred, and uneven over the leaf."""
    uneven = 1 + 0.25 * smooth_noise(rng, ink.shape, 120) + 0.15 * smooth_noise(rng, ink.shape, 12)
    return (share * uneven).clip(0, 1.15) * blur(ink, sigma)


def leaf(case, data=DATA, seed=0, seep=seep):
    """Two RGB sides of one leaf; the verso is shifted, turned and cockled."""
    *names, share, sigma = case
    rng = np.random.default_rng(seed)
    (front, front_text, front_ink, _), (back, back_text, back_ink, _) = load_pair(data, names)
    back = back * 0.96 * np.median(front, axis=(0, 1)) / np.median(back, axis=(0, 1))
    strength = np.sqrt(np.median(front_ink[front_text]) / np.median(back_ink[back_text]))
    back = back * np.exp((1 - strength) * back_ink)[..., None]
    back_ink = back_ink * strength

    shape = front_text.shape
    y, x = np.mgrid[: shape[0], : shape[1]].astype("f4")
    turn, (shift_x, shift_y) = rng.uniform(-0.008, 0.008), rng.uniform(-12, 12, 2)
    dx = (shift_x - turn * (y - shape[0] / 2) + 1.5 * smooth_noise(rng, shape, 250)).astype("f4")
    dy = (shift_y + turn * (x - shape[1] / 2) + 1.5 * smooth_noise(rng, shape, 250)).astype("f4")
    back_dx, back_dy = (cv2.remap(d, x - dx, y - dy, 1, borderMode=cv2.BORDER_REPLICATE) for d in (dx, dy))
    on_front = cv2.remap(back_ink[:, ::-1].copy(), x + dx, y + dy, cv2.INTER_LINEAR)
    on_back = cv2.remap(front_ink, x - back_dx, y - back_dy, cv2.INTER_LINEAR)[:, ::-1].copy()

    def side(rgb, text, other_ink):
        bleed = seep(rng, other_ink, share, sigma)
        image = rgb * np.exp(-bleed[..., None] * np.array([0.92, 1.0, 1.08], "f4"))
        return Side(
            image.round().clip(0, 255).astype("u1"), rgb.round().clip(0, 255).astype("u1"), text, bleed
        )

    return side(front, front_text, on_front), side(back, back_text, on_back)


def cube(case, data=DATA, seed=0, seep=seep, wavelengths=WAVELENGTHS, limit=(500, 900)):
    """One side as float32 reflectance, with sensor noise that rises at both ends."""
    *names, share, sigma, fade, browner = case
    rng = np.random.default_rng(seed)
    (rgb, text, ink, paper), (_, back_text, back_ink, _) = load_pair(data, names, limit)
    grain = np.log(paper / (rgb.mean(axis=2) + 4)) - ink
    stain = np.log(np.quantile(paper, 0.9) / paper)
    ink = ink * 1.3 / np.quantile(ink[text], 0.6)
    back_ink = back_ink * 1.3 / np.quantile(back_ink[back_text], 0.6)
    bleed = seep(rng, back_ink[:, ::-1].copy(), share, sigma)
    ink_fade, bleed_fade = (fade + 25 * smooth_noise(rng, text.shape, 60) for _ in range(2))
    light = 1 + 0.04 * smooth_noise(rng, text.shape, 400)

    image = np.empty((len(wavelengths), *text.shape), "f4")
    clean = np.empty_like(image)
    for band, nm in enumerate(map(float, wavelengths)):
        blank = 0.80 - 0.42 * math.exp(-(nm - 400) / 130)
        brown = math.exp(-(nm - 550) / 300)
        thin_ink_is_browner = brown ** (0.3 * browner * np.exp(-2 * ink))
        density = ink * thin_ink_is_browner / (1 + np.exp((nm - ink_fade) / 110))
        density += 0.7 * grain * brown**0.3 + stain * brown
        added = bleed * brown**browner / (1 + np.exp((nm - bleed_fade) / 110))
        noise = (0.006 + 0.03 * abs((nm - 700) / 300) ** 6) * rng.standard_normal(text.shape, dtype="f4")
        clean[band] = light * (0.03 + blank * np.exp(-density)) + noise
        image[band] = light * (0.03 + blank * np.exp(-density - added)) + noise
    return Side(image.transpose(1, 2, 0).copy(), clean.transpose(1, 2, 0).copy(), text, bleed)


def write_envi(header, lines, samples, data=DATA):
    """Tile one composite to the given size, as uint16 BIL the way a push-broom rig saves it."""
    tile = (cube(CUBES[1], data).image.clip(0, 1) * 10000).round().astype("<u2")
    columns = np.arange(samples) % tile.shape[1]
    with Path(header).with_suffix(".img").open("wb") as file:
        for line in range(lines):
            file.write(tile[line % len(tile), columns].T.tobytes())
    Path(header).write_text(
        f"ENVI\nsamples = {samples}\nlines = {lines}\nbands = {len(WAVELENGTHS)}\nheader offset = 0\n"
        "data type = 12\ninterleave = bil\nbyte order = 0\nreflectance scale factor = 10000\n"
        f"wavelength units = nm\nwavelength = {{{', '.join(f'{nm:.2f}' for nm in WAVELENGTHS)}}}\n"
    )


if __name__ == "__main__":
    write_envi(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
