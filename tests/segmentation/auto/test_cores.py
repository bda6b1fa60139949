import numpy as np
import pytest

from hsbleed.segmentation.auto.cores import cores_of
from hsbleed.segmentation.auto.network import Odds, as_byte

MARK = np.s_[20:28, 20:28]


def found(depth=100, text=0.1, bleed=0.6, ghost_width=48, ghost_depth=75):
    """Whether a mark at the middle of a ghost is taken for its core."""
    ghost = np.zeros((48, 48), bool)
    ghost[:, :ghost_width] = True
    planes = [np.full(ghost.shape, value, "u1") for value in (0, 0, 255)]
    planes[0][ghost] = ghost_depth
    for plane, value in zip(planes, (depth, as_byte(text), as_byte(bleed)), strict=True):
        plane[MARK] = value
    ghost[MARK] = False
    cores = cores_of(ghost, planes[0], 0.1, Odds(*planes[1:]))
    assert cores.sum() == cores[MARK].sum()
    return cores[MARK].all()


def test_a_ghostlike_mark_within_a_ghost_is_its_core():
    assert found()


@pytest.mark.parametrize(
    "unlike",
    [
        {"depth": 230, "ghost_depth": 200},
        {"ghost_depth": 20},
        {"text": 0.3},
        {"bleed": 0.1},
        {"ghost_width": 22},
    ],
)
def test_what_may_be_ink_or_a_stain_or_lies_beside_the_ghost_is_no_core(unlike):
    assert not found(**unlike)
