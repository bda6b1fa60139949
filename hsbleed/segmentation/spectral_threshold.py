"""Rocha's proposed method: an interval of reflectance in one band, and edges that keep fine strokes."""

import numpy as np

from hsbleed.core.ranges import check_pair, check_range
from hsbleed.core.side import Segmentation, Side
from hsbleed.imaging.edges import Slopes, dark_side, near_edges
from hsbleed.imaging.morphology import touching
from hsbleed.page.halo import halo_width, label_map
from hsbleed.page.scan import VALID_RANGE, Scan

# A stored 4000 in 10000 must count as 0.40, though float32 makes it a little less.
ROUNDING = np.float32(2e-7)


def spectral_threshold(
    side: Side,
    *,
    wavelength: float | None = None,
    wavelength_range: tuple[float, float] | None = None,
    band: int | None = None,
    interval: tuple[float, float] | None = None,
    flatten: bool | None = None,
    edge_thresholds: tuple[float, float] | None = None,
    edge_window: int = 2,
    whole_window: bool = False,
    ghost_cores: bool | None = None,
    halo: int | None = None,
) -> Segmentation:
    """Label as bleed-through the mid-tones of one band that are not near a sharp edge.

    Fails where the bleed-through is as dark or as sharp as the ink in that band, and labels pale,
    soft writing as bleed-through.

    Parameters
    ----------
    wavelength
        Work in the band nearest to this, in nm. If no band is named, the best one is chosen.
    wavelength_range
        Work in the mean of the bands between these two wavelengths, in nm.
    band
        Work in the band with this index, counted from 0.
    interval
        The lowest and highest reflectance of bleed-through. Estimated if not given.
    flatten
        Correct shadows and stains in the band first. Done unless an interval is given.
    edge_thresholds
        Canny's lower and upper threshold, as the change of reflectance from one pixel to the next.
        Estimated from the edges of the darkest ink if not given.
    edge_window
        A pixel is near an edge if both fit into a square with this side, in pixels. 0 for none.
    whole_window
        Label the bright side of an edge as text too, as the published method does.
    ghost_cores
        Label a dark spot that touches no edge as bleed-through, not as text. Done unless an
        interval is given.
    halo
        How far, in pixels, the bleed-through is widened into the paper to cover its halo.
        From the width of the strokes if not given; 0 is the published method.

    References
    ----------
    C. da Costa Rocha, H. Deborah and J. Y. Hardeberg, Ink bleed-through removal of historical
    manuscripts based on hyperspectral imaging, 2018.
    """
    check_pair("interval", interval, *VALID_RANGE)
    check_pair("edge_thresholds", edge_thresholds, *VALID_RANGE)
    check_range("edge_window", edge_window, 0, 100)
    scan, chosen = Scan.of_band(side, wavelength, wavelength_range, band)
    halo = halo_width(scan.stroke, halo)
    flatten = interval is None if flatten is None else flatten
    ghost_cores = interval is None if ghost_cores is None else ghost_cores
    plane = scan.flattened if flatten else scan.gray
    low, high = interval or scan.mid_tones(plane)

    ink = plane < low - ROUNDING
    between = (plane <= high + ROUNDING) & ~ink
    slopes = Slopes(plane, scan.stroke)
    edge_thresholds = edge_thresholds or slopes.thresholds(ink)
    near = near_edges(slopes.edges(edge_thresholds), edge_window)
    hairlines = between & (near if whole_window else near & dark_side(plane, edge_window))
    text, bleed = ink | hairlines, between & ~near
    if ghost_cores and near.any():
        cores = text & ~touching(text, near)
        text, bleed = text & ~cores, bleed | cores

    chosen |= {"interval": (low, high), "edge_thresholds": edge_thresholds}
    chosen |= {"flatten": flatten, "ghost_cores": ghost_cores, "halo": halo}
    labels = scan.page.uncropped(label_map(text, bleed, scan.stroke, halo))
    return Segmentation(labels, chosen, {"stroke_width": round(scan.stroke, 2)})
