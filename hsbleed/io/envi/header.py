"""The syntax of ENVI headers, as loosely as rigs and editors write it."""

import re
from dataclasses import dataclass
from pathlib import Path

from hsbleed.core.errors import InputError
from hsbleed.io.text import QUOTES, number, numbers, read_text

_OPENS_FIELD = re.compile(r"(?m)^[^=\n{}]*=[ \t]*\{")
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

    def __init__(self, text: str, origin: object) -> None:
        self.origin = origin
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

    def words(self, name: str, expected: int) -> list[str]:
        """The items of a list. Commas between digits part items only if that gives as many as expected."""
        items = re.findall(r'"[^"]*"|[^,\s][^,]*', self.text(name))
        if len(items) != expected:
            items = [item for item in re.split(r"(?<!\d),|,(?!\d)", self.text(name)) if item.strip()]
        return [" ".join(item.split()).strip(QUOTES) for item in items]

    def drop(self, *names: str) -> None:
        """Forget fields, so that what is left in the end is what has to pass through."""
        self.fields = [field for field in self.fields if field.name not in names]

    def __str__(self) -> str:
        return "".join(f"{f.key}\n" if f.value is None else f"{f.key} = {f.value}\n" for f in self.fields)


def read_header(path: Path) -> Header:
    """Read the header at `path`, and refuse one of another format."""
    text = read_text(path)
    if not text.strip():
        raise InputError(f"{path} is empty. Copy the header again.")
    text, signed = re.subn(r"(?i)\A((?:[ \t]*(?:[;#].*)?\n)*)[ \t]*ENVI\b[ \t]*", r"\1", text)
    if not signed and not all(re.search(rf"(?im)^[ \t]*{name}[ \t]*=", text) for name in _SIZES):
        kind = "an ESRI header, not" if re.search(r"(?im)^[ \t]*nrows\s", text) else "not"
        raise InputError(
            f'{path} is {kind} an ENVI header, which begins with the word "ENVI". Export the cube as ENVI.'
        )
    return Header(text, path)


def _bare(value: str) -> str:
    if value.startswith("{"):
        value = re.sub(r"(?m)^[ \t]*(;[ \t]*[^\d\s]|#).*$", "", value[1:-1])
    return value.strip()


def _fields(text: str, origin: object) -> list[Field]:
    fields, start = [], 0
    while start < len(text):
        end = text.find("\n", start)
        end = len(text) if end < 0 else end
        key, equals, value = (part.strip() for part in text[start:end].partition("="))
        if not equals or key.startswith((";", "#")):
            if line := text[start:end].strip():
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
