"""The planes that the network reads. Training and use both build them here."""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from hsbleed.imaging.filters import blur
from hsbleed.imaging.morphology import square
from hsbleed.imaging.resampling import downsample, upsample
from hsbleed.page.density import Density

CHANNELS, BASES = 20, 8
# Which channels and bases hold the spectra, the verso and the profile. They are zero where that is absent.
SPECTRAL_CHANNELS, VERSO_CHANNELS, PROFILE_CHANNELS = slice(4, 9), slice(9, 16), slice(16, 20)
VERSO_BASES = slice(5, 8)
# The network halves its planes five times.
STRIDE = 32
# The densities at which a channel is half saturated: low, so that faint ghosts show, and high, for paint.
FAINT, DEEP = 0.12, 0.4
# A mark that is wider than this many pixels may be a wash or paint, and so the ground of a narrower one.
WIDEST_GHOST = 15
# The blurs that the network was trained with end at this many deviations.
REACH = 2.5

# A ghost's profile is what it reaches on this share of the pixels, and at least this density and slope.
PROFILE_SHARE, LEAST_PROFILE = 0.01, (0.02, 0.005)

# A number stands for a plane that has it throughout.
Plane = np.ndarray | float


class Colour(NamedTuple):
    """The spectral inputs, in terms that mean the same for any rig.

    `ghost` is the density that has the spectrum of the bleed-through, already scaled by `weight`, its
    reliability. `foreign` is the colour that neither it nor the ink explains, and `tint` that
    of the local paper against the page's.
    """

    ghost: np.ndarray
    weight: Plane
    foreign: np.ndarray
    tint: np.ndarray


class Profile(NamedTuple):
    """How dark a page's ghost gets, and how steep its edges do, in density a pixel.

    A window holds too little to show that. It helps to tell the page's own pale marks from bleed-through.
    """

    depth: float
    slope: float

    @classmethod
    def of(cls, above: np.ndarray, slope: np.ndarray, ghost: np.ndarray) -> "Profile":
        """From some pixels' density and `slope_of` that, and whether they show the `ghost` alone."""
        reached = (np.quantile(each * ghost, 1 - PROFILE_SHARE) for each in (above, slope))
        return cls(*np.maximum(list(reached), LEAST_PROFILE).tolist())


def slope_of(above: np.ndarray) -> np.ndarray:
    """The size of the gradient of the density, with the finest grain blurred away."""
    return cv2.magnitude(*(cv2.Sobel(above, -1, x, 1 - x, ksize=5, scale=1 / 128) for x in (0, 1)))


class Tile(NamedTuple):
    """What the network is given of one window.

    `ink` is the density of the side's typical stroke. `verso` is the source of the bleed-through on this
    grid, and NaN where that is not known.
    """

    side: Density
    ink: float
    colour: Colour | None = None
    verso: Density | None = None
    profile: Profile | None = None


def channels_of(tile: Tile) -> Iterator[tuple[int, Plane]]:
    """Yield each channel that is not zero, with its number."""
    side, ink, colour, verso, profile = tile
    yield from enumerate(_encoded(side, ink))
    if colour is not None:
        spectral = _compressed(colour.ghost, 0.6 * ink), _compressed(colour.foreign, 0.05)
        yield from enumerate(
            (*spectral, _compressed(colour.tint, 0.1), colour.weight, 1), SPECTRAL_CHANNELS.start
        )
    if verso is not None and (seen := np.isfinite(verso.above)).any():
        verso = _where_seen(verso)
        yield from enumerate(_encoded(verso, ink), VERSO_CHANNELS.start)
        relation = (*_transmission(side.above + side.shade, verso.above + verso.shade), np.float32(1))
        yield from enumerate(
            relation if seen.all() else (each * seen for each in relation), VERSO_CHANNELS.stop - 3
        )
    unseen = None if tile.verso is None else np.isnan(tile.verso.above)
    if profile is not None and (unseen is None or unseen.any()):
        depth, slope = profile
        against = _compressed(side.above, depth), _compressed(slope_of(side.above), slope)
        shares = 2 * depth / (depth + 0.3 * ink), min(4 * slope / depth, 2)
        # The profile is needed only where the source is not known.
        planes = (each if unseen is None else np.float32(each) * unseen for each in (*against, *shares))
        yield from enumerate(planes, PROFILE_CHANNELS.start)


def bases_of(tile: Tile) -> list[Plane]:
    """The densities that the layer is made of. Without a verso, the last three are left out."""
    side, verso = tile.side, tile.verso
    smooth = blur(side.above, 1, REACH)
    ground = cv2.blur(cv2.morphologyEx(smooth, cv2.MORPH_OPEN, square(WIDEST_GHOST)), (5, 5))
    bases: list[Plane] = [side.above, smooth, side.shade, 0.1, smooth - ground]
    if verso is not None:
        verso = _where_seen(verso)
        bases += [blur(verso.above, 1.5, REACH), verso.shade, blur(verso.above, 3, REACH)]
    return bases


def _where_seen(verso: Density) -> Density:
    unseen = np.isnan(verso.above)
    return Density(*(np.where(unseen, 0, plane) for plane in verso)) if unseen.any() else verso


def _encoded(side: Density, ink: float) -> Iterator[np.ndarray]:
    # Against the ink, so that pale and black inks look alike; and as it is, so that a ghost alone does not.
    yield _compressed(side.above, 2 * ink, 3.2)
    yield _compressed(side.above, FAINT)
    yield _compressed(side.above + side.shade, DEEP)
    yield _compressed(side.shade, FAINT)


def _compressed(plane: np.ndarray, knee: float, most: float = 2) -> np.ndarray:
    size = np.abs(plane)
    size += np.float32(knee)
    return cv2.divide(plane, size, size, most)


def _transmission(front: np.ndarray, back: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the local slope and correlation of the front's detail on the back's. Paint has none."""
    ours, theirs = (
        blur(half, 0.7, REACH) - blur(half, 2.5, REACH)
        for half in (downsample(front, 2), downsample(back, 2))
    )
    our_power, their_power = blur(ours**2, 2, REACH), blur(theirs**2, 2, REACH)
    # The front's strokes show on the back too, so count the places where the back has more detail.
    weight = their_power / (our_power + their_power + 1e-4) ** 2
    shared, of_ours, of_theirs = (
        blur(downsample(weight * product, 4), 2.5, REACH) for product in (ours * theirs, ours**2, theirs**2)
    )
    slope = (3 * shared / (of_theirs + 0.01)).clip(-1, 3)
    correlation = 2 * shared / (np.sqrt(of_ours * of_theirs) + 0.003)
    return upsample(slope, front.shape), upsample(correlation, front.shape)
