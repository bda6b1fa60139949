"""The level of the paper, and optical density above it."""

import cv2
import numpy as np

from hsbleed.core.tiles import runs, squares
from hsbleed.imaging.histogram import subsample
from hsbleed.imaging.interpolation import spread
from hsbleed.imaging.resampling import downsample, upsample, upsample_part

# Light that even black ink reflects, as a share of the paper's. It keeps densities finite.
FLARE = 0.03
# The window for the paper level, in stroke widths. It is wider than bold capitals.
PAPER_WINDOW = 9
# The minimum grain, as a share of the paper's level: the step of an 8-bit image.
MIN_GRAIN = 0.004
# A visible mark is darker than the paper by at least this share.
FAINTEST_MARK = 0.04
# For `extend_paper`: the cells along the longer side of its grid, the widest stroke in cells,
# and the side in pixels of the patch that supplies the grain.
GRID, MAX_STROKE_CELLS, GRAIN_PATCH = 300, 11, 96


def paper_level(gray: np.ndarray, stroke: float) -> np.ndarray:
    """Estimate `gray` without its writing. The result keeps stains, shadows and the edge of the leaf."""
    return upsample(coarse_paper_level(gray, stroke), gray.shape)


def coarse_paper_level(gray: np.ndarray, stroke: float) -> np.ndarray:
    """Return the `paper_level` on a grid of about 1.5 pixels per stroke width."""
    factor = max(1, round(stroke / 1.5))
    small = cv2.blur(downsample(gray, factor), (3, 3))
    window = 2 * round(PAPER_WINDOW * stroke / factor / 2) + 1
    closed = cv2.morphologyEx(small, cv2.MORPH_CLOSE, np.ones((window, window), "u1"))
    # A closing follows the brightest grain, so scale it down to the paper's median.
    closed = np.maximum(cv2.blur(closed, (5, 5)), max(1e-3 * float(closed.max()), 1e-12))
    ratio = float(np.quantile((small[::2, ::2] / closed[::2, ::2]).ravel(), 0.65, axis=-1))
    return closed * max(ratio, 0.5)


def density(gray: np.ndarray, paper: np.ndarray) -> np.ndarray:
    """Return optical density (natural logarithm) above the paper. Densities of overlapping inks add up."""
    ratio = np.clip(gray / paper, 0, 2, dtype="f4")
    ratio += FLARE
    return np.log(np.divide(1 + FLARE, ratio, out=ratio))


def without_flare(above: np.ndarray) -> np.ndarray:
    """Convert a `density` to the logarithm of the factor that makes the pixel as bright as its paper."""
    ratio = np.exp(-above)
    ratio *= 1 + FLARE
    ratio -= FLARE
    return -np.log(ratio.clip(FLARE, np.inf, out=ratio))


def level_and_grain(tones: np.ndarray) -> tuple[float, float]:
    """Return the median and the standard deviation of the paper among the `tones` of an evenly lit page."""
    # Ink does not affect the bright half of the paper's tones, so the grain is measured there. With a
    # third of the page marked, these quantiles are the paper's median and one deviation above.
    middle, bright = np.quantile(subsample(tones, 200_000), [0.65, 0.89])
    return float(middle), float(bright - middle)


def extend_paper(plane: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Overwrite all but the `known` pixels of a float32 `plane` with the paper beside them, and return it."""
    if known.all() or not known.any():
        return plane
    np.copyto(plane, 0, where=~known)
    factor = max(2, max(plane.shape) // GRID)
    share = downsample(known * np.uint8(255), factor) / np.float32(255)
    small = downsample(plane, factor) / share.clip(1e-3)
    whole = share >= share.max()
    closed = cv2.morphologyEx(small * whole, cv2.MORPH_CLOSE, np.ones((MAX_STROKE_CELLS,) * 2, "u1"))
    brightness = small / closed.clip(1e-9)
    level = spread(small, whole & (brightness >= np.median(brightness[whole])))
    # Paper without grain would bias statistics over the whole plane.
    grain = np.pad(_grain_patch(plane, known), ((0, 0), (0, plane.shape[1])), "symmetric")
    for rows in runs(slice(0, len(plane)), GRAIN_PATCH):
        paper = upsample_part(level, plane.shape, (rows, slice(None)))
        np.copyto(plane[rows], paper * grain[: len(paper), : paper.shape[1]], where=~known[rows])
    return plane


def _grain_patch(plane: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Return one of the smoothest patches of `known` pixels, relative to its paper and without marks."""
    places = squares(plane.shape, GRAIN_PATCH)
    some = places[:: (len(places) // 400) | 1]
    patches = [plane[at] for at in some if np.count_nonzero(known[at]) == GRAIN_PATCH**2]
    if not patches:
        return np.ones((GRAIN_PATCH, GRAIN_PATCH), "f4")
    patch = sorted(patches, key=_roughness)[len(patches) // 8]
    patch = patch / paper_level(patch, GRAIN_PATCH / 2 / PAPER_WINDOW)
    middle, grain = level_and_grain(patch)
    darkest = middle - 3 * grain
    return np.where(patch < darkest, np.maximum(patch[::-1].T, darkest), patch) / max(middle, 1e-9)


def _roughness(patch: np.ndarray) -> float:
    mean, deviation = cv2.meanStdDev(patch)
    return float(deviation.item() / max(mean.item(), 1e-9))
