import json
from pathlib import Path
from typing import Literal

import click
import numpy as np
import pytest

from hsbleed import InputError
from hsbleed.cli.stage_flags import _flag
from hsbleed.pipeline.parameters import json_ready, parameters_of


def stage(
    side,
    *,
    level: float = 1,
    window: int | None = None,
    interval: tuple[float, float] | None = None,
    kind: Literal["a", "b"] | None = None,
    strict: bool = False,
    inks: tuple[int, ...] | None = None,
    training: Path | None = None,
):
    """Do something.

    Parameters
    ----------
    level, window
        How much, over
        two `lines`.
    kind : str
        Which.

    Returns
    -------
    strict
        Not a parameter.
    """


def test_descriptions_come_from_the_parameters_section_alone():
    found = {name: each.description for name, each in parameters_of(stage).items() if each.description}
    assert found == {
        "level": "How much, over two lines.",
        "window": "How much, over two lines.",
        "kind": "Which.",
    }


@pytest.mark.parametrize(
    ("name", "given", "taken"),
    [
        ("level", 2, 2.0),
        ("level", np.float32(0.5), 0.5),
        ("window", np.int64(3), 3),
        ("window", None, None),
        ("interval", [0, 1], (0.0, 1.0)),
        ("interval", np.array([0.25, 0.5]), (0.25, 0.5)),
        ("inks", [2, np.int64(3), 5], (2, 3, 5)),
        ("inks", 2, (2,)),
        ("strict", np.True_, True),
        ("training", "a.json", Path("a.json")),
    ],
)
def test_values_from_json_and_numpy_are_taken(name, given, taken):
    value = parameters_of(stage)[name].checked(given)
    assert (value, type(value)) == (taken, type(taken))


@pytest.mark.parametrize(
    ("name", "given"),
    [
        *(("level", value) for value in ("1", None, True, float("nan"), float("inf"), 10**400)),
        ("window", 2.5),
        ("interval", (1,)),
        ("interval", ("a", "b")),
        ("inks", (1, 2.5)),
        ("inks", "2,3"),
        ("kind", "c"),
        ("strict", 1),
        ("training", 3),
    ],
)
def test_a_value_of_the_wrong_type_is_refused_by_name(name, given):
    with pytest.raises(InputError, match=f"{name} must be"):
        parameters_of(stage)[name].checked(given)


def test_json_ready_leaves_only_what_json_has():
    value = {1: (np.float32("nan"), np.arange(2), Path("a"), np.True_)}
    assert json.dumps(json_ready(value), allow_nan=False) == '{"1": [null, [0, 1], "a", true]}'


def test_a_list_is_one_flag_with_commas():
    flag = _flag(parameters_of(stage)["inks"])
    assert flag.type.convert("2, 3", flag, None) == (2, 3)
    with pytest.raises(click.BadParameter, match="'x' is not a valid integer"):
        flag.type.convert("2,x", flag, None)
