"""An image whose size is known and whose pixels are yet to be decoded, and cubes made of such."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import as_stored
from hsbleed.core.errors import InputError
from hsbleed.core.room import MOST_BYTES_IN_MEMORY, byte_count, room_for
from hsbleed.core.tiles import in_parallel, lazy_values
from hsbleed.io.common.faults import Stamp, damaged, reading, warn
from hsbleed.io.common.limits import check_size
from hsbleed.io.common.metadata import assembled, described

# What makes stored values upright: whether to swap rows and columns, and then the steps down and across.
Turn = tuple[bool, int, int]
UPRIGHT = (False, 1, 1)


def turn_of(orientation: object) -> Turn:
    """Return the turn for an EXIF or TIFF orientation. Any value other than 2 to 8 means upright."""
    down = -1 if orientation in (3, 4, 7, 8) else 1
    across = -1 if orientation in (2, 3, 6, 7) else 1
    return orientation in (5, 6, 7, 8), down, across


@dataclass
class Picture:
    """One image of a file. `decode` gives ``(y, x, channel)`` as stored, with any alpha last."""

    path: Path
    stored_size: tuple[int, int]
    dtype: np.dtype
    decode: Callable[[], np.ndarray]
    attrs: dict[str, Any] = field(default_factory=dict)
    turn: Turn = UPRIGHT
    # None: by the count of channels, as in every format but TIFF.
    has_alpha: bool | None = None
    description: str = ""

    def __post_init__(self) -> None:
        check_size(self.path, (*self.stored_size, 1), self.dtype)
        self._stamp = Stamp(self.path)

    @property
    def upright_attrs(self) -> dict[str, Any]:
        """`attrs`, whose resolution is along the stored axes, for the upright image."""
        is_turned = self.turn[0] and "dpi" in self.attrs
        return self.attrs | ({"dpi": self.attrs["dpi"][::-1]} if is_turned else {})

    @property
    def size(self) -> tuple[int, ...]:
        """Height and width when upright."""
        return self.stored_size[::-1] if self.turn[0] else self.stored_size

    def pixels(self) -> tuple[np.ndarray, np.ndarray | None]:
        """The upright values as ``(y, x, band)``, and the alpha if there is one."""
        with reading(self.path):
            self._stamp.check()
            values = np.atleast_3d(self.decode())
        if values.shape[:2] != self.stored_size:
            raise damaged(self.path, "its pixels do not match its stated size")
        swap, down, across = self.turn
        values = (values.swapaxes(0, 1) if swap else values)[::down, ::across]
        values = values.astype(self.dtype, copy=False)
        if values.shape[2] in (2, 4) if self.has_alpha is None else self.has_alpha:
            return np.ascontiguousarray(values[..., :-1]), values[..., -1].copy()
        return values if self.turn == UPRIGHT else np.ascontiguousarray(values), None

    def cube(self) -> xr.DataArray:
        """The decoded image."""
        values, alpha = self.pixels()
        cube = described(assembled(values, {}, self.upright_attrs), self.description, self.path)
        return cube if alpha is None else cube.assign_coords(alpha=(("y", "x"), alpha))


def deferred(make: Callable[[], np.ndarray], shape: tuple[int, ...], dtype: np.dtype) -> Any:
    """Values that have to be decoded whole: at once if that is quick, else when they are first read."""
    if byte_count(shape, dtype) <= MOST_BYTES_IN_MEMORY:
        return make()
    lock, made = threading.Lock(), list[np.ndarray]()

    def read(*block: slice) -> np.ndarray:
        with lock:
            if not made:
                made.append(make())
        return made[0][block]

    return lazy_values(read, shape, dtype)


def stacked(pictures: Sequence[Picture], name: Path) -> Any:
    """The values of a cube that has one picture a band."""
    first = pictures[0]
    if odd := next((picture for picture in pictures if picture.size != first.size), None):
        raise InputError(
            f"The bands in {name} differ in size: {first.path.name} is {size_of(first.size)} and "
            f"{odd.path.name} is {size_of(odd.size)}. Move away what is not a band of this page."
        )
    types = {picture.dtype.name for picture in pictures}
    if types == {"uint8", "uint16"}:
        warn(f"{name} mixes 8-bit and 16-bit bands. The 8-bit ones were scaled to 16 bits.")
    elif len(types) > 1:
        raise InputError(f"{name} mixes bands of {' and '.join(sorted(types))}. Save them all in one type.")
    dtype = np.result_type(*types)
    shape = (*first.size, len(pictures))
    check_size(name, shape, dtype)

    def make() -> np.ndarray:
        planes = room_for(name, (len(pictures), *first.size), dtype)
        for band, plane in enumerate(in_parallel(_as_band, pictures, "Reading bands")):
            planes[band] = plane if plane.dtype == dtype else plane * np.uint16(257)
        return planes.transpose(1, 2, 0)

    return deferred(make, shape, dtype)


def is_gray(values: np.ndarray) -> bool:
    """Whether all channels, along the last axis, are equal."""
    first, *others = np.moveaxis(values, -1, 0)
    return all(np.array_equal(first, other, equal_nan=True) for other in others)


def _as_band(picture: Picture) -> np.ndarray:
    values, _ = picture.pixels()
    if is_gray(values):
        return values[..., 0]
    warn(
        f"{picture.path} is in colour, and the mean of its channels was taken as one band. "
        "If it is not a band, move it away."
    )
    return as_stored(values.mean(axis=2, dtype="f4"), values.dtype)


def size_of(shape: Sequence[int]) -> str:
    """A size as image viewers give it, the width first."""
    return f"{shape[1]} x {shape[0]} pixels"


def cmyk_to_rgb(inks: np.ndarray, path: Path) -> np.ndarray:
    """Convert CMYK to RGB without a profile. Any further channel stays unchanged."""
    warn(f"{path} is in CMYK. It was turned into RGB without its colour profile, and is saved as RGB.")
    full = np.iinfo(inks.dtype).max if inks.dtype.kind in "ui" else 1
    colours = np.delete(inks, 3, axis=2)
    unblackened = 1 - inks[..., 3] / np.float32(full)
    for channel in range(3):
        colours[..., channel] = as_stored((full - inks[..., channel]) * unblackened, inks.dtype)
    return colours


def as_oriented_in_file(values: np.ndarray, turn: Turn) -> np.ndarray:
    """Undo `turn`: return upright values in the orientation in which their file stores them."""
    swap, down, across = turn
    return values[::down, ::across].swapaxes(0, 1) if swap else values[::down, ::across]


def is_rgb_profile(profile: bytes | None) -> bool:
    """Whether an ICC profile is one for colour."""
    return profile is not None and profile[16:20] == b"RGB "


def is_gray_palette(colours: np.ndarray, profile: bytes | None) -> bool:
    """Whether an image with these RGB `colours` is read as one band. A profile for colour needs three."""
    return is_gray(colours) and not is_rgb_profile(profile)


def profile_for(cube: xr.DataArray) -> bytes | None:
    """The cube's ICC profile, unless it is an RGB profile on a gray cube, or the reverse."""
    profile: bytes = cube.attrs.get("icc_profile") or b""
    return None if profile[16:20] == (b"GRAY" if cube.shape[2] == 3 else b"RGB ") else profile or None
