"""A bold hand is read reduced, and what is finer than that grid must still be there afterwards."""

import numpy as np
from scipy import ndimage

import hsbleed
from hsbleed.simulation import simulate_page


def test_hairline_ruling_stays_under_the_ghost():
    page = simulate_page((500, 700), 1, dpi=900, gray=True, stains=0)
    pixels, clean = (each.values[..., 0].astype(float) for each in (page.cube, page.clean))
    ruling = np.zeros(pixels.shape)
    ruling[20::45] = 0.25
    result = hsbleed.restore((pixels * np.exp(-ruling)).round().astype("u1"))
    assert result.record["findings"]["resampled_by"] < 0.7

    ghost = ndimage.gaussian_filter(clean / pixels, 1) > 1.05
    under = (ruling > 0) & ghost & (result.labels.values == hsbleed.Label.BLEED)
    assert under.sum() > 200
    after = np.log(result.restored.values[..., 0].astype(float))
    depth = (np.roll(after, 5, 0) + np.roll(after, -5, 0)) / 2 - after
    assert np.median(depth[under]) > 0.8 * 0.25
