"""The haze around bleed-through. A leaf scatters some light so widely that it looks like the paper's tone."""

import numpy as np

from hsbleed.core.tiles import Window
from hsbleed.imaging.filters import blur
from hsbleed.imaging.morphology import dilate_by
from hsbleed.imaging.resampling import downsample, upsample
from hsbleed.page.paper import without_flare
from hsbleed.page.patches import on_paper
from hsbleed.page.view import WorkingView
from hsbleed.segmentation.auto.network import LIKELY_TEXT
from hsbleed.segmentation.auto.prediction import PredictionMaps

# The haze is the amount blurred over this many pixels. It is computed on cells of this many.
SPREAD, CELL = 10, 4
# Slower changes of tone than over this many pixels are the paper's, and so are misfits beyond this density.
PAPER_SCALE, MISFIT = 40, 0.02
MOST_HAZE = 0.4
# Where the spread ghost varies by less than this density, the haze cannot be measured and counts as 0.
FAINTEST = 0.002


def with_haze(amount: np.ndarray, haze: float) -> np.ndarray:
    """Add the share `haze` of the blurred amount."""
    return amount + upsample(haze * _spread(amount), amount.shape) if haze else amount


def haze_of(view: WorkingView, found: PredictionMaps, patches: list[Window]) -> float:
    """Return the share of the blurred amount that would remain, as the median of the `patches`.

    It is 0 without a source, because a stain that looks like bleed-through has such a haze too.
    """
    if view.verso is None:
        return 0
    return float(np.clip(np.median([_haze_in(view, found, at) for at in patches]), 0, MOST_HAZE))


def _haze_in(view: WorkingView, found: PredictionMaps, at: Window) -> float:
    (above, shade), amount = view.density.at(at), found.amount[at]
    text = found.text[at] > LIKELY_TEXT
    free = (on_paper(view, at) & ~dilate_by(text, 3)).astype("f4")
    share = downsample(free, CELL) + 1e-6

    def detail(cells: np.ndarray) -> np.ndarray:
        sums, weights = (blur(each, PAPER_SCALE / CELL) for each in (cells * share, share))
        return (cells - sums / weights).ravel()

    left = detail(downsample(free * (without_flare(above) + shade - amount), CELL) / share)
    # The page's own writing has a halo too, and often lies just where the ghost does.
    causes = np.column_stack([detail(_spread(each)) for each in (amount, text.astype("f4"))])
    weight = share.ravel()
    for _ in range(3):
        weighted = causes.T * weight
        shares = np.linalg.solve(weighted @ causes + share.size * FAINTEST**2 * np.eye(2), weighted @ left)
        weight = share.ravel() / (1 + ((left - causes @ shares) / MISFIT) ** 2)
    return float(shares[0])


def _spread(plane: np.ndarray) -> np.ndarray:
    return blur(downsample(plane, CELL), SPREAD / CELL)
