"""The text chunks of a PNG, in which it keeps rights, XMP, IPTC, and our own description and history."""

import json
import zlib
from contextlib import suppress
from typing import Any

import xarray as xr

from hsbleed.io.common.exif import Tags, carried, iptc_as_photoshop, iptc_in_photoshop, tags_in
from hsbleed.io.common.history import SOFTWARE
from hsbleed.io.common.metadata import bytes_in, description_of, present
from hsbleed.io.common.text import LONGEST_TEXT

TEXT_CHUNKS = (b"tEXt", b"zTXt", b"iTXt")
OUR_KEYWORD = "hsbleed"
_XMP, _HISTORY = "XML:com.adobe.xmp", "History"
# PNG has no chunk for IPTC, and had none for EXIF. ImageMagick's way is what other programs read.
_RAW = "Raw profile type "


def text_in(kind: bytes, data: bytes) -> dict[str, str]:
    """The keyword and the text of a chunk; empty if it is damaged."""
    keyword, _, text = data.partition(b"\0")
    with suppress(zlib.error, IndexError):
        is_packed = kind == b"zTXt" or (kind == b"iTXt" and text[0])
        text = text[2:].split(b"\0", 2)[2] if kind == b"iTXt" else text[kind == b"zTXt" :]
        text = zlib.decompressobj().decompress(text, LONGEST_TEXT) if is_packed else text
        return {keyword.decode("latin-1"): text.decode("utf-8" if kind == b"iTXt" else "latin-1", "replace")}
    return {}


def _raw_profile(texts: dict[str, str], *names: str) -> bytes:
    for name in names:
        with suppress(KeyError, IndexError, ValueError):
            return bytes.fromhex(texts[_RAW + name].split(None, 2)[2])
    return b""


def tags_and_attrs(texts: dict[str, str], exif: bytes) -> tuple[Tags, dict[str, Any]]:
    """The EXIF tags of a PNG, and the attributes for all that it says in text."""
    tags = tags_in(exif or _raw_profile(texts, "exif", "APP1"))
    xmp = texts.get(_XMP, "").encode() or _raw_profile(texts, "xmp")
    attrs: dict[str, Any] = carried(tags, xmp, iptc_in_photoshop(_raw_profile(texts, "iptc", "8bim")))
    others = {
        keyword: text
        for keyword, text in texts.items()
        if keyword not in (OUR_KEYWORD, _XMP, _HISTORY) and not keyword.startswith(_RAW)
        if not (keyword == "Software" and text.startswith("hsbleed"))
    }
    return tags, attrs | present(history=texts.get(_HISTORY), text_chunks=others and json.dumps(others))


def text_chunks(cube: xr.DataArray) -> list[tuple[bytes, bytes]]:
    """The chunks for all that a cube has to say in text."""
    texts = json.loads(cube.attrs.get("text_chunks", "{}"))
    if description := description_of(cube):
        texts[OUR_KEYWORD] = description
    if history := cube.attrs.get("history"):
        texts = {"Software": SOFTWARE} | texts | {_HISTORY: history}
    if xmp := bytes_in(cube, "xmp"):
        texts[_XMP] = xmp.decode(errors="replace")
    if iptc := bytes_in(cube, "iptc"):
        block = iptc_as_photoshop(iptc)
        texts[_RAW + "iptc"] = f"\niptc\n{len(block):8}\n" + block.hex("\n", -36) + "\n"
    return [
        (b"tEXt", keyword.encode("latin-1", "replace") + b"\0" + text.encode())
        if text.isascii() and keyword != _XMP
        else (b"iTXt", keyword.encode("latin-1", "replace") + b"\0" * 5 + text.encode(errors="replace"))
        for keyword, text in texts.items()
    ]
