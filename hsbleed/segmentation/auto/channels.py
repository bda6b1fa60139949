"""The planes that the network reads. Training and use both build them here."""

from typing import NamedTuple

import cv2
import numpy as np

from hsbleed.imaging.resampling import downsample, upsample
from hsbleed.page.paper import density, paper_level

CHANNELS, BASES = 16, 6
# Which channels and bases hold the spectra and the verso. They are zero where that input is absent.
SPECTRAL_CHANNELS, VERSO_CHANNELS, VERSO_BASES = slice(4, 9), slice(9, 16), slice(4, 6)
# The network halves its planes five times.
STRIDE = 32
# The densities at which a channel is half saturated: low, so that faint ghosts show, and high, for paint.
FAINT, DEEP = 0.12, 0.4


class Density(NamedTuple):
    """A side's optical density, as that `above` the local paper and that paper's own `shade`."""

    above: np.ndarray
    shade: np.ndarray

    @classmethod
    def of(cls, gray: np.ndarray, stroke: float, page_level: float) -> "Density":
        """The shade is against `page_level`: it holds stains, shadows, paint and solid ghosts."""
        paper = paper_level(gray, stroke)
        above = density(gray, paper)
        return cls(above, np.log(np.divide(np.float32(page_level), paper, out=paper), out=paper))


class Colour(NamedTuple):
    """What the spectra say, in terms that mean the same for any rig.

    `ghost` is the density that has the spectrum of the bleed-through, already scaled by `weight`, the
    trust that it deserves. `foreign` is the colour that neither it nor the ink explains, and `tint` that
    of the local paper against the page's.
    """

    ghost: np.ndarray
    weight: float
    foreign: np.ndarray
    tint: np.ndarray


def network_input(
    side: Density, ink: float, colour: Colour | None = None, verso: Density | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The ``(CHANNELS, y, x)`` planes to read, and the ``(BASES, y, x)`` densities to make the layer of.

    `ink` is the density of the side's typical stroke. `verso` is on this grid, and NaN where it is not seen.
    """
    channels, bases = (np.zeros((count, *side.above.shape), "f4") for count in (CHANNELS, BASES))
    _encode(side, ink, channels[:4])
    bases[0], bases[1], bases[2], bases[3] = side.above, _blur(side.above, 1), side.shade, 0.1
    if colour is not None:
        channels[4] = _compressed(colour.ghost, 0.6 * ink)
        channels[5], channels[6] = _compressed(colour.foreign, 0.05), _compressed(colour.tint, 0.1)
        channels[7], channels[8] = colour.weight, 1
    if verso is not None and (seen := np.isfinite(verso.above)).any():
        verso = verso if seen.all() else Density(*(np.where(seen, plane, 0) for plane in verso))
        _encode(verso, ink, channels[9:13])
        channels[13], channels[14] = _transmission(side.above + side.shade, verso.above + verso.shade)
        channels[15] = 1
        bases[4], bases[5] = _blur(verso.above, 1.5), verso.shade
        channels[13:] *= seen
    return channels, bases


def _encode(side: Density, ink: float, out: np.ndarray) -> None:
    # Against the ink, so that pale and black inks look alike; and as it is, so that a ghost alone does not.
    out[0], out[1] = 1.6 * _compressed(side.above, 2 * ink), _compressed(side.above, FAINT)
    out[2], out[3] = _compressed(side.above + side.shade, DEEP), _compressed(side.shade, FAINT)


def _compressed(plane: np.ndarray, knee: float) -> np.ndarray:
    return 2 * plane / (np.float32(knee) + np.abs(plane))


def _transmission(front: np.ndarray, back: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The local slope and correlation of the front's detail on the back's: none under opaque paint."""
    ours, theirs = (
        _blur(half, 0.7) - _blur(half, 2.5) for half in (downsample(front, 2), downsample(back, 2))
    )
    our_power, their_power = _blur(ours**2, 2), _blur(theirs**2, 2)
    # Our own strokes show on the back too, so listen where the back has the more to say.
    weight = their_power / (our_power + their_power + 1e-4) ** 2
    shared, of_ours, of_theirs = (
        _blur(downsample(weight * product, 4), 2.5) for product in (ours * theirs, ours**2, theirs**2)
    )
    slope = (3 * shared / (of_theirs + 0.01)).clip(-1, 3)
    correlation = 2 * shared / (np.sqrt(of_ours * of_theirs) + 0.003)
    return upsample(slope, front.shape), upsample(correlation, front.shape)


def _blur(plane: np.ndarray, sigma: float) -> np.ndarray:
    return cv2.GaussianBlur(plane, (2 * round(2.5 * sigma) + 1,) * 2, sigma)
