"""The ways in which a side's planes are held and summed up."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hsbleed
from hsbleed.core import room
from hsbleed.core.densities import GAP, STEP, Densities
from hsbleed.simulation import simulate_leaf


@given(st.lists(st.floats(-7.5, 7.5, width=32), min_size=1))
def test_densities_come_back_within_half_a_step(values):
    values = np.array([values], "f4")
    assert np.abs(Densities.of(values)[...] - values).max() <= STEP / 2


def test_a_density_beyond_the_range_neither_wraps_around_nor_becomes_a_gap():
    held = Densities.of(np.array([[100, -100, 1]], "f4"))
    held.steps[0, 2] = GAP
    assert held[0] == pytest.approx([8, -8, np.nan], abs=0.001, nan_ok=True)


def test_a_leaf_whose_planes_lie_in_files_gives_the_same_result(monkeypatch):
    sides = [np.pad(side.cube, ((20, 20), (20, 20), (0, 0))) for side in simulate_leaf((200, 260), dpi=400)]
    in_memory = hsbleed.restore(*sides)
    monkeypatch.setattr(room, "LARGEST_PLANE_IN_MEMORY", 10_000)
    assert isinstance(room.new_plane((200, 200), "u1").base, np.memmap)
    in_files = hsbleed.restore(*sides)
    assert in_files.record == in_memory.record
    assert in_files.restored.identical(in_memory.restored)
    assert in_files.confidence.identical(in_memory.confidence)


def test_a_plane_that_no_disk_can_hold_is_refused(refused):
    with refused("So large a page", "of temporary space", "TMPDIR"):
        room.new_plane((10**9, 10**9), "u1")
