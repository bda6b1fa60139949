"""The one-layer Markov random field that Huang, Brown and Xu measure their own against."""

from pathlib import Path

from hsbleed.core.side import Segmentation, Side
from hsbleed.segmentation.mrf.labelling import Options, label_leaf


def single_mrf(
    side: Side,
    *,
    training: Path | None = None,
    smoothness: float = 0.15,
    spread: float | None = None,
    iterations: int = 3,
    halo: int = 0,
) -> Segmentation:
    """Label each side by the data cost and the intra-layer cost of `dual_mrf`, with no tie between them.

    Breaks strokes where they cross those of the other side. Without a verso the ratio is that to the
    side's own paper, and then takes hairlines for bleed-through and a dark ghost for text.

    Parameters
    ----------
    training
        What was learned on another leaf: a file from --save-training, or the record of that run.
    smoothness
        The weight of agreement between neighbours. The published 1 erases hairlines.
    spread
        How far, in recto pixels, ink spreads on its way through the leaf. From the width of the strokes
        if not given; 0 is the published ratio.
    iterations
        The most rounds of graph cuts.
    halo
        How far, in pixels, the bleed-through is widened into the paper to cover its halo. The flat fill
        needs none; give about half a stroke's width for the others.

    References
    ----------
    Y. Huang, M. S. Brown and D. Xu, A framework for reducing ink-bleed in old documents, CVPR 2008.
    """
    return label_leaf(side, Options(training, smoothness, spread, iterations, halo), dual=False)
