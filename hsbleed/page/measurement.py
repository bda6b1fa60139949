"""Measures a side once, for every method, fill, registration and score."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import PAPER_REFLECTANCE
from hsbleed.core.room import new_plane
from hsbleed.core.side import Side
from hsbleed.core.tiles import Window, bounding_box
from hsbleed.imaging.interpolation import without_gaps
from hsbleed.page.band_shifts import measure_shifts
from hsbleed.page.bands import Bands, bands_of
from hsbleed.page.leaf import find_leaf
from hsbleed.page.paper import extend_paper
from hsbleed.page.polarity import looks_negative
from hsbleed.page.writing import measure_writing


@dataclass(frozen=True, eq=False)
class Page:
    """The measurements of a side, made before labelling. The planes are shared, so they are read-only.

    Attributes
    ----------
    cube
        The side, marked ``negative`` if its ink is bright.
    leaf
        ``(y, x)`` bool: False on backing, charts, rulers, clear film and the book block.
    usable
        ``(y, x)`` bool: on the leaf, not protected, with data. Estimates use only these pixels.
    bands
        The fault of each band, the groups of usable bands, and the shifts between them.
    gray
        ``(y, x)`` float32 with paper near 0.8. Gaps and areas outside the leaf are filled with paper.
    stroke
        The width of a typical stroke, in pixels.
    ink, grain
        In optical density: a typical stroke above the paper, and the standard deviation of bare paper.
    """

    cube: xr.DataArray
    leaf: np.ndarray
    usable: np.ndarray
    bands: Bands
    gray: np.ndarray
    stroke: float
    ink: float
    grain: float

    @cached_property
    def box(self) -> Window:
        """The rows and columns that hold the leaf."""
        return bounding_box(self.leaf)

    @property
    def band_shifts(self) -> list[dict[str, Any]]:
        """For the record: each displaced band's offset at the centre, and its largest offset, in pixels."""
        return [
            {"band": band, "x": shift.right[0], "y": shift.down[0], "largest": round(shift.largest, 3)}
            for band, shift in enumerate(self.bands.shifts)
            if shift.largest
        ]

    def sample(self, plane: np.ndarray) -> np.ndarray:
        """Return the usable pixels of a `plane` of the side or of its `box`; all pixels if none is usable."""
        usable = self.usable if plane.shape == self.usable.shape else self.usable[self.box]
        return plane if usable.all() or not usable.any() else plane[usable]

    def uncropped(self, plane: np.ndarray) -> np.ndarray:
        """Expand a `plane` of the `box` to the whole side, with 0 outside the leaf."""
        if self.leaf.all():
            return plane
        whole = new_plane(self.leaf.shape, plane.dtype)
        np.copyto(whole[self.box], plane, where=self.leaf[self.box])
        return whole


def measure(cube: xr.DataArray, protected: np.ndarray | None = None) -> Page:
    """Find the leaf in a cube, and measure it without the `protected` pixels."""
    # The polarity of a file was decided when it was opened.
    if not {"negative", "source"} & cube.attrs.keys() and looks_negative(cube):
        cube = cube.assign_attrs(negative=True)
    leaf = find_leaf(cube)
    usable = leaf if protected is None else leaf & ~protected
    bands = bands_of(cube, usable if usable.any() else leaf)
    gray = bands.read_gray()
    if shifts := measure_shifts(bands, gray, usable):
        bands = replace(bands, shifts=shifts)
        del gray
        gray = bands.read_gray()
    shown = leaf
    if not np.isfinite(gray.sum()):
        shown = leaf & np.isfinite(gray)
        usable = usable & shown
    gray = extend_paper(gray, shown) if shown.any() else without_gaps(gray)
    if gray.max() <= 0:  # A completely black image counts as blank paper.
        gray[:] = PAPER_REFLECTANCE
    box = bounding_box(leaf)
    exposed = gray[box] if protected is None else extend_paper(gray[box].copy(), ~protected[box])
    writing = measure_writing(exposed)
    for plane in leaf, usable, gray:
        plane.flags.writeable = False
    return Page(cube, leaf, usable, bands, gray, writing.stroke, writing.ink, writing.grain)


def page_of(side: Side) -> Page:
    """Return the measurement of a `side`. It is made on first use, and cached on the side."""
    if side.page is None:
        object.__setattr__(side, "page", measure(side.cube, side.protected))
    page: Page = side.page
    return page
