"""A rectangle of a page, given as image editors give it: x, y, width and height, in pixels from 0."""

from numbers import Integral
from typing import Any

import xarray as xr

from hsbleed.core.cube import name_of
from hsbleed.core.errors import InputError
from hsbleed.core.tiles import Window


def window_of(region: Any, shape: tuple[int, ...], name: str, role: str = "region") -> Window:
    """The rows and columns of four numbers, or of text such as ``"10,20,300,200"``, in the image `name`.

    >>> window_of("1,2,3,4", (9, 9), "page.png")
    (slice(2, 6, None), slice(1, 4, None))
    """
    x, y, width, height = _numbers_of(region, role)
    if not (0 <= x < x + width <= shape[1] and 0 <= y < y + height <= shape[0]):
        raise InputError(
            f"The {role} {x},{y},{width},{height} does not lie within {name}, which is {shape[1]} pixels "
            f"wide and {shape[0]} high. Give X,Y,WIDTH,HEIGHT, counted from 0 at the top left."
        )
    return slice(y, y + height), slice(x, x + width)


def _numbers_of(region: Any, role: str) -> list[int]:
    try:
        numbers = list(map(int, region.split(","))) if isinstance(region, str) else list(region)
    except (TypeError, ValueError):
        numbers = []
    if len(numbers) != 4 or not all(isinstance(number, Integral) for number in numbers):
        raise InputError(
            f"The {role} {region!r} is not a rectangle: give X,Y,WIDTH,HEIGHT in pixels, as 0,0,600,400."
        )
    return list(map(int, numbers))


def as_region(window: Window) -> list[int]:
    """The x, y, width and height of a `window`."""
    rows, columns = window
    return [columns.start, rows.start, columns.stop - columns.start, rows.stop - rows.start]


def cropped(cube: xr.DataArray, region: Any) -> xr.DataArray:
    """A `region` of a cube. It remembers its place, so that masks made on the whole page still fit."""
    window = window_of(region, cube.shape, name_of(cube))
    return cube[window].assign_attrs(region=as_region(window), whole_shape=list(cube.shape[:2]))


def has_size_of(cube: xr.DataArray, region: Any) -> bool:
    """Whether a cube is just as large as a `region`, as the result of restoring that region is."""
    *_, width, height = _numbers_of(region, "region")
    return cube.shape[:2] == (height, width)


def placed_in(whole: xr.DataArray, part: xr.DataArray, region: Any) -> xr.DataArray:
    """`part`, as if it had been `cropped` to that `region` from an image as large as `whole`."""
    place = cropped(whole, region).attrs
    return part.assign_attrs(region=place["region"], whole_shape=place["whole_shape"])


def cropped_behind(verso: xr.DataArray, recto: xr.DataArray, mirrored: bool) -> xr.DataArray:
    """The part of a whole `verso` that lies behind a cropped `recto`, if both were framed alike."""
    if (place := place_of(recto)) is None:
        return verso
    spans = []
    for span, whole, size in zip(*place, verso.shape[:2], strict=True):
        spans.append(slice(span.start * size // whole, -(-span.stop * size // whole)))
    if not mirrored:
        spans[1] = slice(verso.shape[1] - spans[1].stop, verso.shape[1] - spans[1].start)
    return cropped(verso, as_region((spans[0], spans[1])))


def place_of(cube: xr.DataArray) -> tuple[Window, tuple[int, ...]] | None:
    """Where a cube was `cropped` from, and the shape of that page. None if it was not, or was cut again."""
    if not {"region", "whole_shape"} <= set(cube.attrs):
        return None
    x, y, width, height = cube.attrs["region"]
    window = slice(y, y + height), slice(x, x + width)
    return (window, tuple(cube.attrs["whole_shape"])) if (height, width) == cube.shape[:2] else None
