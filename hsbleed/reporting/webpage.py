"""Self-contained web pages, assembled from the HTML, CSS and script under ``templates/``.

A template holds fields, written ``{{name}}``. Whatever fills one is escaped, unless it is `Html`.
``{{head}}`` takes NAME.css, and ``{{script}}`` takes NAME.js with the constant ``DATA`` before it.
"""

import base64
import html
import json
import re
from collections.abc import Iterable
from importlib import resources
from typing import Any, Literal

import cv2
import numpy as np

from hsbleed.pipeline.parameters import json_ready

JPEG_QUALITY = 88
# The browser then keeps a page from reaching the network, whatever gets into it.
_POLICY = (
    "default-src 'none'; img-src 'self' file: data: blob:; "
    "style-src 'unsafe-inline'; script-src 'unsafe-inline'"
)


class Html(str):
    """Text that is HTML already, and is not escaped again."""

    __slots__ = ()


def escaped(content: Any) -> Html:
    """Text as HTML. `Html` stays as it is, None is nothing, and the items of a list are joined."""
    if isinstance(content, Html):
        return content
    if isinstance(content, list | tuple):
        return Html("".join(map(escaped, content)))
    # A file name that is not valid Unicode holds surrogates, which no page can.
    return Html("" if content is None else html.escape(str(content).encode(errors="replace").decode()))


def element(tag: str, *content: Any, **attributes: Any) -> Html:
    """One element, with its content and attributes escaped. Write ``class_`` and ``data_name``.

    >>> print(element("td", "a<b", class_='"'))
    <td class="&quot;">a&lt;b</td>
    """
    pairs = "".join(
        f' {name.rstrip("_").replace("_", "-")}="{escaped(str(value))}"'
        for name, value in attributes.items()
        if value is not None
    )
    return Html(f"<{tag}{pairs}>" + ("" if tag in ("img", "br", "input") else f"{escaped(content)}</{tag}>"))


def table(header: Iterable[Any], rows: Iterable[Iterable[Any]], **attributes: Any) -> Html:
    """A table with one row of headings."""
    head = element("tr", [element("th", cell) for cell in header])
    body = [element("tr", [element("td", cell) for cell in row]) for row in rows]
    return element("table", element("thead", head), element("tbody", body), **attributes)


def picture_url(picture: np.ndarray, kind: Literal["jpeg", "png"] = "jpeg") -> str:
    """A uint8 gray, RGB or RGBA picture as a ``data:`` URL. Masks and transparency need PNG."""
    if picture.ndim == 3 and picture.shape[2] > 1:
        picture = cv2.cvtColor(picture, cv2.COLOR_RGB2BGR if picture.shape[2] == 3 else cv2.COLOR_RGBA2BGRA)
    _, encoded = cv2.imencode(
        f".{kind}", picture, [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY] * (kind == "jpeg")
    )
    return f"data:image/{kind};base64,{base64.b64encode(encoded).decode()}"


def assemble(name: str, /, data: Any = None, **fields: Any) -> bytes:
    """The page NAME.html in UTF-8, with its fields filled and `data` handed to its script."""
    folder = resources.files("hsbleed.reporting") / "templates"
    page, style, script = (
        file.read_text("utf-8") if file.is_file() else ""
        for file in (folder / f"{name}.{kind}" for kind in ("html", "css", "js"))
    )
    # Without "<", no text can close the script that it stands in.
    constant = json.dumps(json_ready(data)).replace("<", "\\u003c")
    fields["head"] = Html(
        '<meta charset="utf-8">\n<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n<style>\n{style}</style>'
    )
    fields["script"] = Html(f'<script>\n"use strict";\nconst DATA = {constant};\n{script}</script>')
    return re.sub(r"\{\{\s*(\w+)\s*\}\}", lambda field: escaped(fields[field[1]]), page).encode()
