"""Measures how far filters, lenses and sensors displace each band against the others.

Patches with much detail are matched between each band and the clearest band. A shift and, where the
patches show one, a change of scale or a rotation are fitted to the matches. A band whose patches disagree
counts as not displaced.
"""

from collections import Counter

import cv2
import numpy as np

from hsbleed.core.tiles import Window, bounding_box, squares, with_margin
from hsbleed.imaging.displacement import Displacement
from hsbleed.page.bands import Bands, absorbance
from hsbleed.spectra.mixing import mixed

# Nothing is aligned unless a band is displaced by this many pixels somewhere on the page.
MIN_SHIFT_PX = 0.35
# A term of the fit counts from this size, and from this many standard errors.
MIN_TERM_PX, MIN_STANDARD_ERRORS = 0.08, 3.5
# Up to this many bands are measured one by one. More come from a spectrograph or a tunable filter, whose
# neighbouring bands are displaced alike, and are measured by group.
MAX_SINGLE_BANDS = 40
# The number of patches, the limits of their side in pixels, and the cells a side over which they are spread.
PATCHES, PATCH_SIDES, CELLS = 12, (32, 128), 4
# Matching uses the detail between these two blurs, in pixels. JPEG stores colour more coarsely than that.
FINE_SIGMA, COARSE_SIGMA = 0.9, 2.5
# A patch matches from this correlation. Noise alone stays below it.
MIN_CORRELATION = 0.35
# At least this many matches, and this share of them, must lie within so many pixels of the fit.
MIN_MATCHES, MIN_AGREEING_SHARE, MAX_RESIDUAL_PX = 4, 0.6, 0.5


def measure_shifts(bands: Bands, gray: np.ndarray, usable: np.ndarray) -> tuple[Displacement, ...]:
    """Return where each band shows the page's pixels, or nothing if no shift matters.

    The page's grid is the median of the bands' grids. `gray` only serves to choose the patches.
    """
    count = len(bands.faults)
    side = int(np.clip(min(gray.shape) // 6, *PATCH_SIDES))
    radius = max(6, side // 6)
    if bands.count < 2 or len(patches := _detailed_patches(gray, usable, side, radius)) < MIN_MATCHES:
        return ()
    if count > MAX_SINGLE_BANDS:
        weights = bands.groups
    else:
        weights = np.eye(count)[[fault not in ("bad", "dead") for fault in bands.faults]]
    if len(weights) < 2:
        return ()
    details = [_detail(mixed(bands.cube[at], weights), bands.outlier_above) for at in patches]
    anchor = _clearest(details)
    offsets, match_weights = np.split(
        np.array([_match(each, anchor, radius) for each in details]), [2], axis=2
    )
    centres = np.array([[span.start + span.stop for span in at] for at in patches]) / gray.shape - 1
    terms = np.array(
        [_fit(centres, offsets[:, plane], match_weights[:, plane, 0]) for plane in range(len(weights))]
    )
    known = np.isfinite(terms[:, 0, 0])
    if known.sum() > 2:
        terms -= np.median(terms[known], axis=0)
    terms = np.where(np.abs(terms) >= MIN_TERM_PX, terms, 0).round(3)
    found = [Displacement(gray.shape, *map(tuple, each.tolist())) for each in terms]
    if max(each.largest for each in found) < MIN_SHIFT_PX:
        return ()
    # A band that was left out takes the displacement of the nearest one that was measured.
    measured = np.flatnonzero(weights.any(axis=0))
    nearest = measured[np.abs(np.arange(count)[:, None] - measured).argmin(axis=1)]
    return tuple(found[plane] for plane in weights[:, nearest].argmax(axis=0))


def _detailed_patches(gray: np.ndarray, usable: np.ndarray, side: int, radius: int) -> list[Window]:
    """Return usable patches with much detail, spread over the leaf, each with a margin of `radius`."""
    if not usable.any():
        return []
    box = bounding_box(usable)
    inner = [span.stop - span.start - 2 * radius for span in box]
    candidates = []
    for rows, columns in squares([size - size % side for size in inner], side):
        top, left = box[0].start + radius + rows.start, box[1].start + radius + columns.start
        at, _ = with_margin((slice(top, top + side), slice(left, left + side)), radius, gray.shape)
        if usable[at][::2, ::2].all():
            tones = gray[at][::4, ::4]
            # Detail in one direction alone, such as ruling, cannot show a shift along it.
            detail = min(np.abs(np.diff(tones, axis=axis)).sum() for axis in (0, 1))
            cell = CELLS * rows.start // inner[0], CELLS * columns.start // inner[1]
            candidates.append((np.nan_to_num(detail), cell, at))
    taken: Counter[tuple[int, int]] = Counter()
    ranked = []
    for detail, cell, at in sorted(candidates, key=lambda each: -each[0]):
        ranked.append((detail / 2 ** min(taken[cell], PATCHES), at))
        taken[cell] += 1
    return [at for _, at in sorted(ranked, key=lambda each: -each[0])[:PATCHES]]


def _detail(patch: np.ndarray, outlier_above: float) -> np.ndarray:
    """Return the fine detail of a ``(y, x, plane)`` patch as ``(plane, y, x)``."""
    density = absorbance(np.where(np.abs(patch) <= outlier_above, patch, np.float32(1)))
    fine, coarse = (
        cv2.GaussianBlur(density, (2 * round(2.5 * sigma) + 1,) * 2, sigma)
        for sigma in (FINE_SIGMA, COARSE_SIGMA)
    )
    return np.ascontiguousarray(np.moveaxis(fine - coarse, 2, 0))


def _clearest(details: list[np.ndarray]) -> int:
    """Return the plane with the highest ratio of detail to noise."""
    values = np.array(details)[..., ::2, ::2]
    squared = np.square(np.moveaxis(values, 1, 0).reshape(values.shape[1], -1))
    noise = np.median(squared[:, ::7], axis=1)
    return int(np.argmax(squared.mean(axis=1) / (np.maximum(noise, np.median(noise)) + 1e-9)))


def _match(planes: np.ndarray, anchor: int, radius: int) -> np.ndarray:
    """Return ``(plane, 3)``: the offset of a patch down and right, and a weight that is 0 for no match."""
    template = planes[anchor, radius:-radius, radius:-radius]
    matches = np.zeros((len(planes), 3))
    if template.std() < 1e-5:
        return matches
    for plane, match in zip(planes, matches, strict=True):
        scores = cv2.matchTemplate(plane, template, cv2.TM_CCOEFF_NORMED)
        _, best, _, (x, y) = cv2.minMaxLoc(scores)
        if best < MIN_CORRELATION or not (0 < x < 2 * radius and 0 < y < 2 * radius):
            continue
        # The top of a paraboloid through the best score and its neighbours.
        (nw, n, ne), (w, c, e), (sw, s, se) = scores[y - 1 : y + 2, x - 1 : x + 2].tolist()
        gy, gx, yy, xx, xy = (s - n) / 2, (e - w) / 2, 2 * c - n - s, 2 * c - w - e, (ne + sw - nw - se) / 4
        determinant = yy * xx - xy**2
        # If the peak is a ridge, the offset along the ridge is unknown.
        if determinant > 0.03 * (yy + xx) ** 2:
            down, right = (xx * gy - xy * gx) / determinant, (yy * gx - xy * gy) / determinant
            match[:] = y - radius + down, x - radius + right, best**2 / (1.1 - best**2)
    matches[anchor, :2] = 0
    return matches


def _fit(centres: np.ndarray, offsets: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the ``(2, 3)`` terms of a `Displacement` that fits the matches; NaN if they disagree."""
    matched = weights > 0
    unknown = np.full((2, 3), np.nan)
    if matched.sum() < MIN_MATCHES:
        return unknown
    offsets, weights = offsets[matched], weights[matched] / weights[matched].mean()
    residuals = offsets - np.median(offsets, axis=0)
    if np.abs(offsets).max() < MIN_TERM_PX:
        return np.zeros((2, 3))
    design = np.c_[np.ones(len(offsets)), centres[matched]][:, : 3 if len(offsets) >= 2 * MIN_MATCHES else 1]
    # Reweighted least squares, with a tolerance that shrinks until outliers have no weight.
    for tolerance in MAX_RESIDUAL_PX * np.array([4, 2, 1, 0.5]):
        robust = weights / (1 + np.square(residuals).sum(axis=1) / tolerance**2)
        inverse = np.linalg.inv(design.T * robust @ design + 1e-3 * np.eye(design.shape[1]))
        terms = inverse @ (design.T * robust @ offsets)
        residuals = offsets - design @ terms
    agreeing = np.hypot(*residuals.T) < MAX_RESIDUAL_PX
    if agreeing.sum() < max(MIN_MATCHES, MIN_AGREEING_SHARE * len(offsets)):
        return unknown
    variance = robust @ residuals**2 / (agreeing.sum() - design.shape[1])
    kept = np.abs(terms) > MIN_STANDARD_ERRORS * np.sqrt(np.outer(inverse.diagonal(), variance))
    fitted = np.zeros((3, 2))
    fitted[: len(terms)] = terms * kept
    # The shift is found again without the slopes that were dropped, and is tested on its own.
    rest = offsets - design[:, 1:] @ fitted[1 : len(terms)]
    shift = np.average(rest, axis=0, weights=robust)
    error = np.sqrt(np.average((rest - shift) ** 2, axis=0, weights=robust) / (agreeing.sum() - 1))
    fitted[0] = shift * (np.abs(shift) > MIN_STANDARD_ERRORS * error)
    return fitted.T
