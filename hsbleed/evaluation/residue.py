"""Measures that need no truth: what a restoration left of the ghost, and what else it touched."""

import math
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
import xarray as xr

from hsbleed.core.tiles import in_parallel, read_block, strips
from hsbleed.evaluation.fidelity import matching_cubes, on_one_scale
from hsbleed.imaging.interpolation import without_gaps
from hsbleed.imaging.resampling import downsample
from hsbleed.io.masks import read_mask
from hsbleed.page import Page, measure
from hsbleed.page.paper import density, paper_level
from hsbleed.spectra.rendering import to_gray

# Without truth, a stroke is text if it reaches the first share of the page's typical ink density,
# as far as it stays above the second.
SURE_INK, LIKELY_INK = 0.85, 0.55
# Fainter strokes may be text too if they stand out by this share of what the text does.
SHARP_SHARE = 0.5
# A ghost is darker than the paper by this much density, and by this many deviations of its grain.
FAINTEST_GHOST, GRAIN_DEVIATIONS = 0.04, 3
# Ghost and paper are compared within squares of this many stroke widths, so that shading cancels.
BLOCK_STROKES = 24
# A square needs this share of ghost, and of paper, for its contrast to count.
LEAST_SHARE = 0.003
# Ink counts as kept while it has this share of its darkness, and is measured if it is this dark.
KEPT_DARKNESS, FAINTEST_INK = 0.8, 0.05


@dataclass(frozen=True)
class Probes:
    """Where a page shows text, ghost and bare paper. Found from the untreated page, by no method."""

    text: np.ndarray
    ghost: np.ndarray
    paper: np.ndarray
    stroke: float

    def ghost_left(self, before: np.ndarray, after: np.ndarray) -> float:
        """`ghost_left` between two gray planes."""

        def means(plane: np.ndarray) -> np.ndarray:
            return downsample(plane.astype("f4", copy=False), BLOCK_STROKES * self.stroke)

        ghost, paper = means(self.ghost), means(self.paper)
        used = (ghost > LEAST_SHARE) & (paper > LEAST_SHARE)
        was, remains = (
            abs(means(plane * self.paper)[used] / paper[used] * ghost[used] - means(plane * self.ghost)[used])
            for plane in (before, after)
        )
        return float(100 * remains.sum(dtype="f8") / was.sum(dtype="f8")) if was.any() else math.nan

    def ink_kept(self, before: np.ndarray, after: np.ndarray) -> float:
        """`ink_kept` between two gray planes."""
        paper = paper_level(before, self.stroke)[self.text]
        was, remains = paper - before[self.text], paper - after[self.text]
        kept = (remains >= KEPT_DARKNESS * was)[was > FAINTEST_INK * paper]
        return float(100 * kept.mean()) if kept.size else math.nan


def find_probes(page: Page, text: np.ndarray | None = None) -> Probes:
    """Sort the pixels of an untreated side. Those near the text or off the leaf belong to no class."""
    depth = density(page.gray, paper_level(page.gray, page.stroke))
    if text is None:
        count, strokes = cv2.connectedComponents((depth > LIKELY_INK * page.ink).astype("u1"))
        sure = np.bincount(strokes[depth > SURE_INK * page.ink], minlength=count) > 0
        text = sure[strokes] & (strokes > 0) & page.usable
        maybe_text = text | _sharp(depth, text, page.stroke)
    else:
        maybe_text = text
    margin = 2 * max(2, round(page.stroke / 2)) + 1
    away = page.usable & (cv2.dilate(maybe_text.astype("u1"), np.ones((margin, margin), "u1")) == 0)
    smooth = cv2.GaussianBlur(depth, (0, 0), max(1, page.stroke / 4))
    # Only grain makes a pixel brighter than the paper.
    brighter = -smooth[away & (smooth < 0)]
    grain = 1.48 * float(np.median(brighter)) if brighter.size else 0
    faintest = max(FAINTEST_GHOST, GRAIN_DEVIATIONS * grain)
    return Probes(text, away & (smooth > faintest), away & (smooth < faintest / 2), page.stroke)


def _sharp(depth: np.ndarray, text: np.ndarray, stroke: float) -> np.ndarray:
    """Where ink has an edge like the text's. Hairlines and a paler ink have; a ghost is blurred."""
    fine = cv2.GaussianBlur(depth, (0, 0), max(0.5, stroke / 8))
    ridge = fine - cv2.GaussianBlur(fine, (0, 0), max(1, stroke / 4))
    return np.asarray(ridge > SHARP_SHARE * np.quantile(ridge[text], 0.75)) if text.any() else text


def gray_plane(cube: xr.DataArray) -> np.ndarray:
    """A cube as the gray plane that `Probes` measures."""
    return without_gaps(to_gray(cube).values)


def ghost_left(restored: Any, original: Any, text: Any = None) -> float:
    """The contrast between ghost and paper after restoration, in per cent of that before.

    The ghost is whatever is darker than the paper and lies away from the text. Without a mask of
    the text, dark or sharp strokes are taken for it. Foxing and blurred writing count as ghost.
    NaN where no ghost is found.

    Parameters
    ----------
    restored, original
        Cubes of one shape, or anything that `as_cube` takes.
    text
        The true text, if it is known: anything that `score` takes.
    """
    probes, before, after = _probed(restored, original, text)
    return probes.ghost_left(before, after)


def ink_kept(restored: Any, original: Any, text: Any = None) -> float:
    """The per cent of the text that keeps four fifths of its darkness. Takes what `ghost_left` takes."""
    probes, before, after = _probed(restored, original, text)
    return probes.ink_kept(before, after)


def pixels_changed(restored: Any, original: Any) -> float:
    """The per cent of pixels whose stored value differs in any band.

    Examples
    --------
    >>> pixels_changed(np.array([[9, 9, 9, 9]], "u1"), np.array([[9, 9, 9, 5]], "u1"))
    25.0
    """
    cubes = matching_cubes(restored, original)

    def count(rows: slice) -> int:
        after, before = (read_block(cube, rows) for cube in cubes)
        differs = (after != before) & ~(np.isnan(after) & np.isnan(before))
        return int(np.count_nonzero(differs.any(axis=2)))

    return 100 * sum(in_parallel(count, strips(cubes[0].shape))) / math.prod(cubes[0].shape[:2])


def _probed(restored: Any, original: Any, text: Any) -> tuple[Probes, np.ndarray, np.ndarray]:
    after, before = on_one_scale(restored, original)
    probes = find_probes(measure(before), None if text is None else read_mask(text, before.shape[:2]))
    return probes, gray_plane(before), gray_plane(after)
