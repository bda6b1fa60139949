"""Whether a verso comes mirrored, and whether it comes registered."""

from dataclasses import dataclass

import cv2
import numpy as np
import xarray as xr

from hsbleed.imaging.resampling import downsample
from hsbleed.page import measure
from hsbleed.page.paper import density, paper_level

# Registered sides correlate by at least this much in each quarter of the page,
MIN_CORRELATION = 0.1
# and by this many times more than they do the other way round.
MIN_CORRELATION_RATIO = 3


@dataclass(frozen=True)
class Orientation:
    """How the verso is given. The names are those of the options of `restore`."""

    verso_mirrored: bool = False
    verso_registered: bool = False


def detect_orientation(recto: xr.DataArray, verso: xr.DataArray) -> Orientation:
    """Try the verso with and without mirroring: first in place, and if that fails by registration."""
    pages = measure(recto), measure(verso)
    if recto.shape[:2] == verso.shape[:2] and min(recto.shape[:2]) >= 16:
        front, back = (_strokes(page.gray, pages[0].stroke) for page in pages)
        as_given, flipped = _correlations(front, back), _correlations(front, back[:, ::-1])
        for mirrored, this, other in (True, as_given, flipped), (False, flipped, as_given):
            if this.min() > MIN_CORRELATION and this.mean() > MIN_CORRELATION_RATIO * other.mean():
                return Orientation(mirrored, verso_registered=_in_place(front, back, mirrored))

    from hsbleed.registration import register_pages

    return Orientation(not register_pages(*pages).matched and register_pages(*pages, mirrored=True).matched)


def _strokes(gray: np.ndarray, stroke: float) -> np.ndarray:
    """Return the density at the scale of a stroke, without the text lines, which match either way."""
    depth = downsample(density(gray, paper_level(gray, stroke)), np.clip(stroke / 3, 1, min(gray.shape) / 16))
    detail = cv2.GaussianBlur(depth, (0, 0), 1)
    return np.asarray(detail - cv2.blur(detail, (15, 1)))


def _correlations(front: np.ndarray, back: np.ndarray) -> np.ndarray:
    """Return the correlation in each quarter of the page."""
    sums = [
        cv2.resize(plane, (2, 2), interpolation=cv2.INTER_AREA) for plane in (front * back, front**2, back**2)
    ]
    return np.asarray(sums[0] / np.sqrt(sums[1] * sums[2] + 1e-20))


def _in_place(front: np.ndarray, back: np.ndarray, mirrored: bool) -> bool:
    """Return whether no shift by one pixel makes any quarter fit better."""
    back = back if mirrored else back[:, ::-1]
    shifted = [_correlations(front, np.roll(back, step, axis)) for step in (-1, 1) for axis in (0, 1)]
    return bool((_correlations(front, back) >= np.max(shifted, axis=0)).all())
