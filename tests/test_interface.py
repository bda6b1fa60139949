"""Scripts depend on everything in interface.txt. Lines may grow and be added, but never shrink."""

import dataclasses
import inspect
from importlib import import_module
from pathlib import Path

import click

import hsbleed
from hsbleed import evaluation, simulation
from hsbleed.pipeline.methods import FILLS, METHODS
from hsbleed.pipeline.parameters import parameters_of

COMMANDS = ["restore", "batch", "mark", "info", "bands", "register", "score", "compare", "simulate"]


def words_of(thing):
    if dataclasses.is_dataclass(thing):
        return [field.name for field in dataclasses.fields(thing)]
    if thing is hsbleed.Label:
        return [f"{label.name}={label.value}" for label in thing]
    if not inspect.isfunction(thing):
        return []
    # A positional parameter is pinned to its place.
    return [
        f"{place}={each.name}" if each.kind is each.POSITIONAL_OR_KEYWORD else each.name
        for place, each in enumerate(inspect.signature(thing).parameters.values())
        if each.kind is not each.VAR_KEYWORD
    ]


def interface():
    found = {
        f"{module.__name__}.{name}": words_of(getattr(module, name))
        for module in (hsbleed, evaluation, simulation)
        for name in module.__all__
    }
    for kind, table in ("method", METHODS), ("fill", FILLS):
        found |= {f"{kind} {name}": list(parameters_of(row.function)) for name, row in table.items()}
    for name in COMMANDS:
        options = [
            each
            for each in import_module(f"hsbleed.cli.{name}").command.params
            if isinstance(each, click.Option)
        ]
        found[f"command {name}"] = [word for each in options for word in each.opts + each.secondary_opts]
    return found


def test_the_interface_is_as_pinned():
    lines = Path(__file__).with_name("interface.txt").read_text().splitlines()
    pinned = {name: set(words.split()) for name, words in (line.split(":") for line in lines)}
    assert {name: set(words) for name, words in interface().items()} == pinned
