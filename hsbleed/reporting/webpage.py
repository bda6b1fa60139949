"""Self-contained web pages, from the Jinja templates, CSS and scripts under ``templates/``."""

import base64
from importlib import resources
from typing import Any, Literal

import cv2
import jinja2
import numpy as np

from hsbleed.pipeline.parameters import json_ready

JPEG_QUALITY = 88

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("hsbleed.reporting"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.policies["json.dumps_kwargs"] = {"sort_keys": False}  # Menus list things in the order given.


def picture_url(picture: np.ndarray, kind: Literal["jpeg", "png"] = "jpeg") -> str:
    """A uint8 gray, RGB or RGBA picture as a ``data:`` URL. Masks and transparency need PNG."""
    if picture.ndim == 3 and picture.shape[2] > 1:
        picture = cv2.cvtColor(picture, cv2.COLOR_RGB2BGR if picture.shape[2] == 3 else cv2.COLOR_RGBA2BGRA)
    _, encoded = cv2.imencode(
        f".{kind}", picture, [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY] * (kind == "jpeg")
    )
    return f"data:image/{kind};base64,{base64.b64encode(encoded).decode()}"


def assemble(name: str, /, data: Any = None, **fields: Any) -> bytes:
    """The page NAME.html in UTF-8, with NAME.css, and NAME.js in which `data` is the constant ``DATA``."""
    folder = resources.files("hsbleed.reporting") / "templates"
    style, script = (
        file.read_text("utf-8") if file.is_file() else ""
        for file in (folder / f"{name}.css", folder / f"{name}.js")
    )
    page = _TEMPLATES.get_template(f"{name}.html")
    # A file name that is not valid Unicode holds surrogates, which no page can.
    return page.render(fields, style=style, script=script, data=json_ready(data)).encode(errors="replace")


def fragment(name: str, /, **fields: Any) -> str:
    """The template NAME.html alone, to stand in somebody else's page."""
    return _TEMPLATES.get_template(f"{name}.html").render(fields).encode(errors="replace").decode()
