"""The pages that the network is trained on."""

import numpy as np
import pytest

from hsbleed.simulation.canvas import Canvas
from hsbleed.simulation.examples import example
from hsbleed.simulation.library import Pose, cut
from hsbleed.simulation.typeset import KINDS, typeset_sheet
from hsbleed.training.config import MIX

PLAIN = dict.fromkeys(MIX, 0)


@pytest.mark.parametrize("spectral", [0, 1])
def test_no_content_of_the_page_is_labelled_as_bleed_through(spectral):
    mix = dict.fromkeys(MIX, 1) | {"blank": 0, "spectral": spectral}
    page, again = (example([], mix, 128, 0, 1) for _ in range(2))
    assert np.array_equal(page.image, again.image)
    assert len(page.image) == len(page.wavelengths)
    assert page.risk.any()
    assert not page.ghost.any()


def test_removing_the_true_bleed_through_leaves_even_paper():
    for index in range(3):
        page = example([], PLAIN | {"blank": 1}, 192, 0, index)
        before = np.log(page.image + 0.5)
        assert not page.text.any()
        assert np.polyfit(page.ghost.ravel(), (before - before.mean((1, 2), keepdims=True)).ravel(), 1)[
            0
        ] == pytest.approx(-1, abs=0.3)


def test_each_kind_of_sheet_has_ink_where_its_text_is():
    for kind in set(KINDS):
        part = cut(Canvas(0, 400, [450, 600]), typeset_sheet(KINDS.index(kind)), 4, Pose(1, True))
        assert part.ink[:, part.text > 0.5].mean() > 5 * part.ink[:, part.text == 0].mean() >= 0
