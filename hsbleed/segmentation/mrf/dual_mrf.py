"""Huang, Brown and Xu's dual-layer Markov random field."""

from pathlib import Path

from hsbleed.core.side import Segmentation, Side
from hsbleed.segmentation.mrf.labelling import Options, label_leaf


def dual_mrf(
    side: Side,
    *,
    training: Path | None = None,
    smoothness: float = 0.15,
    coupling: float = 1,
    spread: float | None = None,
    darkness: float = 0.3,
    iterations: int = 3,
    halo: int = 0,
) -> Segmentation:
    """Label both sides at once, from the ratio of their intensities, with bleed-through only behind text.

    Learns from markup, from saved training, or else from the clearest pixels of the leaf. Where the
    sides do not overlap or were not registered it is `single_mrf` on one side. Loses text where the
    ghost is as dark as its source, and where pale ink crosses a dark stroke of the other side.

    Parameters
    ----------
    training
        What was learned on another leaf: a file from --save-training, or the record of that run.
    smoothness
        The weight of agreement between neighbours. The published 1 erases hairlines.
    coupling
        The weight of the cost between the sides. The paper's lambda is this and the smoothness at once.
    spread
        How far, in recto pixels, ink spreads on its way through the leaf. From the width of the strokes
        if not given; 0 is the published ratio.
    darkness
        A pair of pixels is unlikely to be paper if both have this share of the density of the average
        text; 1 is the published method.
    iterations
        The most rounds of graph cuts.
    halo
        How far, in pixels, the bleed-through is widened into the paper to cover its halo. The flat fill
        needs none; give about half a stroke's width for the others.

    References
    ----------
    Y. Huang, M. S. Brown and D. Xu, A framework for reducing ink-bleed in old documents, CVPR 2008.
    """
    options = Options(training, smoothness, spread, iterations, halo, darkness, coupling)
    return label_leaf(side, options, dual=True)
