"""What a margin bears stays, from one side too. None of it is made by training's generators."""

import cv2
import numpy as np
import pytest

import hsbleed
from hsbleed import Label
from hsbleed.segmentation.auto.rules import lone_marks
from hsbleed.simulation import simulate_page

SHAPE, MARGIN = (320, 448), 192
# "274" as a pen would go, in heights of a figure.
NUMBER = [
    [(0, 0.2), (0.15, 0.02), (0.4, 0), (0.52, 0.2), (0.4, 0.5), (0, 1), (0.55, 0.97)],
    [(0.75, 0.03), (1.3, 0), (0.95, 1.02)],
    [(1.8, 0), (1.42, 0.68), (2.05, 0.65)],
    [(1.87, 0.35), (1.8, 1.05)],
]


def blur(plane, sigma):
    return cv2.GaussianBlur(np.asarray(plane, "f4"), (0, 0), sigma)


def with_margin(density, hue=(1, 1, 1)):
    """A ghosted page with this `density` in a blank margin on its left: the labels and the loss there."""
    page = simulate_page(SHAPE, 3, dpi=250, severity=0.3, stains=0)
    paper = np.median(page.cube.values[page.ghost < 0.01], axis=0)
    grain = 1 + 0.03 * blur(np.random.default_rng(0).standard_normal(density.shape), 0.8)
    margin = paper * grain[..., None] * np.exp(-density[..., None] * hue)
    result = hsbleed.restore(np.hstack([margin.round().astype("u1"), page.cube.values]))
    lifted = result.removed.values.mean(axis=2)
    assert lifted[:, MARGIN:][~page.text].sum() > 0.6 * page.ghost[~page.text].sum()
    return result.labels.values[:, :MARGIN], lifted[:, :MARGIN]


@pytest.mark.parametrize(("height", "width", "depth"), [(30, 3, 0.3), (50, 5, 0.25), (70, 6, 0.15)])
def test_a_folio_number_in_blunt_pencil_stays(height, width, depth):
    drawn = np.zeros((SHAPE[0], MARGIN), "u1")
    lines = [np.int32(np.multiply(line, height) + np.array([20, 60])) for line in NUMBER]
    cv2.polylines(drawn, lines, False, 255, width, cv2.LINE_AA)
    pencil = blur(depth * drawn / 255, 1.4)
    assert with_margin(pencil)[1][drawn > 127].sum() < 0.1 * pencil[drawn > 127].sum()


def test_a_lone_mark_stays_though_it_is_just_like_the_ghost(monkeypatch):
    mark = np.zeros((SHAPE[0], MARGIN), "f4")
    page = simulate_page(SHAPE, 3, dpi=250, severity=0.3, stains=0)
    mark[60:120, 15:115] = page.ghost[120:180, 170:270] * blur(np.pad(np.ones((48, 88)), 6), 2)
    hue = np.log(page.clean.values / page.cube.values)[(page.ghost > 0.1) & ~page.text].mean(axis=0)
    assert with_margin(mark, hue / hue.mean())[1].sum() < 0.2 * mark.sum()
    monkeypatch.setattr(lone_marks, "keep_lone_marks", lambda *_: None)
    assert with_margin(mark, hue / hue.mean())[1].sum() > 0.5 * mark.sum()


@pytest.mark.parametrize("width", [20, 40])
def test_the_stub_of_a_leaf_stays(width):
    band = np.zeros((SHAPE[0], MARGIN), "f4")
    band[:, 70 : 70 + width] = (
        np.linspace(0.3, 0.4, width) * (1 + 0.15 * np.sin(np.arange(320) / 30))[:, None]
    )
    assert with_margin(blur(band, 1.5), (0.9, 1, 1.1))[1][band > 0].max() < 0.05


def test_a_broad_red_initial_is_text_throughout():
    letter = np.zeros((SHAPE[0], MARGIN), "u1")
    cv2.ellipse(letter, (60, 110), (85, 55), 0, -90, 90, 1, 26)
    letter[40:280, 30:68] = letter[268:280, 12:90] = 1
    labels, lifted = with_margin(blur(letter, 0.8), (0.3, 1.3, 1.4))
    assert (labels[letter > 0] == Label.TEXT).mean() > 0.85
    assert lifted[letter > 0].mean() < 0.01
