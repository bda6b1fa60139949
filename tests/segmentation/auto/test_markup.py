"""Markup corrects what it touches, and teaches the page only when asked to."""

import re

import cv2
import numpy as np
import pytest

import hsbleed
from hsbleed import InputWarning, Label
from hsbleed.simulation import simulate_page

SHAPE = (256, 384)


def markup_of(red=None, green=None):
    red, green = (np.zeros(SHAPE, bool) if mask is None else mask for mask in (red, green))
    return (np.dstack([red, green, np.zeros(SHAPE), red | green]) * 255).astype("u1")


def dab(mask):
    """A touch of the brush in the thickest part of a mask."""
    depth = cv2.distanceTransform(mask.view("u1"), cv2.DIST_L2, 3)
    y, x = np.unravel_index(depth.argmax(), SHAPE)
    return cv2.circle(np.zeros(SHAPE, "u1"), (int(x), int(y)), 1, 1, -1).view(bool)


def far_from(mask, pixels):
    return cv2.distanceTransform((~mask).view("u1"), cv2.DIST_L2, 5) > pixels


@pytest.fixture(scope="module")
def page():
    return simulate_page(SHAPE, 1, dpi=250, gray=True, stains=0)


def test_green_alone_removes_the_mark_that_it_touches_and_nothing_else(page):
    centre = dab(cv2.erode(np.pad(~page.text[9:-9, 9:-9], 9).view("u1"), None).view(bool))
    fleck = ~far_from(centre, 4)
    image = (page.cube.values[..., 0] * np.where(fleck, 0.3, 1)).astype("u1")
    plain, marked = hsbleed.restore(image), hsbleed.restore(image, markup=markup_of(green=centre))
    assert plain.restored.values[fleck].mean() < 0.5 * page.clean.values[fleck].mean()
    assert marked.restored.values[fleck].mean() > 0.85 * page.clean.values[fleck].mean()
    elsewhere = far_from(fleck, 8)
    assert np.array_equal(marked.restored.values[elsewhere], plain.restored.values[elsewhere])


def test_red_alone_brings_back_the_mark_that_it_touches_and_nothing_far_off(page):
    plain = hsbleed.restore(page.cube)
    brush = dab((plain.removed.values[..., 0] > 0.15) & ~page.text)
    marked = hsbleed.restore(page.cube, markup=markup_of(red=brush))
    kept = (marked.labels == Label.TEXT).values & (plain.labels == Label.BLEED).values
    assert kept.sum() > 4 * brush.sum()
    assert np.array_equal(marked.restored.values[kept], page.cube.values[kept])
    assert np.array_equal(
        marked.restored.values[far_from(brush, 100)], plain.restored.values[far_from(brush, 100)]
    )


@pytest.fixture(scope="module")
def two_inks():
    """A cube with two crisp inks, the pixels of each, and strokes on each at the left edge."""
    first, second = (simulate_page(SHAPE, seed, dpi=250, severity=0, gray=True) for seed in (4, 5))
    depth = np.log(np.median(second.cube) / second.cube.values.clip(1)).clip(0) * second.text[..., None]
    cube = first.cube.values / 255 * np.exp(-depth * np.linspace(0.1, 1, 8))
    unwanted = second.text & far_from(first.text, 1.5)
    green, red = unwanted.copy(), first.text & ~second.text
    green[:, 90:] = red[:, 90:] = False
    return cube, first.text, unwanted, red, green


@pytest.mark.parametrize("both", [True, False])
def test_both_colours_or_teach_remove_an_ink_all_over_and_say_so(two_inks, both):
    cube, wanted, unwanted, red, green = two_inks
    with pytest.warns(InputWarning, match=r"surely text.*near \(x, y\) = \(\d+, \d+\)") as caught:
        labels = hsbleed.segment(
            cube, markup=markup_of(red if both else None, green), teach=None if both else True
        ).values
    assert (labels[green] == Label.BLEED).all()
    assert (labels[unwanted & ~green] == Label.BLEED).mean() > 0.8
    assert (labels[wanted] == Label.TEXT).mean() > 0.97
    assert hsbleed.score(labels, wanted).f_measure > 80
    said = int(re.search(r"(\d+) pixels", str(caught[0].message))[1])
    assert said == pytest.approx((unwanted & ~green).sum(), rel=0.4)


def test_one_colour_does_not_teach(two_inks):
    cube, _, _, _, green = two_inks
    plain, marked = (hsbleed.segment(cube, markup=markup).values for markup in (None, markup_of(green=green)))
    assert (marked[green] == Label.BLEED).all()
    assert np.array_equal(marked[:, 200:], plain[:, 200:])


@pytest.mark.parametrize("gray", [True, False])
def test_accurate_strokes_on_dark_bleed_through_do_not_remove_pale_writing_elsewhere(gray):
    page = simulate_page(SHAPE, 2, dpi=250, gray=gray, stains=0, severity=0.8)
    # The writing on the right fades to the darkness of the bleed-through.
    image = page.cube.values.astype("f4")
    image[:, 200:] = (image[:, 200:] + np.median(image, axis=(0, 1))) / 2
    image = image.astype("u1")
    depth = (page.clean.values.astype("f4") - page.cube.values).mean(axis=2)
    green, red = (depth > 0.6 * depth.max()) & far_from(page.text, 3), page.text.copy()
    green[:, 150:] = red[:, 150:] = False
    plain, taught = (hsbleed.segment(image, markup=each).values for each in (None, markup_of(red, green)))
    writing = (plain == Label.TEXT)[:, 210:]
    assert writing.sum() > 1000
    assert (taught[:, 210:][writing] == Label.TEXT).all()
