"""Uses colour to keep marks under the bleed-through, and to remove its coloured fringes."""

from dataclasses import replace

import numpy as np

from hsbleed.imaging.filters import blur
from hsbleed.imaging.resampling import downsample, upsample
from hsbleed.segmentation.auto.prediction import Prediction
from hsbleed.segmentation.auto.rules.ruling import ruled
from hsbleed.segmentation.auto.unmixing import MAX_PEN_SHARE, Unmixing

# Foreign colour shows a mark if it exceeds this many times its median, plus this share of the amount.
NOISY_COLOUR, STRAY_COLOUR = 1.5, 0.06
# Foxing and coloured ruling have about this much density for a unit of foreign colour.
DENSITY_OF_COLOUR = 3.5
# A wash has less. That is measured within this many pixels, where the ghost is thinner than this, and
# counts where the mean square of the colour is well above this.
MARK_REACH, CLEAR, DOUBT = 12, 0.02, 1e-5
# The drift of the spectrum is averaged over this many pixels, less so from this density, and is at most this.
DRIFT_SCALE, DEEP_GHOST, MOST_DRIFT = 2.5, 0.15, 0.7


def limited_to_colour(
    found: Prediction, above: np.ndarray, unmixed: np.ndarray, unmixing: Unmixing
) -> Prediction:
    """Reduce the amount where the colour differs from that of the bleed-through: a mark lies there."""
    colours, _ = unmixing.left_by(unmixed, found.amount, above)
    foreign = np.sqrt(sum(blur(each, 1.5) ** 2 for each in colours))
    noise = NOISY_COLOUR * np.median(foreign[::4, ::4])
    along_lines = np.sqrt(sum(each**2 for each in ruled(colours)))
    foreign = np.maximum(foreign - noise - STRAY_COLOUR * found.amount, along_lines)
    # The network may have kept part of that mark already.
    left = blur(above - found.amount, 1, 2).clip(0)
    # Where the same mark runs on clear of the ghost, it shows how much density goes with its colour.
    clear = foreign / (1 + (found.amount / CLEAR) ** 2) ** 2
    shown, seen = (blur(downsample(clear * plane, 4), MARK_REACH / 4) for plane in (left, foreign))
    ratio = ((shown + DENSITY_OF_COLOUR * DOUBT) / (seen + DOUBT)).clip(0, DENSITY_OF_COLOUR)
    mark = upsample(ratio, above.shape) * foreign
    return replace(found, amount=(found.amount - (mark - left).clip(0)).clip(0))


def drift_on_paper(
    components: np.ndarray, amount: np.ndarray, above: np.ndarray, unmixing: Unmixing
) -> np.ndarray:
    """Return the `components` of the colour that would remain, for a unit of `amount`.

    Where the result is as light as bare paper, that colour also belongs to the bleed-through.
    """
    left, shares = unmixing.left_by(components, amount, above)
    left = [plane - line for plane, line in zip(left, ruled(left), strict=True)]
    power = amount**2
    weight = amount * power / (power + (3 * blur(above - amount, 1).clip(0)) ** 2 + 1e-4)
    # A regression on the amount around each pixel leaves the paper its own speckle of colour. Under a
    # deep ghost the pixel itself counts, since the lens and JPEG's coarse colour put fringes there.
    itself = power / DEEP_GHOST**2

    def moment(plane: np.ndarray) -> np.ndarray:
        plane = plane * weight
        return blur(plane, DRIFT_SCALE) + itself * plane

    scale = 1 / (moment(amount) + 1e-4)
    drift = [(moment(each) * scale).clip(-MOST_DRIFT, MOST_DRIFT) for each in left]
    return np.array([*drift, *(MOST_DRIFT * share / MAX_PEN_SHARE for share in shares)])
