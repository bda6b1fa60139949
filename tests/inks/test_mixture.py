import numpy as np
import pytest

from hsbleed.inks.mixture import find_inks


def samples(*inks, seed=0):
    """Hues and densities of inks, each given as its hue, density and number of samples."""
    rng = np.random.default_rng(seed)
    hue = np.vstack([rng.normal(hue, 0.02, (count, 3)) for hue, _, count in inks])
    depth = np.hstack([depth * rng.uniform(0.7, 1.3, count) for _, depth, count in inks])
    return hue.astype("f4"), depth.astype("f4")


@pytest.mark.parametrize("count", [1, 2, 3, 4])
@pytest.mark.parametrize("seed", range(3))
def test_as_many_inks_are_found_as_there_are(count, seed):
    hues = np.array([[0, 0, 0], [0.4, 0, 0], [0, 0.5, 0], [0.2, 0.2, -0.6]])[:count]
    found = find_inks(*samples(*((hue, 0.8, 1000 - 250 * n) for n, hue in enumerate(hues)), seed=seed))
    assert found.hues == pytest.approx(hues, abs=0.02)


def test_crossings_are_no_ink():
    found = find_inks(*samples(([0, 0, 0], 1, 900), ([0.6, 0, 0], 0.7, 700), ([0.25, 0, 0], 1.7, 400)))
    assert found.hues[:, 0] == pytest.approx([0, 0.6], abs=0.03)


def test_an_ink_whose_hue_changes_with_its_thickness_is_one_ink():
    hue, _ = samples(([0, 0, 0], 1, 2000))
    depth = np.random.default_rng(1).uniform(0.2, 1.4, 2000).astype("f4")
    hue[:, 0] += 0.2 * depth
    assert len(find_inks(hue, depth).hues) == 1
