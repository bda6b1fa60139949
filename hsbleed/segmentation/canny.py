"""The edge-window method of Tan et al., as Rocha et al. apply it to one band."""

from hsbleed.core.ranges import check_pair, check_range
from hsbleed.core.side import Segmentation, Side
from hsbleed.imaging.edges import Slopes, dark_side, near_edges
from hsbleed.page.scan import VALID_RANGE, Scan


def canny(
    side: Side,
    *,
    wavelength: float | None = None,
    wavelength_range: tuple[float, float] | None = None,
    band: int | None = None,
    edge_thresholds: tuple[float, float] | None = None,
    edge_window: int = 4,
    whole_window: bool = False,
) -> Segmentation:
    """Label as text what lies near a sharp edge in one band.

    Leaves holes in strokes that are wider than two windows, and keeps bleed-through beside the text.

    Parameters
    ----------
    wavelength
        Work in the band nearest to this, in nm. If no band is named, the best one is chosen.
    wavelength_range
        Work in the mean of the bands between these two wavelengths, in nm.
    band
        Work in the band with this index, counted from 0.
    edge_thresholds
        Canny's lower and upper threshold, as the change of reflectance from one pixel to the next.
        Estimated from the edges of the darkest ink if not given.
    edge_window
        A pixel is near an edge if both fit into a square with this side, in pixels. 0 for none.
    whole_window
        Label the bright side of an edge as text too, as the published method does.

    References
    ----------
    C. da Costa Rocha, H. Deborah and J. Y. Hardeberg, Ink bleed-through removal of historical
    manuscripts based on hyperspectral imaging, 2018.
    """
    check_pair("edge_thresholds", edge_thresholds, *VALID_RANGE)
    check_range("edge_window", edge_window, 0, 100)
    scan, chosen = Scan.of_band(side, wavelength, wavelength_range, band)
    tones = scan.flattened
    low, high = scan.mid_tones(tones)
    slopes = Slopes(scan.gray, scan.stroke)
    edge_thresholds = edge_thresholds or slopes.thresholds(tones < low)
    text = near_edges(slopes.edges(edge_thresholds), edge_window)
    if not whole_window:
        text &= (tones < low) | ((tones <= high) & dark_side(tones, edge_window))
    return scan.result(text, chosen | {"edge_thresholds": edge_thresholds})
