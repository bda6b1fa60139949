"""The network's prediction, for a window and for a whole side."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hsbleed.core.densities import Densities
from hsbleed.core.tiles import Window
from hsbleed.page.density import DensityMaps
from hsbleed.segmentation.auto.probabilities import Probabilities


@dataclass(frozen=True)
class Prediction:
    """The network's output for a window.

    `text` and `ghost` are the probabilities that a pixel is writing and that visible bleed-through lies
    on it. `amount` is the most likely density of that bleed-through. `safe` is the share of the
    amount that can be removed with little risk to what may lie beneath.
    """

    text: Probabilities
    ghost: Probabilities
    safe: Probabilities
    amount: np.ndarray

    def __getitem__(self, at: Window) -> "Prediction":
        return Prediction(self.text[at], self.ghost[at], self.safe[at], self.amount[at])


@dataclass(frozen=True)
class PredictionMaps:
    """The network's `Prediction` for the whole working grid, and what was kept of the spectra.

    `components` are the ``(component, y, x)`` of the unmixing. Where separated inks take the place of the
    verso, `source` is what the network was given of them, and `crossings` their density under the text.
    """

    text: Probabilities
    ghost: Probabilities
    safe: Probabilities
    amount: Densities
    components: np.ndarray | None = None
    source: DensityMaps | None = None
    crossings: Densities | None = None

    def __getitem__(self, at: Window) -> Prediction:
        return Prediction(self.text[at], self.ghost[at], self.safe[at], self.amount[at])

    def __setitem__(self, at: Window, found: Prediction) -> None:
        self.text[at], self.ghost[at], self.safe[at] = found.text, found.ghost, found.safe
        self.amount[at] = found.amount

    def mapped(self, change: Callable[[np.ndarray], np.ndarray]) -> "PredictionMaps":
        """With each plane moved to another grid, and without the components."""
        text, ghost, safe = (Probabilities(change(each.steps)) for each in (self.text, self.ghost, self.safe))
        return PredictionMaps(text, ghost, safe, Densities(change(self.amount.steps)))
