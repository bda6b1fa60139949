import numpy as np
import pytest

from hsbleed.spectra.separation import BLEED, INK, PAPER, ClassSpectra


def spectra_of(gap, pixels=4000, shared=0.0):
    """Classes with noise of 0.02, and with `shared` variation that is the same in bands 11 and 37."""
    rng, count = np.random.default_rng(0), len(gap)
    tied = np.isin(np.arange(count), [11, 37]) * shared
    samples = {
        name: 0.2 + offset + rng.normal(0, 0.02, (pixels, count)) + rng.normal(size=(pixels, 1)) * tied
        for name, offset in {INK: 0, BLEED: gap, PAPER: 0.6}.items()
    }
    return ClassSpectra(samples, np.arange(count), np.full(count, 1 / count), None)


def test_the_best_sets_and_what_they_give_up():
    gap = np.zeros(60)
    gap[[7, 23, 42]] = 0.08, 0.06, 0.04
    spectra = spectra_of(gap)
    assert spectra.in_gray(INK, BLEED) == pytest.approx(gap.mean() / (0.02 / 60**0.5), abs=0.1)
    sets = spectra.best_sets()
    assert [each.bands for each in sets[:3]] == [[7], [7, 23], [7, 23, 42]]
    assert [each.separation for each in sets] == pytest.approx([4, 5, 29**0.5, 29**0.5], abs=0.12)
    assert sets[0].given_up == pytest.approx(100 * (1 - 4 / 29**0.5), abs=2)
    assert sets[0].error == pytest.approx(2.3, abs=0.5)  # the normal tail beyond 2 deviations


def test_a_band_that_is_useless_alone_is_chosen_to_cancel_the_spread_of_another():
    gap = np.zeros(60)
    gap[11] = 0.1
    spectra = spectra_of(gap, shared=0.1)
    assert spectra.by_band(INK, BLEED)[37] < 0.1
    assert spectra.best_sets()[1].bands == [11, 37]


def test_many_bands_and_few_pixels_give_no_separation_by_chance():
    assert spectra_of(np.zeros(100), pixels=200).in_all_bands(INK, BLEED) < 0.6
