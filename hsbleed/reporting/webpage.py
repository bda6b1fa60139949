"""Self-contained web pages, from the Jinja templates, CSS and scripts under ``templates/``."""

import base64
from typing import Any, Literal

import cv2
import jinja2
import numpy as np

from hsbleed.core.version import VERSION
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


def data_url(content: bytes, kind: str = "png") -> str:
    """Return the contents of an image file as a ``data:`` URL."""
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def picture_url(picture: np.ndarray, kind: Literal["jpeg", "png"] = "jpeg") -> str:
    """Return a uint8 gray, RGB or RGBA picture as a ``data:`` URL. Masks and transparency need PNG."""
    if picture.ndim == 3 and picture.shape[2] > 1:
        picture = cv2.cvtColor(picture, cv2.COLOR_RGB2BGR if picture.shape[2] == 3 else cv2.COLOR_RGBA2BGRA)
    options = [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY] if kind == "jpeg" else []
    return data_url(cv2.imencode(f".{kind}", picture, options)[1], kind)


def assemble(name: str, /, data: Any = None, **fields: Any) -> bytes:
    """Return the page NAME.html in UTF-8, with NAME.css, and NAME.js in which `data` is ``DATA``."""
    return fragment(name, data=json_ready(data), template=name, version=VERSION, **fields).encode()


def fragment(name: str, /, **fields: Any) -> str:
    """Return the template NAME.html as text, for example for a notebook."""
    # A file name that is not valid Unicode has surrogates, which UTF-8 cannot encode.
    return _TEMPLATES.get_template(f"{name}.html").render(fields).encode(errors="replace").decode()
