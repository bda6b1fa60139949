"""The one configuration of training. A TOML file may change any of its values."""

import tomllib
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from hsbleed.core.errors import InputError
from hsbleed.io.common.text import read_text

MIX = {
    # The kind of page. The kinds overlap.
    **{"real": 0.36, "two_sided": 0.27, "spectral": 0.25, "gray": 0.08, "mirrored": 0.01, "slanted": 0.1},
    **{"blank": 0.09, "margin": 0.25, "plain": 0.4},
    # Its bleed-through: real and made stronger, real and from another page, or none.
    **{"strengthened": 0.5, "lent": 0.07, "no_bleed_through": 0.18},
    **{"headline_behind": 0.16, "picture_behind": 0.13, "second_ink_behind": 0.12, "same_spectrum": 0.1},
    # Its content: the functions and the marks of `simulation.content`. Much pale and soft writing makes
    # the network too cautious.
    **{"faded": 0.24, "halo": 0.18, "headline": 0.12, "frame": 0.07, "picture": 0.13, "dot_screen": 0.07},
    **{"fore_edge": 0.08, "second_ink": 0.18, "cross_writing": 0.12, "pencil": 0.2, "numbers": 0.1},
    **{"stamp": 0.04, "ruling": 0.18, "ruling_along": 0.1, "spots": 0.26, "water_stain": 0.17, "wash": 0.15},
    **{"blotches": 0.09, "creases": 0.09, "binding": 0.09},
}
RANGES = {
    "seed": (0, 2**31),
    "max_steps": (1, 10**9),
    "learning_rate": (0, 0.1),
    "batch": (1, 1024),
    "page_uses": (1, 1000),
    "pool_pages": (1, 10**5),
    "validation_pages": (1, 10**4),
    "side_pixels": (10**5, 10**8),
    "kept_from_start": (0, 1),
}


@dataclass(frozen=True)
class Config:
    """How to train. docs/training.md explains each value."""

    seed: int = 0
    max_steps: int = 10**9
    learning_rate: float = 0.0008
    batch: int = 8
    page_uses: float = 5.0
    pool_pages: int = 300
    validation_pages: int = 60
    side_pixels: int = 4_000_000
    kept_from_start: float = 0.0
    held_out: list[str] = field(default_factory=list)
    clean: list[str] = field(default_factory=list)
    labels_only: list[str] = field(default_factory=list)
    mix: dict[str, float] = field(default_factory=MIX.copy)


def read_config(path: Path | None) -> Config:
    """Return the defaults, with the values of a TOML file in their place."""
    if path is None:
        return Config()
    try:
        given = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, OSError) as error:
        raise InputError(f"{path} cannot be read as TOML: {error}. Correct the file or its path.") from None
    _check(given, asdict(Config()), path)
    _check(given.get("mix", {}), MIX, path)
    return replace(Config(), **given | {"mix": MIX | given.get("mix", {})})


def _check(given: dict[str, Any], defaults: dict[str, Any], path: Path) -> None:
    for name, value in given.items():
        if name not in defaults:
            raise InputError(f"{path} has the unknown key {name!r}. Choose from: {', '.join(defaults)}.")
        kind, (least, most) = type(defaults[name]), RANGES.get(name, (0, 1))
        if kind is list:
            valid, wanted = (
                type(value) is list and all(type(each) is str for each in value),
                "a list of names",
            )
        elif kind is dict:
            valid, wanted = type(value) is dict, "a table"
        else:
            valid = type(value) in (int, kind) and least <= value <= most
            wanted = f"a {'whole ' * (kind is int)}number from {least} to {most}"
        if not valid:
            raise InputError(f"In {path}, {name} is {value!r:.40}. Give {wanted}.")
