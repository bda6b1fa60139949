"""The rules that need a tile's spectra, and so are applied as it is read."""

from dataclasses import replace

import cv2
import numpy as np

from hsbleed.imaging.resampling import downsample, upsample
from hsbleed.segmentation.auto.channels import Colour
from hsbleed.segmentation.auto.network import EVEN, PROBABILITY, Prediction, predict_window
from hsbleed.segmentation.auto.view import View, Window

# Spectra of less weight sway the network little. A mark has the ghost's spectrum if this share of it does.
NOTABLE_WEIGHT, MOSTLY = 0.3, 0.6
# Such marks are a second ink if, within this many stroke widths, this share of them is text all the same.
WORD, PARTLY = 3, 0.3
# Foreign colour is a mark's beyond this many times its usual strength and this share of the ghost's density.
NOISY_COLOUR, STRAY_COLOUR = 1.5, 0.06
# Foxing and coloured ruling have about this much density for a unit of foreign colour.
DENSITY_OF_COLOUR = 3.5


def with_second_inks(
    found: Prediction, view: View, at: Window, colour: Colour, overrules: bool
) -> Prediction:
    """Rule 2 too. A word that is partly text despite having the ghost's spectrum is read without spectra."""
    if not overrules:  # Pencil has the very gray of a ghost that shines through.
        return replace(found, text=np.maximum(found.text, predict_window(view, at).text))
    above = view.density.above[at].astype("f4")
    ghostly = cv2.GaussianBlur(colour.ghost, (5, 5), 1) > MOSTLY * colour.weight * above
    if np.count_nonzero(ghostly & (found.text > EVEN)) < view.stroke**2:
        return found
    in_gray = predict_window(view, at).text
    suspect = (ghostly & (in_gray > EVEN)).astype("f4")
    held, suspected = (
        cv2.GaussianBlur(downsample(plane, 4), (0, 0), WORD * view.stroke / 4)
        for plane in (suspect * PROBABILITY[found.text], suspect)
    )
    written = upsample(held - PARTLY * (suspected + 1e-3), above.shape) > 0
    return replace(found, text=np.maximum(found.text, in_gray * written))


def limited_to_colour(
    found: Prediction, above: np.ndarray, unmixed: np.ndarray, contrast: float
) -> Prediction:
    """Rule 5 too. A colour that is not the ghost's is that of a mark, which keeps its density."""
    colours = list(cv2.split(unmixed))
    colours[0] = colours[0] - contrast * np.minimum(found.amount, above.clip(0))
    foreign = np.sqrt(sum(cv2.GaussianBlur(each, (9, 9), 1.5) ** 2 for each in colours))
    noise = NOISY_COLOUR * np.median(foreign[::4, ::4])
    mark = DENSITY_OF_COLOUR * (foreign - noise - STRAY_COLOUR * found.amount).clip(0)
    # What the network has left there is that mark already.
    left = cv2.GaussianBlur(above - found.amount, (5, 5), 1).clip(0)
    return replace(found, amount=(found.amount - (mark - left).clip(0)).clip(0))
