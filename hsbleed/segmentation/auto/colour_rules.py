"""The rules that need a tile's spectra, and so are applied as it is read."""

from dataclasses import replace

import cv2
import numpy as np

from hsbleed.imaging.arithmetic import positive
from hsbleed.imaging.filters import blur
from hsbleed.imaging.resampling import downsample, upsample
from hsbleed.segmentation.auto.channels import Colour, Density
from hsbleed.segmentation.auto.network import (
    EVEN,
    LIKELY_TEXT,
    LOGIT_STEPS,
    PROBABILITY,
    Reading,
    as_byte,
    text_in_gray,
)
from hsbleed.segmentation.auto.ruling import ruled
from hsbleed.segmentation.auto.unmixing import Unmixing
from hsbleed.segmentation.auto.view import View

# Spectra of less weight sway the network little. A mark has the ghost's spectrum if this share of it does.
NOTABLE_WEIGHT, MOSTLY = 0.3, 0.6
# Such marks are a second ink if, within this many stroke widths, this share of them is text all the same.
WORD, PARTLY = 3, 0.3
# Crossings cover less than this share of a word. Beyond it, doubtful text gains up to this many logits.
COVER, CAUTION = 0.03, 1.2
# Against full spectra, the text that gray finds loses this many logits: its mere doubts protect nothing.
GRAYS_DOUBT = 1.6
# Foreign colour is a mark's beyond this many times its usual strength and this share of the ghost's density.
NOISY_COLOUR, STRAY_COLOUR = 1.5, 0.06
# Foxing and coloured ruling have about this much density for a unit of foreign colour.
DENSITY_OF_COLOUR = 3.5
# A wash has less. That is measured within this many pixels, where the ghost is thinner than this, and
# believed as far as the mean square of the colour there exceeds this.
MARK_REACH, CLEAR, DOUBT = 12, 0.02, 1e-5


def with_second_inks(found: Reading, view: View, side: Density, colour: Colour, overrules: bool) -> Reading:
    """Rule 1 too. A word that is partly text despite having the ghost's spectrum is read without spectra."""
    if not overrules:  # Pencil has the very gray of a ghost that shines through.
        in_gray = cv2.subtract(
            text_in_gray(side, view.hand), round(GRAYS_DOUBT * LOGIT_STEPS * colour.weight)
        )
        return replace(found, text=np.maximum(found.text, in_gray))
    above = side.above
    ghostly = blur(colour.ghost, 1, 2) > MOSTLY * colour.weight * above
    if np.count_nonzero(ghostly & (found.text > EVEN)) < view.stroke**2:
        return found
    in_gray = text_in_gray(side, view.hand)
    suspect = (ghostly & (in_gray > EVEN)).astype("f4")
    held, suspected = (
        cv2.GaussianBlur(downsample(plane, 4), (0, 0), WORD * view.stroke / 4)
        for plane in (suspect * cv2.LUT(found.text, PROBABILITY), suspect)
    )
    written = upsample(held - PARTLY * (suspected + 1e-3), above.shape) > 0
    caution = upsample((held / COVER - 1).clip(0, 1), above.shape) * (CAUTION * LOGIT_STEPS)
    cautious = np.minimum(cv2.add(in_gray, caution.astype("u1")), as_byte(LIKELY_TEXT))
    return replace(found, text=np.maximum(found.text, np.maximum(in_gray, cautious) * written))


def limited_to_colour(found: Reading, above: np.ndarray, unmixed: np.ndarray, unmixing: Unmixing) -> Reading:
    """Rule 4 too. A colour that is not the ghost's is that of a mark, which keeps its density."""
    colours = unmixing.left_by(unmixed, found.amount, above)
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
