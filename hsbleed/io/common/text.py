"""Text and lists of numbers, as any editor, spreadsheet or locale saves them."""

import codecs
import re
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from hsbleed.core.errors import InputError
from hsbleed.core.room import size_text
from hsbleed.io.common.faults import reading

# A header for the most bands allowed, with a dozen lists, stays well under this.
LONGEST_TEXT = 16 * 10**6

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1252", "latin-1", "cp932", "gbk", "cp950")
_NUMBER = re.compile(r"[-+]?((\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|nan|inf|infinity)", re.IGNORECASE | re.ASCII)
QUOTES = "\"'\u201c\u201d\u2018\u2019"


def read_text(path: Path) -> str:
    """A small text file in any common encoding, with plain line ends."""
    return decoded(read_small(path))


def read_small(path: Path) -> bytes:
    """The bytes of a header or a list."""
    with reading(path), path.open("rb") as file:
        data = file.read(LONGEST_TEXT + 1)
    if len(data) > LONGEST_TEXT:
        raise InputError(
            f"{path} is over {size_text(LONGEST_TEXT)}, too large for a header or list. Check it."
        )
    return data


def legacy_encoding(data: bytes) -> str | None:
    """For text that is not Unicode, a code page in which it is read and written back unchanged.

    Nothing says which code page is the right one. In those of East Asia a character may end in the byte of
    a brace, so one of them is taken where it alone leaves the braces paired.
    """
    if data.startswith((*_MARKS, codecs.BOM_UTF8)) or data[:8].count(0) == 4:
        return None
    fitting = {}
    for encoding in ("utf-8", *_CODE_PAGES):
        with suppress(UnicodeError):
            if (text := data.decode(encoding)).encode(encoding) == data:
                if encoding == "utf-8":
                    return None
                fitting[encoding] = text.count("{") == text.count("}")
    return next((name for name in fitting if fitting[name]), "cp1252" if "cp1252" in fitting else "latin-1")


def decoded(data: bytes) -> str:
    """Bytes as text, by their byte-order mark or else by what they can be."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if not encoding and data[:8].count(0) == 4:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding, "replace") if encoding else data.decode()
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode(legacy_encoding(data) or "cp1252", "replace")
    # Besides marks and line ends: padding and end-of-file signs from old programs.
    return re.sub("\r+\n?", "\n", re.sub("[\ufeff\u200b\0\x1a]", "", text))


def number(text: str) -> float | None:
    """One number, with a decimal point or a decimal comma; None if `text` is anything else."""
    text = text.strip().strip(QUOTES).strip().replace("\u2212", "-").replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) else None


def numbers(text: str, expected: int) -> list[float] | None:
    """The numbers of a list, however many there are; None if it holds anything else.

    A comma may be a separator or a decimal sign. The `expected` count helps to decide which.

    >>> numbers("{400, 410,}", 2), numbers("400,5, 410,5", 2), numbers("400,410,420,430", 2)
    ([400.0, 410.0], [400.5, 410.5], [400.0, 410.0, 420.0, 430.0])
    """
    text = re.sub(f"[{QUOTES}]", " ", text).strip().strip("{}[]()")
    words = [word for word in re.split(r"[,;\s]+", text) if word]
    plain = _all_numbers(words)
    if plain is None or "." in text or not re.search(r"\d,\d", text):
        return plain
    if len(plain) > 2 and _is_monotonic(plain):
        return plain
    spaced = _all_numbers([word.strip(",") for word in re.split(r"[;\s]+", text) if word.strip(",")])
    if spaced and (len(spaced) == expected or re.search(r"\d,\d+(, |;| )", text)):
        return spaced
    if len(words) == 2 * expected:
        paired = _all_numbers([".".join(pair) for pair in zip(words[::2], words[1::2], strict=True)])
        if paired and _is_monotonic(paired):
            return paired
    return plain


def _all_numbers(words: list[str]) -> list[float] | None:
    values = [value for value in map(number, words) if value is not None]
    return values if len(values) == len(words) else None


def _is_monotonic(values: list[float]) -> bool:
    return all(a <= b for a, b in pairwise(values)) or all(a >= b for a, b in pairwise(values))
