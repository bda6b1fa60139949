"""K-means on whole spectra: fitted on a sample of the page, and applied to all of it strip by strip."""

from dataclasses import dataclass, replace

import numpy as np

from hsbleed.core.cube import Scaling, scaling_of
from hsbleed.core.ranges import check_range
from hsbleed.core.tiles import for_each, read_block, strips
from hsbleed.page import Page
from hsbleed.page.bands import sample_among
from hsbleed.page.scan import VALID_RANGE

# Enough spectra to place a few centres far more finely than the distance between the classes.
SAMPLE_PIXELS = 30_000
# K-means finds a local optimum only, so the best of several starts is taken.
STARTS = 3


@dataclass(frozen=True)
class Spectra:
    """A cube's usable `bands`, a ``(pixel, band)`` `sample` of their reflectance, and its `typical` row."""

    scaling: Scaling
    bands: np.ndarray
    sample: np.ndarray
    typical: np.ndarray

    @classmethod
    def of(cls, page: Page) -> "Spectra":
        """Sample the usable pixels and bands of a page."""
        scaling, bands = replace(scaling_of(page.cube), cube=page.cube[page.box]), page.bands.usable
        sample = scaling(sample_among(page.cube, page.usable, SAMPLE_PIXELS)[:, bands], bands)
        known = np.isfinite(sample)
        typical = np.array(
            [np.median(band[at]) if at.any() else 1 for band, at in zip(sample.T, known.T, strict=True)], "f4"
        )
        sample = sample[known.any(axis=1)] if known.any() else sample[:1]
        return cls(scaling, bands, _repaired(np.ascontiguousarray(sample), typical), typical)

    def nearest(self, centres: np.ndarray) -> np.ndarray:
        """For each pixel in the leaf's box, the index of the nearest of `centres`, as ``(y, x)`` uint8."""
        cube = self.scaling.cube
        found = np.empty(cube.shape[:2], "u1")
        span = slice(int(self.bands[0]), int(self.bands[-1]) + 1)

        def assign(rows: slice) -> None:
            # Row by row, in one layout: then rounding depends on neither strip nor interleave.
            for stored, out in zip(read_block(cube, rows, bands=span), found[rows], strict=True):
                line = self.scaling(stored.T[self.bands - span.start].T, self.bands)
                out[:] = nearest_centre(_repaired(np.asfortranarray(line), self.typical), centres)

        for_each(assign, strips(cube.shape), "Clustering")
        return found


def nearest_centre(spectra: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """The index of the centre that is nearest to each of `spectra`."""
    return (spectra @ centres.T - (centres**2).sum(axis=1) / 2).argmax(axis=1)


def fitted_centres(spectra: np.ndarray, k: int, iterations: int, seed: int) -> np.ndarray:
    """`k` centres, darkest first; fewer if there are not so many different `spectra`."""
    from sklearn.cluster import KMeans
    from threadpoolctl import threadpool_limits

    check_range("iterations", iterations, 1, 10_000)
    check_range("seed", seed, 0, 2**32 - 1)
    k = min(k, len(np.unique(spectra.sum(axis=1).round(4))))
    # Threads would add up their shares in any order, and so change the last digits.
    with threadpool_limits(1, "openmp"):
        model = KMeans(k, n_init=STARTS, max_iter=iterations, random_state=seed).fit(spectra.astype("f8"))
    centres = model.cluster_centers_.astype("f4")
    return centres[centres.sum(axis=1).argsort()]


def _repaired(spectra: np.ndarray, typical: np.ndarray) -> np.ndarray:
    """Clip `spectra` in place, and fill gaps with the typical spectrum at each pixel's own brightness."""
    np.clip(spectra, *VALID_RANGE, out=spectra)
    if (gaps := np.isnan(spectra)).any():
        own, usual = np.where(gaps, 0, spectra).sum(axis=1), np.where(gaps, 0, typical).sum(axis=1)
        brightness = np.divide(own, usual, out=np.ones_like(own), where=usual > 1e-6)
        np.copyto(spectra, (brightness[:, None] * typical).clip(*VALID_RANGE), where=gaps)
    return spectra
