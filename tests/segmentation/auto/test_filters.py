import numpy as np
import pytest

from hsbleed.segmentation.auto.filters import Examples, ghost_filter, with_main_ink
from hsbleed.segmentation.auto.spectrum import PLAIN_CONTRAST

INK, GHOST = np.linspace(1.1, 0.9, 6), np.linspace(1.5, 0.5, 6)


def samples(rng, spectrum, count, deepest=1.0):
    depth = rng.uniform(0.2, 1, count) * deepest
    return depth[:, None] * spectrum + rng.normal(0, 0.01, (count, len(spectrum))), depth


def purified(ghost_spectrum, intruders):
    """The filter before and after, where `intruders` of 1000 samples of text have the ghost's spectrum."""
    rng = np.random.default_rng(0)
    text = zip(samples(rng, INK, 1000 - intruders), samples(rng, ghost_spectrum, intruders), strict=True)
    inks = tuple(map(np.concatenate, text))
    examples = Examples([samples(rng, ghost_spectrum, 1000)], [inks], samples(rng, INK, 1000, deepest=0))
    rough = ghost_filter(examples, 1)
    return rough, ghost_filter(with_main_ink(examples, rough, 1), 1)


@pytest.mark.parametrize("intruders", [400, 600])
def test_the_ghost_is_told_from_the_main_ink_though_much_of_the_text_has_its_spectrum(intruders):
    rough, found = purified(GHOST, intruders)
    assert rough.separation < 0.85
    assert found.separation > 0.99
    assert (found.weights @ GHOST, found.weights @ INK) == pytest.approx((1, 0), abs=0.05)


def test_noise_does_not_part_one_spectrum_into_two():
    assert purified(INK, 0)[1].contrast < PLAIN_CONTRAST / 2
