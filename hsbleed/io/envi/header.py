"""The syntax of ENVI headers, as loosely as rigs and editors write it."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import name_of
from hsbleed.core.errors import InputError
from hsbleed.io.common.text import QUOTES, decoded, legacy_encoding, number, numbers, read_small

_OPENS_FIELD = re.compile(r"(?m)^[^=\n{}]*=[ \t]*\{")
# Not all white space: in a code page that was guessed, the rest may be half of a character.
_BLANK = " \t\n"
_SIZES = ("samples", "lines", "bands")


@dataclass(frozen=True)
class Field:
    """One ``key = value`` as it was spelt. A comment or a stray line is a key with no value."""

    key: str
    value: str | None = None

    @property
    def name(self) -> str:
        """The key in its standard spelling."""
        return "" if self.value is None else " ".join(self.key.lower().replace("_", " ").split())


class Header:
    """The fields of a header, looked up by their standard names."""

    def __init__(self, text: str, origin: object, encoding: str | None = None) -> None:
        self.origin, self.encoding = origin, encoding
        self.fields = _fields(text, origin)

    def __contains__(self, name: str) -> bool:
        return bool(self.text(name))

    def text(self, name: str) -> str:
        """A value without its braces and comments; empty if there is none."""
        values = {_bare(field.value or "") for field in self.fields if field.name == name} - {""}
        if len({" ".join(value.lower().split()) for value in values}) > 1:
            raise InputError(
                f'{self.origin} gives "{name}" twice, with different values. Delete the wrong one.'
            )
        return min(values, default="")

    def word(self, name: str) -> str:
        """A single value, without quotes or a comma after it."""
        return re.split("[;#]", self.text(name))[0].strip(" \t\n," + QUOTES)

    def whole_number(self, name: str, default: int | None = None) -> int:
        """A size, an offset or a code."""
        word = self.word(name)
        if not word and default is not None:
            return default
        if not word:
            raise InputError(f'{self.origin} does not give "{name}". Add the line "{name} = ..." to it.')
        # "1.000" is a thousand in half of Europe.
        value = None if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", word) else number(word)
        if value is None or not 0 <= value < 2**53 or value % 1:
            raise InputError(f'{self.origin} says "{name} = {word[:40]}". Write a plain whole number there.')
        return int(value)

    def numbers(self, name: str, expected: int) -> list[float] | None:
        """A list of numbers of any length; None if it holds anything else."""
        return numbers(self.text(name), expected)

    def items(self, name: str, expected: int) -> list[str]:
        """The items of a list as they were spelt.

        Commas between digits stand within items, and items begin like comments, if that gives as many as
        expected.
        """
        with_comments = next((field.value or "" for field in self.fields if field.name == name), "")
        readings = []
        for text in self.text(name), with_comments.strip("{}"):
            readings.append(re.findall(r'"[^"]*"|[^, \t\n][^,]*', text))
            readings.append([item for item in re.split(r"(?<!\d),|,(?!\d)", text) if item.strip()])
        found = next((items for items in readings if len(items) == expected), readings[1])
        return [item.strip(_BLANK) for item in found]

    def words(self, name: str, expected: int) -> list[str]:
        """The items of a list, each on one line and without quotes."""
        return [" ".join(item.split()).strip(QUOTES) for item in self.items(name, expected)]

    def drop(self, *names: str) -> None:
        """Remove fields that have been read. Those that remain are copied to the output."""
        self.fields = [field for field in self.fields if field.name not in names]

    def replace(self, name: str, value: str) -> None:
        """Give a field another value, in its place and under its spelling."""
        self.fields = [Field(field.key, value) if field.name == name else field for field in self.fields]

    def encoded(self, encoding: str) -> bytes:
        """The header as a file. A line that `encoding` cannot hold is in UTF-8."""
        lines = []
        for line in f"ENVI\n{self}".split("\n"):
            try:
                lines.append(line.encode(encoding))
            except UnicodeEncodeError:
                lines.append(line.encode(errors="replace"))
        return b"\n".join(lines)

    def __str__(self) -> str:
        return "".join(f"{f.key}\n" if f.value is None else f"{f.key} = {f.value}\n" for f in self.fields)


def header_of(cube: xr.DataArray) -> Header:
    """The fields that a cube keeps from its ENVI header; none if it came from another format."""
    return Header(cube.attrs.get("envi_header", ""), f"the header of {name_of(cube)}")


def read_header(path: Path) -> Header:
    """Read the header at `path`, and refuse one of another format."""
    text = decoded(data := read_small(path))
    if not text.strip():
        raise InputError(f"{path} is empty. Copy the header again.")
    text, signed = re.subn(r"(?i)\A((?:[ \t]*(?:[;#].*)?\n)*)[ \t]*ENVI\b[ \t]*", r"\1", text)
    if not signed and not all(re.search(rf"(?im)^[ \t]*{name}[ \t]*=", text) for name in _SIZES):
        kind = "an ESRI header, not" if re.search(r"(?im)^[ \t]*nrows\s", text) else "not"
        raise InputError(
            f'{path} is {kind} an ENVI header, which begins with the word "ENVI". Export the cube as ENVI.'
        )
    return Header(text, path, legacy_encoding(data))


def spelt(value: Any) -> str:
    """A number, a name or an array of either as a field's value. No name can end its list."""
    if isinstance(value, np.ndarray) and value.ndim:
        text = ""
        for place, item in enumerate(map(spelt, value.tolist())):
            # GDAL gives up on very long lines, and a line that begins like a comment is one.
            breaks = place % 8 == 0 and not item.startswith((";", "#"))
            text += ("" if not place else ",\n " if breaks else ", ") + item
        return "{" + text + "}"
    if isinstance(value, str):
        return " ".join(re.sub('[{},"]', " ", value).split()) or "-"
    return str(int(value)) if float(value).is_integer() and abs(value) < 1e20 else repr(float(value))


def _bare(value: str) -> str:
    if value.startswith("{"):
        value = re.sub(r"(?m)^[ \t]*(;[ \t]*[^\d\s]|#).*$", "", value[1:-1])
    return value.strip(_BLANK)


def _fields(text: str, origin: object) -> list[Field]:
    fields, start = [], 0
    while start < len(text):
        end = text.find("\n", start)
        end = len(text) if end < 0 else end
        key, equals, value = (part.strip(_BLANK) for part in text[start:end].partition("="))
        if not equals or key.startswith((";", "#")):
            if line := text[start:end].strip(_BLANK):
                fields.append(Field(line))
        elif opening := re.compile(r"\s*\{").match(text, text.index("=", start) + 1):
            closing = _closing_brace(text, opening.end(), key, origin)
            fields.append(Field(key, text[opening.end() - 1 : closing + 1]))
            end = closing
        else:
            fields.append(Field(key, value))
        start = end + 1
    return fields


def _closing_brace(text: str, start: int, key: str, origin: object) -> int:
    depth = 1
    for brace in re.compile("[{}]").finditer(text, start):
        depth += 1 if brace[0] == "{" else -1
        if depth == 0:
            return brace.start()
    # A lone "{" in free text is harmless, but a value that runs into the next list has lost its end.
    first = text.find("}", start)
    if first < 0 or _OPENS_FIELD.search(text, start, first):
        raise InputError(
            f'In {origin}, the "{{" after "{key[:40]}" is never closed. The header may be cut short: '
            'copy it again, or add the "}".'
        )
    return first
