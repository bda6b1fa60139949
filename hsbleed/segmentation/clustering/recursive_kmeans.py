"""Two clusters of principal components, again and again on the darker one."""

import numpy as np

from hsbleed.core.ranges import check_range
from hsbleed.core.side import Segmentation, Side
from hsbleed.imaging.morphology import dilate, disc
from hsbleed.page.halo import RIM
from hsbleed.page.scan import Scan
from hsbleed.segmentation.clustering.clusters import Spectra, fitted_centres, nearest_centre

# As many components as the paper's colour images have; further ones hold little but noise.
COMPONENTS = 3
# Paper, stains and bleed-through take one split each at most.
MAX_SPLITS = 3
# A split cuts into the text itself if this share of what it drops lies against what it keeps.
RIM_SHARE = 0.5
# It also does if it keeps less than this share of the pixels that stand out most from their paper.
MIN_INK = 0.5


def recursive_kmeans(
    side: Side, *, splits: int | None = None, iterations: int = 25, seed: int = 0
) -> Segmentation:
    """Split the spectra in two, then the darker part in two, and so on: the darkest part is text.

    Looks at no neighbours, so each split that drops bleed-through drops equally pale hairlines too.

    Parameters
    ----------
    splits
        How often to split. If not given, for as long as a split does not cut into the strokes.
    iterations
        The most rounds that k-means may take.
    seed
        Seeds the random start.

    References
    ----------
    F. Drira, F. Le Bourgeois and H. Emptoz, Restoring ink bleed-through degraded document images
    using a recursive unsupervised classification technique, DAS 2006.
    """
    check_range("splits", splits, 1, 10)
    scan = Scan.of(side)
    spectra = Spectra.of(scan.page)
    sample, text, done = spectra.sample, np.zeros(scan.gray.shape, bool), 0
    while done < (splits or MAX_SPLITS):
        centres = fitted_centres(_principal(sample), 2, iterations, seed)
        if len(centres) < 2:
            break
        darker = (spectra.nearest(centres) == 0) & scan.page.leaf[scan.page.box]
        if done:
            darker &= text
            if splits is None and _cuts_into_text(text, darker, scan):
                break
        text, sample, done = darker, sample[nearest_centre(sample, centres) == 0], done + 1
    return scan.result(text, {"splits": splits or max(done, 1)})


def _principal(spectra: np.ndarray) -> np.ndarray:
    """`spectra` with all but their first principal components taken out."""
    mean = spectra.mean(axis=0, dtype="f8")
    centred = spectra - mean
    axes = np.linalg.eigh(centred.T @ centred).eigenvectors[:, -COMPONENTS:]
    return mean + centred @ axes @ axes.T


def _cuts_into_text(before: np.ndarray, kept: np.ndarray, scan: Scan) -> bool:
    dropped = before & ~kept
    rims = dropped & dilate(kept, disc(max(2, round(2 * RIM * scan.stroke))))
    ink = scan.flattened < scan.mid_tones(scan.flattened)[0]
    return bool(rims.sum() >= RIM_SHARE * dropped.sum() or (ink & kept).sum() < MIN_INK * ink.sum())
