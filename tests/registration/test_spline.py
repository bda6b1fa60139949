import numpy as np

from hsbleed.registration.spline import Spline, fit_spline


def cockled(points):
    return points @ [[-1, 0.02], [0.02, 1]] + [900, 12] + 3 * np.sin(points[:, ::-1] / 90)


def fitted(sources, targets):
    ones, start = np.ones(len(sources)), Spline.flat(np.array([[-1.0, 0, 900], [0, 1, 0]]))
    return fit_spline(sources, targets, ones, ones, start=start, shape=(700, 900), spacing=40)


def test_outliers_are_found_and_do_not_bend_the_plate():
    rng = np.random.default_rng(0)
    sources = rng.uniform(0, (900, 700), (600, 2))
    targets = cockled(sources)
    targets[:60] += rng.choice([-1, 1], (60, 2)) * rng.uniform(4, 9, (60, 2))
    spline, miss = fitted(sources, targets)
    assert (miss[:60] > 1).all()
    assert np.quantile(abs(spline(sources) - cockled(sources)), 0.99) < 0.5
    np.testing.assert_allclose(spline.inverse(spline(sources)), sources, atol=0.01)


def test_the_plate_stays_calm_far_from_its_matches():
    sources = np.random.default_rng(1).uniform(0, (900, 300), (300, 2))
    spline, _ = fitted(sources, cockled(sources))
    far = spline.bend[12:]
    assert abs(far).max() < 8
    assert abs(np.diff(far, axis=0)).max() < 0.5
