"""The one configuration of training. A TOML file may change any of its values."""

import tomllib
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from hsbleed.core.errors import InputError
from hsbleed.io.common.text import read_text

MIX = {
    # The kind of page. The kinds overlap.
    **{"real": 0.44, "two_sided": 0.3, "spectral": 0.3, "gray": 0.08, "mirrored": 0.015, "slanted": 0.11},
    **{"blank": 0.06, "margin": 0.25, "plain": 0.4},
    # Its bleed-through: real and made stronger, real and from another page, or none.
    **{"strengthened": 0.45, "lent": 0.1, "no_bleed_through": 0.16},
    **{"headline_behind": 0.2, "picture_behind": 0.15, "second_ink_behind": 0.12},
    # Its content: the functions and the marks of `simulation.content`.
    **{"faded": 0.25, "halo": 0.2, "headline": 0.15, "frame": 0.1, "picture": 0.15, "dot_screen": 0.08},
    **{"fore_edge": 0.1, "second_ink": 0.26, "cross_writing": 0.1, "pencil": 0.2, "numbers": 0.12},
    **{"stamp": 0.05, "ruling": 0.2, "ruling_along": 0.12, "spots": 0.3, "water_stain": 0.2, "wash": 0.18},
    **{"blotches": 0.13, "creases": 0.12, "binding": 0.12, "same_spectrum": 0.17},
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
