"""Makes the layer of bleed-through in every band, from its amount and its spectra."""

import numpy as np

from hsbleed.core.densities import Densities
from hsbleed.core.layer import Layer
from hsbleed.core.room import new_plane
from hsbleed.core.tiles import Window, in_squares
from hsbleed.imaging.morphology import dilate
from hsbleed.imaging.resampling import downsample_to
from hsbleed.page.marks import band_response
from hsbleed.page.view import WorkingView
from hsbleed.segmentation.auto.rules import colour
from hsbleed.segmentation.auto.unmixing import MAX_PEN_SHARE, Unmixing

# The drift is held as int8.
DRIFT_STEP = np.float32(colour.MOST_DRIFT / 127)


def layer_of(
    view: WorkingView,
    amount: Densities,
    working: Densities,
    unmixing: Unmixing | None,
    components: np.ndarray | None,
) -> Layer:
    """`amount` is on the page's grid and `working` on the view's. `components` are the prediction's."""
    to_bands = band_response(view.page)
    if unmixing is None or components is None:
        return Layer(amount, to_bands.sum(axis=0, keepdims=True))
    shape = components.shape[1:]
    lifted, above = (
        each if each.shape == shape else Densities(downsample_to(each.steps, shape))
        for each in (working, view.density.above)
    )
    drift = new_plane((len(components) + len(unmixing.pens), *shape), "i1")

    def follow(square: Window, wide: Window, inner: Window) -> None:
        unmixed = components[:, *wide] * unmixing.step
        found = colour.drift_on_paper(unmixed, lifted[wide], above[wide], unmixing)
        drift[:, *square] = np.rint(found[:, *inner] / DRIFT_STEP)

    # On the page's grid the layer reaches a little further.
    in_squares(follow, shape, margin=24, wanted=lambda square: dilate(lifted.steps[square] > 0))
    spectra = (
        np.vstack(
            [
                unmixing.ghost,
                DRIFT_STEP * unmixing.directions,
                *((pen - unmixing.ghost) * MAX_PEN_SHARE / 127 for pen in unmixing.pens),
            ]
        )
        @ to_bands
    )
    return Layer(amount, spectra, drift.transpose(1, 2, 0), view.box, unmixing.variance)
