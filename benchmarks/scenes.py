"""Leaves that hold more than writing, and leaves in the frames that cameras give them.

Paper and handwriting are real (DIBCO, PHIBD). What is added to them, and the bleed-through,
are modelled: figures from these scenes are figures on simulated data. They are tests:
train on neither these functions nor their pages.

    python scenes.py OUT    # writes every scene, to look at
"""

import sys
from dataclasses import dataclass, field
from pathlib import Path

import compose
import cv2
import numpy as np
import skimage.data
from compose import blur, smooth_noise

SHAPE = (560, 900)
PAGES = {
    "hand": ("2012-H09", "2017-H09"),
    "print": ("2009-P03", "2013-P04"),
    "script": ("persian-11", "persian-05"),
}
PICTURES = ("coffee", "chelsea")
GHOST_HUES = (
    (0.85, 1.0, 1.2),
    (1.1, 1.0, 0.88),
)  # browner than the ink, as it soaks; grayer, as it shines through


@dataclass
class Face:
    """One side without bleed-through. `ink` is the density that can show on the other side."""

    clean: np.ndarray
    text: np.ndarray
    ink: np.ndarray
    own: np.ndarray = field(init=False)  # the depth, in gray levels, of what must stay beside the text

    def __post_init__(self):
        self.own = np.zeros(self.text.shape, "f4")

    def add(self, density, hue=(1, 1, 1), shows=True):
        before = self.clean.mean(axis=2)
        self.clean = self.clean * np.exp(-density[..., None] * np.array(hue, "f4"))
        self.own += before - self.clean.mean(axis=2)
        self.ink = self.ink + density * shows

    def wipe(self, where):
        """Bare paper, with a little grain, in place of what was there."""
        paper = np.median(self.clean[~self.text], axis=0)
        grain = 1 + 0.012 * blur(np.random.default_rng(0).standard_normal(self.text.shape, "f4"), 0.7)
        self.clean[where] = (paper * grain[..., None])[where]
        self.text[where], self.ink[where] = False, 0


def faces(data, kind, shrink=1):
    found = []
    for name in PAGES[kind]:
        rgb, text, ink, _ = compose.load_pair(data, (name,), (4000, 4000))[0]
        planes = [
            cv2.resize(p.astype("f4"), None, fx=1 / shrink, fy=1 / shrink, interpolation=cv2.INTER_AREA)
            for p in (rgb, text, ink)
        ]
        rows, columns = (
            (np.arange(n) + max(0, have - n) // 2) % have
            for n, have in zip(SHAPE, planes[1].shape, strict=True)
        )
        rgb, text, ink = (p[np.ix_(rows, columns)] for p in planes)
        found.append(Face(rgb, text > 0.5, ink))
    front, back = found
    strength = np.median(front.ink[front.text]) / np.median(back.ink[back.text])
    back.clean = (back.clean * np.exp((1 - strength) * back.ink)[..., None]).clip(0, 255)
    back.ink = back.ink * strength
    return front, back


def lines(rng, spacing, axis=0):
    plane = np.zeros(SHAPE, "f4")
    np.moveaxis(plane, axis, 0)[rng.integers(spacing) :: spacing] = 1
    return 2 * blur(plane, 0.9)


def ruling(rng, data):
    front, back = faces(data, "hand")
    front.add(0.3 * lines(rng, 41), (1.3, 0.8, 0.2))
    front.add(0.2 * lines(rng, 97, axis=1))
    return front, back


def foxing(rng, data):
    front, back = faces(data, "hand")
    spots = np.zeros(SHAPE, "f4")
    for _ in range(70):
        cv2.circle(
            spots, rng.integers(SHAPE[::-1]).tolist(), int(rng.integers(2, 9)), rng.uniform(0.12, 0.35), -1
        )
    spots = blur(spots, 2) * (1 + 0.3 * smooth_noise(rng, SHAPE, 4)).clip(0)
    front.add(spots, (0.5, 1, 1.7), shows=False)
    back.add(0.8 * spots[:, ::-1], (0.5, 1, 1.7), shows=False)
    return front, back


def pencil(rng, data):
    front, back = faces(data, "hand")
    strokes = np.roll(faces(data, "hand", 1.5)[1].text, (23, 300), (0, 1)).astype("f4")
    front.add(0.22 * blur(strokes * rng.uniform(0.3, 1.4, SHAPE).astype("f4"), 0.7), shows=False)
    return front, back


def painted(face, name, at):
    face.wipe(at)
    picture = cv2.resize(
        getattr(skimage.data, name)(), face.text[at].shape[::-1], interpolation=cv2.INTER_AREA
    )
    face.clean[at] *= 0.15 + 0.85 * picture / np.float32(255)
    return -np.log(0.15 + 0.85 * picture.mean(axis=2) / 255)


def picture(rng, data):
    front, back = faces(data, "hand")
    at = np.s_[90:470, 180:720]
    front.ink[at] = 0.5 * painted(front, PICTURES[0], at)
    front.own[at] = 50
    return front, back


def miniature_behind(rng, data):
    front, back = faces(data, "hand")
    at = np.s_[120:440, 220:680]
    back.ink[at] = 0.5 * painted(back, PICTURES[1], at)
    return front, back


def shadow(rng, data):
    front, back = faces(data, "hand")
    y, x = np.mgrid[: SHAPE[0], : SHAPE[1]]
    front.add(
        0.35 * blur((x + 0.6 * y + 30 * smooth_noise(rng, SHAPE, 150) > 700).astype("f4"), 1.5), shows=False
    )
    front.add(0.3 * blur((y % 190 < 34).astype("f4"), 1), (0.1, 0.3, 2.4), shows=False)
    return front, back


def washed_print(rng, data):
    """Upright type that grows soft and pale towards one edge, as by a gutter or after water."""
    front, back = faces(data, "print")
    ramp = (np.linspace(-1.6, 2.4, SHAPE[1], dtype="f4").clip(0, 1))[None, :]
    width = 2 * front.text.sum() / np.count_nonzero(cv2.Canny(front.text.astype("u1") * 255, 50, 100))
    ink = front.ink * (1 - ramp) + 0.5 * ramp * blur(front.ink, 0.3 * width)
    front.clean = front.clean * np.exp(front.ink - ink)[..., None]
    front.ink = ink
    return front, back


def small_print(rng, data):
    return faces(data, "print", 2.5)


def script(rng, data):
    return faces(data, "script")


def music(rng, data):
    sides = faces(data, "hand")
    for face in sides:
        face.wipe(np.s_[:, :])
        cover = np.zeros(SHAPE, "u1")
        for top in range(int(rng.integers(30, 70)), SHAPE[0] - 70, 118):
            for line in range(5):
                cv2.line(cover, (30, top + 13 * line), (870, top + 13 * line), 190, 1, cv2.LINE_AA)
            for x in range(60, 850, 37):
                x, y = x + int(rng.integers(-8, 9)), top + int(6.5 * rng.integers(9))
                cv2.ellipse(
                    cover, (x, y), (8, 5), -25, 0, 360, 255, int(rng.choice([-1, -1, 2])), cv2.LINE_AA
                )
                cv2.line(cover, (x + 7, y), (x + 7, y - 42), 255, 1, cv2.LINE_AA)
        face.add(1.3 * blur(cover / np.float32(255), 0.7))
        face.text, face.own = cover > 100, 0 * face.own
    return sides


def blank(rng, data):
    front, back = faces(data, "hand")
    front.wipe(np.s_[:, :])
    return front, back


def plain(rng, data):
    return faces(data, "hand")


# the scene, the share of the ink's density that comes through, and its blur in pixels
SCENES = [
    (ruling, 0.4, 1.8), (foxing, 0.35, 2.0), (pencil, 0.35, 2.0), (picture, 0.35, 1.8), (shadow, 0.4, 1.8),
    (miniature_behind, 0.35, 2.0), (washed_print, 0.3, 2.0), (small_print, 0.35, 0.9), (script, 0.45, 1.3),
    (music, 0.3, 1.5), (blank, 0.45, 1.5),
]  # fmt: skip


def leaf(scene, data, seed=0, seep=compose.seep):
    """The recto's `Face`, the recto as captured, and the verso as captured, a few pixels astray."""
    make, share, sigma = scene
    rng = np.random.default_rng(seed)
    front, back = make(rng, data)
    images = []
    for face, other in (front, back), (back, front):
        ghost = seep(rng, other.ink[:, ::-1].astype("f4"), share, sigma)
        hue = np.array(GHOST_HUES[seed % 2], "f4")
        images.append((face.clean * np.exp(-ghost[..., None] * hue)).round().clip(0, 255).astype("u1"))
    astray = cv2.getRotationMatrix2D((400, 300), rng.uniform(-0.4, 0.4), 1)
    astray[:, 2] += 4.5, -3.3
    front.clean = front.clean.round().clip(0, 255)
    return (
        front,
        images[0],
        cv2.warpAffine(images[1], astray, SHAPE[::-1], None, cv2.INTER_CUBIC, cv2.BORDER_REPLICATE),
    )


def framed(image, widths, level):
    """The image within (top, bottom, left, right) of noisy backing, and the way to cut it out again."""
    top, bottom, left, right = widths
    height, width = image.shape[:2]
    shape = (height + top + bottom, width + left + right, 1)
    frame = np.random.default_rng(0).normal(level, 2, shape).clip(0, 255).astype("u1").repeat(3, axis=2)
    inside = np.s_[top : top + height, left : left + width]
    frame[inside] = image
    return frame, lambda restored: restored[inside]


def with_chart(image):
    frame, cut = framed(image, (25, 150, 25, 25), 22)
    for index, colour in enumerate(np.random.default_rng(1).integers(20, 250, (12, 3))):
        frame[-135:-75, 40 + 70 * index : 100 + 70 * index] = colour
    frame[-60:-15, 30:-30] = 240
    frame[-60:-38, 36:-36:12] = 15
    return frame, cut


def as_negative(image):
    frame, cut = framed(255 - image, (60,) * 4, 245)
    return frame, lambda restored: 255 - cut(restored)


FRAMES = {
    "bare": lambda image: (image, lambda restored: restored),
    "dark 12 px": lambda image: framed(image, (12,) * 4, 25),
    "dark 35 px": lambda image: framed(image, (35,) * 4, 25),
    "dark on one edge": lambda image: framed(image, (0, 0, 22, 0), 10),
    "dark 200 px": lambda image: framed(image, (200,) * 4, 40),
    "white 80 px": lambda image: framed(image, (80,) * 4, 252),
    "chart and ruler": with_chart,
    "negative on clear film": as_negative,
    "quarter turn": lambda image: (np.rot90(image).copy(), lambda restored: np.rot90(restored, -1)),
}

if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(exist_ok=True)
    for seed, scene in enumerate(SCENES):
        face, recto, verso = leaf(scene, compose.data_folder(), seed)
        for name, image in ("recto", recto), ("verso", verso), ("clean", face.clean.astype("u1")):
            cv2.imwrite(f"{sys.argv[1]}/{scene[0].__name__}_{name}.png", image[..., ::-1])
