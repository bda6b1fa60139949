"""Masks, markup and pictures."""

import os

import numpy as np
from PIL import Image

from hsbleed.io.atomic import replacing
from hsbleed.labels import UNMARKED, Label


def read_markup(source, cube) -> np.ndarray:
    """A `Label` under each stroke and `UNMARKED` elsewhere, as ``(y, x)`` uint8."""
    layer = np.array(Image.open(source).convert("RGBA")) if isinstance(source, str | os.PathLike) else source
    if layer.ndim == 2:
        return np.asarray(layer, "u1")
    colour = layer[..., :3].astype(int)
    ordered = np.sort(colour)
    drawn = (ordered[..., 2] - ordered[..., 1] > 100) & (layer[..., 3:] > 127).all(axis=2)
    labels = np.array([Label.TEXT, Label.BLEED, Label.PAPER], "u1")
    return np.where(drawn, labels[colour.argmax(axis=2)], UNMARKED).astype("u1")


def read_mask(source, shape=None) -> np.ndarray:
    """True where there is text: black in a file, ``Label.TEXT`` in a label map."""
    if not isinstance(source, str | os.PathLike):
        return np.asarray(source) == Label.TEXT
    with Image.open(source) as image:
        if image.mode == "P" and len(image.getpalette()) == 9:
            return np.array(image) == Label.TEXT
        return np.array(image.convert("L")) < 128


def read_protect(source, shape) -> np.ndarray:
    """True where nothing may change."""
    return read_mask(source, shape)


def write_labels(path, labels) -> None:
    """Write a palette PNG whose indices are the labels, whatever the suffix of `path`."""
    image = Image.fromarray(np.asarray(labels, "u1"))
    image.putpalette([255, 255, 255, 0, 0, 0, 0, 158, 115])
    with replacing(path) as draft:
        image.save(draft, "PNG", compress_level=1)


def write_picture(path, picture) -> None:
    """Write a uint8 gray or RGB array as a PNG, whatever the suffix of `path`."""
    with replacing(path) as draft:
        Image.fromarray(np.asarray(picture)).save(draft, "PNG", compress_level=1)
