"""From the amount of ghost and the unmixing to a layer in every band of the cube."""

import numpy as np

from hsbleed.core.layer import Layer
from hsbleed.core.tiles import by_squares
from hsbleed.imaging.resampling import downsample_to
from hsbleed.page.marks import band_response
from hsbleed.segmentation.auto import rules
from hsbleed.segmentation.auto.unmixing import Unmixing
from hsbleed.segmentation.auto.view import View


def layer_of(
    view: View, amount: np.ndarray, unmixing: Unmixing | None, components: np.ndarray | None
) -> Layer:
    """`amount` is on the page's grid, and `components` are those of the prediction."""
    to_bands = band_response(view.page)
    if unmixing is None or components is None:
        return Layer(amount.astype("f2"), to_bands.sum(axis=0, keepdims=True))
    contrast = unmixing.contrast
    planes = (
        downsample_to(plane, components.shape)
        for plane in (amount[view.box], view.density.above.astype("f4"))
    )

    def drift(components: np.ndarray, amount: np.ndarray, above: np.ndarray) -> np.ndarray:
        return rules.drift_on_paper(components.astype("f4"), amount, above, contrast)

    spectra = np.vstack([unmixing.ghost, unmixing.directions]) @ to_bands
    return Layer(
        amount.astype("f2"), spectra, by_squares(drift, components, *planes, margin=12, dtype="f2"), view.box
    )
