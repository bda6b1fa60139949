"""The energy of section 4 of Huang et al., for one layer or for two.

With a label for each layer it is not submodular under expansion moves. So a pair of pixels takes one of
six joint labels: the inter-layer cost becomes a pixel's own, and the pairs of infinite cost cannot occur.
"""

from dataclasses import dataclass

import numpy as np

from hsbleed.core.labels import Label
from hsbleed.imaging.histogram import subsample
from hsbleed.page.side_density import NO_OVERLAP, STEPS
from hsbleed.segmentation.mrf.expansion import Energy
from hsbleed.segmentation.mrf.likelihood import Centres, data_costs
from hsbleed.segmentation.mrf.ratio import LEVEL, NO_RATIO, RATIOS, SAMPLE, against_paper

_B, _F, _I = Label.PAPER, Label.TEXT, Label.BLEED
# Of labels that cost the same, the earlier is preferred.
JOINT_LABELS = np.array([(_B, _B), (_F, _B), (_B, _F), (_F, _I), (_I, _F), (_F, _F)], "u1")
SINGLE_LABELS = np.array([[_B], [_F], [_I]], "u1")
# An energy of 1 as an integer, so that every cut is exact.
UNIT = 1000
# The inter-layer cost of calling a pair paper though both are dark.
DARK_PAPER = 2
# Differences between neighbours are scaled so that all but the sharpest few lie below 1.
SHARPEST = 0.999
# A pixel's kind is its ratio's place in the table, plus this many tables if it is dark or has no back.
DARK, ALONE = 1, 2

# Intensities and ratios, as bytes, at each place in the table.
_BYTES = (np.outer([200, 64], RATIOS)).clip(0, 255).round().astype("u1")


@dataclass(frozen=True)
class Layer:
    """One side on the grid of the MRF: its `density`, the `places` of its ratios, and its `centres`."""

    density: np.ndarray
    places: np.ndarray
    centres: Centres


def energy_of(
    layers: list[Layer], alone: Centres, smoothness: float, darkness: float, coupling: float = 1
) -> Energy:
    """The energy of the front layer, and of the back one if there are two.

    The centres `alone` serve the front where nothing is seen behind it. A pixel is dark from `darkness`
    times the density of its side's average text. `smoothness` and `coupling` weigh the two terms of
    equation 4.
    """
    meanings = JOINT_LABELS if len(layers) == 2 else SINGLE_LABELS
    shape = layers[0].density.shape
    unary = np.zeros((len(layers), ALONE + 1, len(RATIOS), len(meanings)))
    kinds, features = np.empty((*shape, len(layers)), "u2"), np.empty((*shape, len(layers), 2), "u1")
    dark = np.full(shape, len(layers) == 2)
    for index, layer in reversed(list(enumerate(layers))):
        costs = data_costs(layer.centres)
        unary[index, :ALONE] = costs[:, meanings[:, index]]
        dark &= layer.density > round(darkness * _average_text(layer, costs))
        # A pixel with nothing behind it is compared with its own paper.
        own = against_paper(np.where(layer.density == NO_OVERLAP, 0, layer.density))
        is_alone = layer.places == NO_RATIO
        places = np.where(is_alone, own, layer.places)
        kinds[..., index] = places + len(RATIOS) * np.where(is_alone, np.int16(ALONE), DARK * dark.view("i1"))
        features[..., index, 0], features[..., index, 1] = _BYTES[0][own], _BYTES[1][places]
    unary[0, DARK, :, 0] += coupling * DARK_PAPER
    unary[0, ALONE] = data_costs(alone)[:, meanings[:, 0]]
    table = (UNIT * unary).round().astype("i4").reshape(len(layers), -1, len(meanings))
    return Energy(meanings, kinds, table, features, _pairwise_costs(features, smoothness))


def _average_text(layer: Layer, costs: np.ndarray) -> float:
    """The density of the average intensity of the pixels that their ratio alone calls text."""
    density, places = subsample(layer.density, SAMPLE), subsample(layer.places, SAMPLE)
    density, places = density[places != NO_RATIO], places[places != NO_RATIO]
    text = density[costs.argmin(axis=1)[places] == Label.TEXT]
    return float(-STEPS * np.log(RATIOS[against_paper(text)].mean())) if text.size else LEVEL


def _pairwise_costs(features: np.ndarray, smoothness: float) -> np.ndarray:
    """Equation 5 for each layer and feature, by the difference between neighbours."""
    rows = features[:: 1 + 4 * features[..., 0, 0].size // SAMPLE].astype("i2")
    differences = abs(np.diff(rows, axis=1, append=rows[:, -1:])).reshape(-1, *features.shape[2:])
    distance = (np.arange(256) / np.quantile(differences, SHARPEST, axis=0).clip(1)[..., None]).clip(0, 1)
    return np.ceil(round(UNIT * smoothness) / (1 + distance**2)).astype("i4")
