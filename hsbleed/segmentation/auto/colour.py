"""Keeps marks whose colour is not that of the bleed-through."""

from dataclasses import replace

import numpy as np

from hsbleed.imaging.arithmetic import positive
from hsbleed.imaging.filters import blur
from hsbleed.imaging.resampling import downsample, upsample
from hsbleed.segmentation.auto.network import (
    Prediction,
)
from hsbleed.segmentation.auto.ruling import ruled
from hsbleed.segmentation.auto.unmixing import Unmixing

# Foreign colour is a mark's beyond this many times its usual strength and this share of the ghost's density.
NOISY_COLOUR, STRAY_COLOUR = 1.5, 0.06
# Foxing and coloured ruling have about this much density for a unit of foreign colour.
DENSITY_OF_COLOUR = 3.5
# A wash has less. That is measured within this many pixels, where the ghost is thinner than this, and
# believed as far as the mean square of the colour there exceeds this.
MARK_REACH, CLEAR, DOUBT = 12, 0.02, 1e-5


def limited_to_colour(
    found: Prediction, above: np.ndarray, unmixed: np.ndarray, unmixing: Unmixing
) -> Prediction:
    """Rule 4 too. A colour that is not the ghost's is that of a mark, which keeps its density."""
    colours, _ = unmixing.left_by(unmixed, found.amount, above)
    foreign = np.sqrt(sum(blur(each, 1.5) ** 2 for each in colours))
    noise = NOISY_COLOUR * np.median(foreign[::4, ::4])
    along_lines = np.sqrt(sum(each**2 for each in ruled(colours)))
    foreign = np.maximum(foreign - noise - STRAY_COLOUR * found.amount, along_lines)
    # What the network has left there is that mark already.
    left = positive(blur(above - found.amount, 1, 2))
    # Where the same mark runs on clear of the ghost, it shows how much density goes with its colour.
    clear = foreign / (1 + (found.amount / CLEAR) ** 2) ** 2
    shown, seen = (blur(downsample(clear * plane, 4), MARK_REACH / 4) for plane in (left, foreign))
    ratio = ((shown + DENSITY_OF_COLOUR * DOUBT) / (seen + DOUBT)).clip(0, DENSITY_OF_COLOUR)
    mark = upsample(ratio, above.shape) * foreign
    return replace(found, amount=positive(found.amount - positive(mark - left)))
