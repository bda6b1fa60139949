import pytest

from hsbleed.evaluation.orientation import Orientation, detect_orientation
from hsbleed.simulation import simulate_leaf


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("severity", [0.2, 0.9])
def test_registered_sides_are_known_either_way_round(mirrored, severity):
    recto, verso = simulate_leaf((130, 400), 2, severity=severity, misalignment=0, gray=True)
    given = verso.cube[:, ::-1] if mirrored else verso.cube
    assert detect_orientation(recto.cube, given) == Orientation(mirrored, verso_registered=True)


@pytest.mark.parametrize("mirrored", [False, True])
def test_sides_as_scanned_are_not_called_registered(small_leaf, mirrored):
    recto, verso = small_leaf
    given = verso.cube[:, ::-1] if mirrored else verso.cube
    assert detect_orientation(recto.cube, given) == Orientation(mirrored, verso_registered=False)
