"""The keyword parameters of methods and fills, read from their signatures and docstrings."""

import inspect
import math
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from numbers import Integral, Real
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from hsbleed.core.errors import InputError

_WORDS = {float: "a number", int: "a whole number", bool: "True or False", str: "text", Path: "a file's path"}


@dataclass(frozen=True)
class Parameter:
    """One keyword parameter of a stage. `kind` is its annotation, without ``| None``."""

    name: str
    kind: Any
    optional: bool
    default: Any
    description: str

    def checked(self, value: Any) -> Any:
        """Return `value` in this parameter's type. The JSON and NumPy forms of the type are accepted."""
        if value is None and self.optional:
            return None
        if self.name == "training" and isinstance(held := getattr(value, "record", value), Mapping):
            return _training_in(held)
        try:
            return _converted(value, self.kind)
        except (TypeError, OverflowError):
            raise InputError(f"{self.name} must be {_in_words(self.kind)}, not {value!r}.") from None


@cache
def parameters_of(function: Callable[..., Any]) -> dict[str, Parameter]:
    """Return a stage's keyword-only parameters, by name."""
    descriptions = _descriptions(inspect.getdoc(function) or "")
    found = {}
    for name, each in inspect.signature(function).parameters.items():
        if each.kind is not each.KEYWORD_ONLY:
            continue
        union = get_origin(each.annotation) in (Union, UnionType)
        kinds = get_args(each.annotation) if union else (each.annotation,)
        (kind,) = (kind for kind in kinds if kind is not NoneType)
        found[name] = Parameter(name, kind, NoneType in kinds, each.default, descriptions.get(name, ""))
    return found


def is_list(kind: Any) -> bool:
    """Whether an annotation is a tuple of any length, such as ``tuple[int, ...]``."""
    return get_args(kind)[1:] == (...,)


def json_ready(value: Any) -> Any:
    """Return `value` in the types of JSON. A number that is not finite becomes None."""
    if isinstance(value, Mapping):
        return {str(key): json_ready(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(each) for each in value]
    if hasattr(value, "tolist"):
        return json_ready(value.tolist())
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _training_in(held: Mapping[str, Any]) -> Any:
    """Return the training that `held` is, or that the record `held` contains. The new record stores it."""
    findings = held.get("findings", {"training": held})
    if not isinstance(findings, Mapping) or "training" not in findings:
        raise InputError("training is a result that learned nothing. Give one of dual-mrf or single-mrf.")
    return json_ready(findings["training"])


def _converted(value: Any, kind: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    choices, number = get_args(kind), isinstance(value, Real) and not isinstance(value, bool)
    if get_origin(kind) is Literal and value in choices:
        return value
    if is_list(kind):
        items = value if isinstance(value, list | tuple) else [value]
        return tuple(_converted(item, choices[0]) for item in items)
    if get_origin(kind) is tuple and isinstance(value, list | tuple) and len(value) == len(choices):
        return tuple(map(_converted, value, choices))
    if (
        (kind is float and number and math.isfinite(value))
        or (kind is int and number and isinstance(value, Integral))
        or (kind in (bool, str) and isinstance(value, kind))
        or (kind is Path and isinstance(value, str | os.PathLike))
    ):
        return kind(value)
    raise TypeError


def _in_words(kind: Any) -> str:
    if get_origin(kind) is Literal:
        return "one of " + ", ".join(map(repr, get_args(kind)))
    if is_list(kind):
        return f"a list, in which each item is {_in_words(get_args(kind)[0])}"
    return f"{len(get_args(kind))} numbers" if get_origin(kind) is tuple else _WORDS[kind]


def _descriptions(docstring: str) -> dict[str, str]:
    """The entries of a NumPy-style Parameters section. One entry may describe several names."""
    section = re.search(r"^Parameters\n-+\n(.*?)(?=^\w[\w ]*\n-{3,}|\Z)", docstring, re.MULTILINE | re.DOTALL)
    entries = re.findall(r"^(\w[\w, ]*).*\n((?:[ ]+.*\n?|\n)+)", section[1] if section else "", re.MULTILINE)
    return {
        name.strip(): " ".join(text.replace("`", "").split())
        for names, text in entries
        for name in names.split(",")
    }
