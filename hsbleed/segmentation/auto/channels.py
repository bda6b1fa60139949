"""The planes that the networks read. Training and use both build them here."""

import numpy as np

CHANNELS, SPECTRAL_CHANNELS = 6, 4
# The networks halve their planes five times.
STRIDE = 32
# The density at which the absolute channels are half saturated: low, so that faint ghosts show.
FAINT = 0.12


def spatial_channels(
    own: np.ndarray,
    ink: float,
    reverse: np.ndarray | None = None,
    ghost: np.ndarray | None = None,
) -> np.ndarray:
    """Stack densities as ``(CHANNELS, y, x)``, with zeros for the evidence that is lacking.

    Each side goes in twice: against this side's `ink`, so that pale and black inks look alike,
    and as it is, so that a page with nothing but a ghost does not look like one with pale ink.

    Parameters
    ----------
    own
        This side's density above the paper.
    ink
        The density of its typical stroke.
    reverse
        The other side's density on this grid, NaN where the sides do not overlap.
    ghost
        The part of `own` that has the spectrum of bleed-through.
    """
    planes = np.zeros((CHANNELS, *own.shape), "f4")
    planes[0], planes[1] = _relative(own, ink), _absolute(own)
    if reverse is not None:
        seen = np.isfinite(reverse)
        reverse = np.where(seen, reverse, 0)
        planes[2], planes[3], planes[4] = _relative(reverse, ink), _absolute(reverse), seen
    if ghost is not None:
        planes[5] = _relative(own - 2 * ghost, ink)
    return planes


def spectral_channels(own: np.ndarray, of_ghost: np.ndarray, of_ink: np.ndarray, ink: float) -> np.ndarray:
    """As `spatial_channels`, with the parts of `own` that have the spectra of the ghost and of the ink."""
    planes = _relative(own, ink), _absolute(own), _relative(own - 2 * of_ghost, ink), _relative(of_ink, ink)
    return np.stack(planes, dtype="f4")


def _relative(density: np.ndarray, ink: float) -> np.ndarray:
    return density / (0.6 * ink + 0.3 * np.abs(density))


def _absolute(density: np.ndarray) -> np.ndarray:
    return density / (0.5 * (FAINT + np.abs(density)))
