"""The density and the spectrum of marks on a measured page."""

import cv2
import numpy as np

from hsbleed.core.cube import scaling_of
from hsbleed.core.densities import Densities
from hsbleed.core.labels import Label
from hsbleed.core.layer import Layer
from hsbleed.imaging.interpolation import level_among
from hsbleed.imaging.morphology import dilate
from hsbleed.page.bands import absorbance, sample_among, weighted_sum
from hsbleed.page.measurement import Page
from hsbleed.page.paper import FLARE

SAMPLE_PIXELS = 8000
# Detail finer than this many stroke widths is grain, up to this many standard deviations.
GRAIN_SCALE, MAX_GRAIN = 0.15, 2


def density_above_paper(page: Page, gray: np.ndarray, paper: np.ndarray) -> np.ndarray:
    """Return the density of `gray` relative to its `paper` pixels, without the grain."""
    stroke, grain = page.stroke, np.float32(1 + MAX_GRAIN * page.grain)
    clear = ~dilate(~paper, np.ones((2 * round(stroke / 2) + 1,) * 2, "u1"))
    weight = (clear + np.float32(0.02)) * paper
    level = level_among(gray, weight, max(4, round(2 * stroke)))
    smooth = cv2.GaussianBlur(gray, (0, 0), max(0.6, GRAIN_SCALE * stroke))
    smooth = smooth.clip(gray / grain, gray * grain)
    return np.log(np.fmax(level / np.maximum(smooth, FLARE * np.abs(level) + 1e-12), 1))


def band_response(page: Page) -> np.ndarray:
    """Return the ``(group, band)`` weights that predict band densities from groups; 0 for a dead band."""
    bands = page.bands
    if bands.count == bands.cube.shape[2]:
        return bands.groups.astype("f4")
    values = scaling_of(bands.aligned)(sample_among(bands.aligned, page.usable, SAMPLE_PIXELS))
    values = np.where(np.abs(values) <= bands.outlier_above, values, 1)
    of_bands, of_groups = (
        each - each.mean(axis=0) for each in map(absorbance, (values, values @ bands.groups.T))
    )
    # The ridge term keeps a band close to its own group, unless the sample shows otherwise.
    members = (bands.groups > 0).astype("f8")
    gram = of_groups.T @ of_groups
    ridge = (1e-4 * np.trace(gram) + 1e-9) * np.eye(len(gram))
    response = members + np.linalg.solve(gram + ridge, of_groups.T @ (of_bands - of_groups @ members))
    return (response * [fault not in ("bad", "dead") for fault in bands.faults]).astype("f4")


def layer_from_labels(page: Page, labels: np.ndarray) -> Layer:
    """Estimate a layer from labels alone: all density above the paper at the bleed-through pixels."""
    bleed, paper = labels == Label.BLEED.value, (labels == Label.PAPER.value) & page.usable
    amount = density_above_paper(page, page.gray, paper) * bleed
    groups = np.ones(page.bands.count)
    rows = np.flatnonzero(amount.any(axis=1) & paper.any(axis=1))
    if page.bands.count > 1 and rows.size:
        # Neighbours along a row share their paper, so their differences show only the layer.
        slopes = np.zeros(page.bands.count)
        lag = min(max(1, round(page.stroke)), labels.shape[1] - 1) or 1
        for y in rows[:: 1 + len(rows) // 64]:
            density = absorbance(np.nan_to_num(page.bands.grouped(slice(y, y + 1))[0], nan=1))
            free = bleed[y] | paper[y]
            steps = (amount[y, lag:] - amount[y, :-lag]) * (free[lag:] & free[:-lag])
            slopes += steps @ (density[lag:] - density[:-lag])
        if (gray := float(weighted_sum(slopes, page.bands.gray))) > 0:
            groups = slopes / gray
    return Layer(Densities.of(amount), (groups[None] @ band_response(page)).astype("f4"))
