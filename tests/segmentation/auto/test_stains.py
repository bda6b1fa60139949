"""On a page without a ghost, stains are not taken for one. None of them is made by training's generators."""

import numpy as np
import pytest
from scipy import ndimage

import hsbleed
from hsbleed.simulation import simulate_page

SHAPE = (384, 512)
BROWN, GRAY = (0.7, 1, 1.3), (1, 1, 1)


def noise(rng, sigma):
    field = ndimage.gaussian_filter(rng.standard_normal(SHAPE), sigma)
    return field / field.std()


def mould(rng):
    return 0.25 * np.tanh((noise(rng, 9) + 0.5 * noise(rng, 3) - 0.8).clip(0))


def thumb_marks(rng):
    spots = np.zeros(SHAPE)
    spots[tuple(rng.integers(0, side, 14) for side in SHAPE)] = 1
    cover = ndimage.gaussian_filter(spots, (6, 11))
    return 0.4 * cover / cover.max() * np.exp(0.2 * noise(rng, 1.5))


def creases(rng):
    return 0.16 * np.exp(-((noise(rng, (45, 14)) / 0.22) ** 2))


def lifted_share(stain, hue, in_gray):
    page = simulate_page(SHAPE, 3, dpi=250, severity=0, stains=0)
    density = stain(np.random.default_rng(1))
    pixels = page.clean.values * np.exp(-density[..., None] * hue)
    result = hsbleed.restore((pixels.mean(axis=2) if in_gray else pixels).round().astype("u1"))
    return result.removed.values.mean(axis=2)[~page.text].sum() / density[~page.text].sum()


@pytest.mark.parametrize("in_gray", [False, True])
@pytest.mark.parametrize(("stain", "hue"), [(mould, BROWN), (thumb_marks, GRAY), (creases, GRAY)])
def test_most_of_a_stain_stays(stain, hue, in_gray):
    # Some mould and soft creases look like bleed-through: the manual lists that among the failures.
    limit = {mould: 0.2 if in_gray else 0.14, creases: 0.1, thumb_marks: 0.05}[stain]
    assert lifted_share(stain, hue, in_gray) < limit
