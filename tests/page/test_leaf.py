"""The leaf is found in whatever frame a camera gives it, and a crop is all leaf. All pages are simulated."""

import cv2
import numpy as np
import pytest

import hsbleed
from hsbleed.page import measure
from hsbleed.simulation import simulate_page

SHAPE = (300, 420)


@pytest.fixture(scope="module")
def bare():
    return simulate_page(SHAPE, 3).cube.values


@pytest.fixture(scope="module")
def alone(bare):
    return measure(hsbleed.as_cube(bare))


def framed(image, widths, colour, texture=0.0):
    """The image within (top, bottom, left, right) of noisy backing, and where it lies."""
    leaf = np.pad(np.ones(image.shape[:2], bool), np.reshape(widths, (2, 2)))
    rng = np.random.default_rng(0)
    weave = 1 + texture * cv2.GaussianBlur(rng.normal(0, 4, leaf.shape), (0, 0), 1.2)[..., None]
    frame = (weave * colour + rng.normal(0, 2, (*leaf.shape, 3))).clip(0, 255).astype("u1")
    frame[leaf] = image.reshape(-1, 3)
    return frame, leaf


def beside_a_chart(image):
    frame, leaf = framed(image, (20, 110, 20, 20), 25)
    for index, colour in enumerate(np.random.default_rng(1).integers(20, 250, (8, 3))):
        frame[-95:-55, 30 + 48 * index : 70 + 48 * index] = colour
    frame[-45:-12, 25:-25] = 235
    frame[-45:-30, 30:-30:9] = 15
    return frame, leaf


def beside_a_tile(image):
    frame, leaf = framed(image, (15, 15, 15, 130), 30)
    frame[40:130, -110:-20] = 250
    return frame, leaf


def with_book_block(image):
    frame, leaf = framed(image, (25, 25, 0, 90), 20)
    edges = np.repeat(np.random.default_rng(2).uniform(0.45, 0.75, 25), 2)[:, None]
    frame[25:-25, -90:-40] = np.median(image, axis=(0, 1)) * edges
    return frame, leaf


def skewed(image):
    frame, leaf = framed(image, (45,) * 4, (30, 60, 130))
    turn = cv2.getRotationMatrix2D((255, 195), 6, 1)
    frame, leaf = (
        cv2.warpAffine(each, turn, leaf.shape[::-1], None, cv2.INTER_NEAREST, cv2.BORDER_REPLICATE)
        for each in (frame, leaf.view("u1"))
    )
    return frame, leaf.view(bool)


def torn(image):
    frame, leaf = framed(image, (30,) * 4, 22)
    y, x = np.indices(leaf.shape)
    leaf &= (np.hypot(y - 330, x - 450) > 80) & (y > 45 + 14 * np.sin(x / 35))
    return np.where(leaf[..., None], frame, framed(image[:0], (360, 0, 60, 0), 22)[0]), leaf


def spread(image):
    halves = framed(image, (20, 20, 20, 15), 22), framed(image[::-1], (20, 20, 15, 20), 22)
    return tuple(np.hstack(pair) for pair in zip(*halves, strict=True))


FRAMES = {
    "2 px of black": lambda image: framed(image, (2,) * 4, 0),
    "15 px of black": lambda image: framed(image, (15,) * 4, 25),
    "one edge": lambda image: framed(image, (0, 0, 22, 0), 10),
    "wide gray": lambda image: framed(image, (200, 150, 300, 90), 95),
    "white": lambda image: framed(image, (30, 0, 40, 40), 254),
    "red cloth": lambda image: framed(image, (50,) * 4, (120, 40, 40), texture=0.15),
    "chart and ruler": beside_a_chart,
    "white tile": beside_a_tile,
    "book block": with_book_block,
    "skewed": skewed,
    "torn": torn,
    "spread": spread,
}


@pytest.mark.parametrize("name", FRAMES)
def test_the_leaf_is_found_and_measures_as_the_bare_crop(bare, alone, name):
    turns = list(FRAMES).index(name)
    frame, leaf = (np.rot90(each, turns) for each in FRAMES[name](bare))
    page = measure(hsbleed.as_cube(frame))
    # Where a stroke runs off the leaf onto dark backing, nothing shows where the one ends.
    assert page.leaf[cv2.erode(leaf.view("u1"), np.ones((7, 7), "u1")) > 0].all()
    assert (page.leaf & ~leaf).sum() < 0.005 * leaf.sum()
    assert (page.stroke, page.ink, page.grain) == pytest.approx(
        (alone.stroke, alone.ink, alone.grain), rel=0.1
    )
    assert np.abs(page.gray[~page.leaf] / np.quantile(alone.gray, 0.7) - 1).mean() < 0.06


def shade(image, where, light, blur=0.5):
    share = cv2.GaussianBlur(where.astype("f4"), (0, 0), blur)[..., None]
    return (image * (1 - share * (1 - np.array(light)))).astype("u1")


Y, X = np.indices(SHAPE)
PAINT = cv2.resize(np.random.default_rng(5).uniform(0.1, 0.9, (9, 12, 3)), SHAPE[::-1], interpolation=0)
CROPS = {
    "plain": lambda image: image,
    "miniature in a corner": lambda image: shade(image, (Y < 150) & (X < 200), PAINT),
    "painted border": lambda image: shade(image, X > 340, PAINT),
    "dark initial": lambda image: shade(image, (abs(Y - 100) < 35) & (X < 60), 0.1),
    "cast shadow": lambda image: shade(image, X > 300, 0.55, blur=1.5),
    "gutter": lambda image: shade(image, X < 15, 0.6, blur=20),
    "stain": lambda image: shade(image, np.hypot(Y - 300, X - 100) < 130, (0.7, 0.55, 0.35), blur=3),
    "ruled frame": lambda image: shade(image, (abs(X - 12) < 2) | (abs(Y - 285) < 2), 0.15),
    "highlighter": lambda image: shade(image, Y < 14, (0.97, 0.9, 0.5)),
    "blank": lambda image: np.random.default_rng(0).normal(200, 4, image.shape).astype("u1"),
}


@pytest.mark.parametrize("name", CROPS)
def test_a_crop_is_all_leaf(bare, name):
    assert measure(hsbleed.as_cube(CROPS[name](bare))).leaf.all()


def test_polarity_is_judged_on_the_leaf_alone(bare):
    film, leaf = framed(255 - bare, (20, 120, 40, 40), 245)
    film[-90:-50, 20:-20:8] = 0
    page = measure(hsbleed.as_cube(film))
    assert page.cube.attrs["negative"]
    assert (page.leaf != leaf).mean() < 0.002

    faded, _ = framed((bare * 0.25 + 160).astype("u1"), (20, 120, 40, 40), 10)
    for row in -80, -50, -20:
        cv2.putText(faded, "MS 1234 f. 56 recto 0 1 2 3", (20, len(faded) + row), 0, 0.9, (255,) * 3, 2)
    assert "negative" not in measure(hsbleed.as_cube(faded)).cube.attrs


def test_what_is_protected_informs_no_estimate(bare):
    protected = (X > 200) & (Y > 20) & (Y < 280) & (X < 400)
    pages = [
        measure(
            hsbleed.as_cube(np.where(protected[..., None] & marks[..., None], np.uint8(0), bare)), protected
        )
        for marks in (X % 24 < 12, Y % 9 < 2)
    ]
    assert len({(page.stroke, page.ink, page.grain) for page in pages}) == 1
    assert (pages[0].usable == ~protected).all()


@pytest.mark.parametrize(("panel_rows", "negative"), [(300, False), (420, False), (520, False), (640, True)])
def test_white_type_on_a_black_panel_beside_ordinary_type_is_no_negative(panel_rows, negative):
    image = np.full((640, 800), 230, "u1")
    for row in range(30, 640, 40):
        cv2.putText(
            image, "paper was thin and every reader saw the other side of it", (20, row), 0, 0.9, 30, 2
        )
    image[:panel_rows] = 255 - image[:panel_rows]
    assert measure(hsbleed.as_cube(image)).cube.attrs.get("negative", False) == negative
