"""Scripts depend on the names and defaults of each release. Today may add to them, and never take away."""

import pkgutil
from pathlib import Path

from snapshot import defaults, names, pairs, read_list

import hsbleed
from hsbleed.pipeline.methods import FILLS, METHODS


def test_todays_names_are_as_listed():
    assert pairs(names(METHODS, FILLS)) == read_list(Path(__file__).parents[1] / "interface.txt")


def test_no_released_name_is_gone(release):
    assert read_list(release / "interface.txt") - pairs(names(METHODS, FILLS)) == set()


def test_no_released_default_or_choice_has_changed(release):
    # None now means what False did: red and green together teach. A stored record is tested for that.
    renamed = {("method auto", "teach=false")}
    assert read_list(release / "defaults.txt") - pairs(defaults(METHODS, FILLS)) - renamed == set()


def test_no_public_name_is_also_a_module():
    assert not set(hsbleed.__all__) & {module.name for module in pkgutil.iter_modules(hsbleed.__path__)}
