"""Three clusters of whole spectra, as Rocha et al. use them for comparison."""

import numpy as np

from hsbleed.core.side import Segmentation, Side
from hsbleed.page import page_of
from hsbleed.page.halo import halo_width, label_map
from hsbleed.segmentation.clustering.clusters import Spectra, fitted_centres


def kmeans(side: Side, *, iterations: int = 25, seed: int = 0, halo: int | None = None) -> Segmentation:
    """Cluster the spectra in three: the darkest cluster is text, the middle one bleed-through.

    Takes hairlines for bleed-through, and finds three clusters even on a page that has only two,
    or on which a shadow or a stain makes the third.

    Parameters
    ----------
    iterations
        The most rounds that k-means may take.
    seed
        Seeds the random start.
    halo
        How far, in pixels, the bleed-through is widened into the paper to cover its halo.
        From the width of the strokes if not given; 0 is the published method.

    References
    ----------
    C. da Costa Rocha, H. Deborah and J. Y. Hardeberg, Ink bleed-through removal of historical
    manuscripts based on hyperspectral imaging, 2018.
    """
    page = page_of(side)
    halo = halo_width(page.stroke, halo)
    spectra = Spectra.of(page)
    centres = fitted_centres(spectra.sample, 3, iterations, seed)
    cluster = spectra.nearest(centres)
    marked = cluster < len(centres) - 1
    return Segmentation(
        page.uncropped(label_map(marked & (cluster == 0), marked, page.stroke, halo)),
        {"halo": halo},
        {"bands": spectra.bands.tolist(), "centres": np.round(centres.astype(float), 4).tolist()},
    )
