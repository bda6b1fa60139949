"""One threshold for the whole page."""

from hsbleed.core.side import Segmentation, Side
from hsbleed.page.scan import WHITE, Scan


def otsu(side: Side, *, ignore_saturated: bool = False) -> Segmentation:
    """Label as text all below the gray level that best splits the histogram in two.

    Fails under uneven light, on stains, and where the bleed-through is nearer to ink than to paper.

    Parameters
    ----------
    ignore_saturated
        Leave pure white out of the histogram, for a page whose surroundings have been whitened.

    References
    ----------
    N. Otsu, A threshold selection method from gray-level histograms, IEEE Trans. SMC 9(1), 1979.
    """
    scan = Scan.of(side)
    threshold = scan.otsu(scan.gray, WHITE - 0.5 if ignore_saturated else None)
    return scan.result(scan.gray < threshold, threshold=threshold / WHITE)
