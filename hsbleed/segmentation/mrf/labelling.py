"""What the one-layer and the two-layer MRF have in common: train, build the energy, minimise it."""

from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from hsbleed.core.errors import InputError
from hsbleed.core.labels import Label
from hsbleed.core.ranges import check_range
from hsbleed.core.side import Reverse, Segmentation, Side
from hsbleed.core.tiles import in_parallel
from hsbleed.page.halo import label_map
from hsbleed.page.side_density import SPREAD, SideDensity, density_behind, relative_scale, side_densities
from hsbleed.segmentation.mrf.energy import JOINT_LABELS, Layer, energy_of
from hsbleed.segmentation.mrf.expansion import minimise
from hsbleed.segmentation.mrf.ratio import NO_RATIO, against_back
from hsbleed.segmentation.mrf.training import Training, read_training, train

# A label is offered this many stroke widths from where it stands: enough to meet in the middle of a crossing.
REACH = 0.4
# The layers share the recto's grid unless the verso has this many times more pixels, and so finer strokes.
FINER = 1.5


@dataclass(frozen=True)
class Options:
    """The parameters of `dual_mrf`, which describes them."""

    training: Path | None
    smoothness: float
    spread: float | None
    iterations: int
    halo: int
    darkness: float = 1
    coupling: float = 1

    def __post_init__(self) -> None:
        check_range("smoothness", self.smoothness, 0, 100)
        check_range("coupling", self.coupling, 0, 100)
        check_range("spread", self.spread, 0, 50)
        check_range("iterations", self.iterations, 1, 1000)
        check_range("halo", self.halo, 0, 50)
        check_range("darkness", self.darkness, 0, 10)


def label_leaf(side: Side, options: Options, *, dual: bool) -> Segmentation:
    """Label `side`, and its reverse if it has one: together if `dual`, or else each in its own layer."""
    if not find_spec("maxflow"):
        raise InputError(
            "The MRF methods need PyMaxflow, which is not installed. Install a C++ compiler and run "
            'pip install "hsbleed[mrf]", or choose another method.'
        )
    leaf = _Leaf(side, options)
    if dual and side.reverse:
        maps = leaf.label_together(side.reverse)
    else:
        maps = [leaf.label_alone(index) for index in range(len(leaf.densities))]

    results = []
    for labels, densities in zip(maps, leaf.densities, strict=True):
        if options.halo:
            text, bleed = labels == Label.TEXT.value, labels == Label.BLEED.value
            labels = label_map(text, bleed, densities.page.stroke, options.halo)
        labels[~densities.page.leaf] = Label.PAPER
        findings = {"sweeps": leaf.sweeps, "training": leaf.training.as_json()}
        results.append(Segmentation(labels, {"spread": leaf.spread}, findings))
    return replace(results[0], reverse=results[1] if side.reverse else None)


class _Leaf:
    """One or two sides, each with the density behind it and its ratios, on its own grid."""

    def __init__(self, side: Side, options: Options) -> None:
        saved = read_training(options.training) if options.training else None
        sides = [side, side.reverse.side] if side.reverse else [side]
        self.options, self.sweeps = options, 0
        self.densities: list[SideDensity] = side_densities(side)
        # Pixels of each side to one of the recto.
        self.scales = [1.0, relative_scale(side)][: len(sides)]
        stroke = float(np.mean(np.divide([each.page.stroke for each in self.densities], self.scales)))
        self.spread = min(round(SPREAD * stroke, 2), 50) if options.spread is None else options.spread
        self.reach = REACH * stroke

        def compare(index: int) -> tuple[np.ndarray, np.ndarray]:
            back = density_behind(side, self.densities, index)
            return back, against_back(self.densities[index].density, back, self.spread * self.scales[index])

        self.backs, self.places = zip(*in_parallel(compare, range(len(sides))), strict=True)
        self.training: Training = train(sides, self.densities, self.backs, self.places, saved)

    def label_alone(self, index: int, known: np.ndarray | None = None) -> np.ndarray:
        """One side's labels from one layer. With `known` labels, only where nothing is seen behind it."""
        return self._solve(index, [self._layer(index)], known)

    def label_together(self, reverse: Reverse) -> list[np.ndarray]:
        index = int(self.scales[1] ** 2 > FINER)
        back = self.backs[index]
        places = against_back(back, self.densities[index].density, self.spread * self.scales[index])
        joint = self._solve(index, [self._layer(index), Layer(back, places, self.training.paired[1 - index])])
        del places
        ours, theirs = (meanings[joint] for meanings in JOINT_LABELS.T)
        theirs = (reverse.pull if index else reverse.push)(theirs, nearest=True)
        if (self.places[1 - index] == NO_RATIO).any():
            theirs = self.label_alone(1 - index, theirs)
        return [theirs, ours] if index else [ours, theirs]

    def _layer(self, index: int) -> Layer:
        centres = self.training.paired[index] if len(self.densities) == 2 else self.training.alone[0]
        return Layer(self.densities[index].density, self.places[index], centres)

    def _solve(self, index: int, layers: list[Layer], known: np.ndarray | None = None) -> np.ndarray:
        options = self.options
        energy = energy_of(
            layers, self.training.alone[index], options.smoothness, options.darkness, options.coupling
        )
        labels, free = energy.cheapest(), None
        if known is not None:
            free = layers[0].places == NO_RATIO
            np.copyto(labels, known, where=~free)
        reach = max(2, round(self.reach * self.scales[index]))
        self.sweeps = max(self.sweeps, minimise(energy, labels, reach, options.iterations, free))
        return labels
