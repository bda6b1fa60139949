"""What is compared between a release and today. It must run under both."""

import dataclasses
import hashlib
import inspect
import json
from importlib import import_module
from pathlib import Path
from typing import Literal, get_args, get_origin

import click
import numpy as np

import hsbleed
from hsbleed import cli, evaluation, simulation
from hsbleed.io.masks import read_markup, read_mask, read_protect

# Stands in the frozen files for the folder in which they were made.
ARCHIVE = "/archive"


def _public(methods, fills):
    things = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (hsbleed, evaluation, simulation)
        for name in module.__all__
    }
    for kind, table in ("method", methods), ("fill", fills):
        things |= {f"{kind} {name}": row.function for name, row in table.items()}
    return things | {f"command {name}": import_module(f"hsbleed.cli.{name}").command for name in cli.COMMANDS}


def _parameters(name, function):
    """Each with its place. Of a method or a fill, only the keywords are public."""
    every = enumerate(inspect.signature(function).parameters.values()) if inspect.isfunction(function) else ()
    return [
        (place, each)
        for place, each in every
        if each.kind is each.KEYWORD_ONLY or (each.kind is each.POSITIONAL_OR_KEYWORD and " " not in name)
    ]


def _words(name, thing):
    if dataclasses.is_dataclass(thing):
        return [field.name for field in dataclasses.fields(thing)]
    if thing is hsbleed.Label:
        return [f"{label.name}={label.value}" for label in thing]
    if isinstance(thing, click.Command):
        options = [each for each in thing.params if isinstance(each, click.Option)]
        return [word for each in options for word in each.opts + each.secondary_opts]
    return [
        each.name if each.kind is each.KEYWORD_ONLY else f"{place}={each.name}"
        for place, each in _parameters(name, thing)
    ]


def names(methods, fills):
    """Each public name with its parameters. A positional one is pinned to its place."""
    return {name: _words(name, thing) for name, thing in _public(methods, fills).items()}


def defaults(methods, fills):
    """Each default, and each value that a parameter with a fixed choice may take."""
    found = {}
    for name, thing in _public(methods, fills).items():
        words = []
        for _, each in _parameters(name, thing):
            if each.default is not each.empty:
                words.append(f"{each.name}={json.dumps(each.default, separators=(',', ':'))}")
            if get_origin(each.annotation) is Literal:
                words += [f"{each.name}~{choice}" for choice in get_args(each.annotation)]
        for each in (each.to_info_dict() for each in getattr(thing, "params", ())):
            if each["default"] is not None and each["default"] is not False:
                words.append(f"{each['opts'][-1]}={each['default']}")
            words += [f"{each['opts'][-1]}~{choice}" for choice in each["type"].get("choices", ())]
        found[name] = words
    # Only the default method may move on to a better fill.
    found["own fill"] = [f"{name}={row.fill}" for name, row in methods.items() if name != "auto"]
    return {name: words for name, words in found.items() if words}


def read_list(path):
    """Lines of ``name: word word``, as a set of pairs."""
    lines = (line.partition(":") for line in Path(path).read_text().splitlines())
    return pairs({name: words.split() for name, _, words in lines})


def pairs(listed):
    return {(name, word) for name, words in listed.items() for word in ["", *words]}


def _plain(value):
    if isinstance(value, bytes):
        return hashlib.sha256(value).hexdigest()
    if not isinstance(value, np.ndarray):
        return value.tolist() if isinstance(value, np.generic) else list(value)
    return value.tolist() if value.ndim < 2 else f"{value.dtype} {value.shape} {_plain(value.tobytes())}"


def _cube(cube):
    attrs = {key: value for key, value in cube.attrs.items() if key not in ("source", "files")}
    return {"values": cube.values, **attrs, **{name: coord.values for name, coord in cube.coords.items()}}


def _result(result):
    cubes = {name: _cube(getattr(result, name)) for name in ("restored", "original", "labels", "confidence")}
    return cubes | {"record": result.record, "verso": result.verso and _result(result.verso)}


def opened(name):
    """All that hsbleed finds in a stored file, with digests for its images."""
    if name.startswith("stored/result"):
        found = _result(hsbleed.open_result(name))
    elif name.endswith(".markup.png"):
        found = read_markup(name, hsbleed.open_cube(name.replace(".markup", "")))
    elif name.endswith(".protect.png"):
        found = read_protect(name, hsbleed.open_cube(name.replace(".protect", "")).shape[:2])
    elif name.endswith((".labels.png", ".text.png")):
        found = read_mask(name)
    else:
        found = _cube(hsbleed.open_cube(name))
    return json.loads(json.dumps(found, default=_plain))
