"""Where an untreated page shows text, ghost and bare paper, and what a restoration did there."""

from dataclasses import dataclass

import cv2
import numpy as np

from hsbleed.evaluation.intervals import SMALLEST_BLOCK, Blocks, Tally
from hsbleed.imaging.histogram import subsample
from hsbleed.imaging.morphology import dilate, square, touching
from hsbleed.imaging.resampling import downsample_to
from hsbleed.io.masks import Truth
from hsbleed.page import Page
from hsbleed.page.paper import density, paper_level
from hsbleed.page.scan import TONE_PIXELS

# Without truth, a stroke is text if it reaches the first share of the page's typical ink density,
# as far as it stays above the second.
SURE_INK, LIKELY_INK = 1.0, 0.75
# A fainter stroke may be text if it has the first share of the text's sharpness. It counts as text if it
# has the second share and touches the text.
SHARP_SHARE, JOINED_SHARE = 0.55, 0.4
# The rim of a stroke is text down to this share of the density beside it. Damage to letters starts there.
RIM_SHARE = 0.25
# Beside a ghost that has this share of the ink's density, a rim or a hairline may be ghost too.
NEAR_GHOST = 0.05
# A ghost is darker than the paper by this much density, and by this many deviations of its grain.
MIN_GHOST_DENSITY, GRAIN_DEVIATIONS = 0.04, 3
# Ghost and paper are compared within squares of this many stroke widths, so that shading cancels.
BLOCK_STROKES = 24
# A square needs this share of ghost, and of paper, for its contrast to count.
MIN_SHARE = 0.003
# About the width of a letter, in stroke widths.
LETTER_STROKES = 4
# Ink counts as kept while it has this share of its darkness, and is measured if it is this dark.
KEPT_DARKNESS, MIN_INK_DARKNESS = 0.8, 0.05


@dataclass(frozen=True)
class Probes:
    """``(y, x)`` masks of the three classes, and the width of a stroke."""

    text: np.ndarray
    ghost: np.ndarray
    paper: np.ndarray
    stroke: float

    def outside(self, ignored: np.ndarray | None) -> "Probes":
        """Return these probes without the `ignored` pixels."""
        if ignored is None:
            return self
        return Probes(self.text & ~ignored, self.ghost & ~ignored, self.paper & ~ignored, self.stroke)

    def among_text(self) -> np.ndarray:
        """Return the ghost within a letter's width of the text, or all of the ghost if none is so near."""
        near = self.ghost & _dilated(self.text, round(LETTER_STROKES * self.stroke))
        return near if near.any() else self.ghost

    def ghost_left(self, before: np.ndarray, after: np.ndarray) -> Tally:
        """Measure `ghost_left` between two gray planes."""
        down, across = (max(1, round(size / (BLOCK_STROKES * self.stroke))) for size in before.shape)
        # Each square is cut into cells, so that even a small page has blocks enough for an interval.
        cut = BLOCK_STROKES // SMALLEST_BLOCK

        def cells(plane: np.ndarray) -> np.ndarray:
            small = downsample_to(plane.astype("f4", copy=False), (down * cut, across * cut))
            return small.reshape(down, cut, across, cut)

        def squares(values: np.ndarray) -> np.ndarray:
            return np.asarray(values.mean(axis=(1, 3), keepdims=True))

        ghost, paper = cells(self.ghost), squares(cells(self.paper))
        used = (squares(ghost) > MIN_SHARE) & (paper > MIN_SHARE)
        blocks = Blocks.over((used & (ghost > 0)).reshape(down * cut, -1), smallest=1)

        def contrast(plane: np.ndarray) -> np.ndarray:
            level = squares(cells(plane * self.paper)) / paper.clip(MIN_SHARE)
            darkness = level * ghost - cells(plane * self.ghost)
            return blocks.sums((used * np.sign(squares(darkness)) * darkness).reshape(down * cut, -1))

        return Tally(100 * contrast(after), contrast(before))

    def ink_kept(self, before: np.ndarray, after: np.ndarray) -> Tally:
        """Measure `ink_kept` between two gray planes."""
        paper = paper_level(before, self.stroke)[self.text]
        was, remains = paper - before[self.text], paper - after[self.text]
        measured, kept = np.zeros((2, *self.text.shape), bool)
        measured[self.text], kept[self.text] = was > MIN_INK_DARKNESS * paper, remains >= KEPT_DARKNESS * was
        blocks = Blocks.over(self.text, SMALLEST_BLOCK * self.stroke)
        return Tally(100 * blocks.sums(kept & measured), blocks.sums(measured))


def find_probes(page: Page, truth: Truth | None = None) -> Probes:
    """Classify the pixels of an untreated side. Pixels near the text or off the leaf get no class.

    Where the `truth` is partial, text and ghost are probed only where it is known.
    """
    depth = density(page.gray, paper_level(page.gray, page.stroke))
    if truth is None:
        text, avoided = _likely_text(page, depth)
    elif truth.known is None:
        text = avoided = truth.text
    else:
        text, avoided = truth.text, np.where(truth.known, truth.text, _likely_text(page, depth)[1])
    margin = max(2, round(page.stroke / 2))
    away = page.usable & ~_dilated(avoided, margin)
    smooth = cv2.GaussianBlur(depth, (0, 0), max(1, page.stroke / 4))
    level, grain = _bare_paper(subsample(smooth[away], TONE_PIXELS))
    smooth -= level
    faintest = max(MIN_GHOST_DENSITY, GRAIN_DEVIATIONS * grain)
    ghost, paper = away & (smooth > faintest), away & (smooth < faintest / 2)
    if truth is None:
        text &= ~_dilated(ghost & (smooth > NEAR_GHOST * page.ink), margin + 2)
    elif truth.bleed is not None:
        ghost, paper = truth.bleed, paper & ~truth.bleed
    elif truth.known is not None:
        ghost, paper = ghost & truth.known, paper & truth.known
    return Probes(text, ghost, paper, page.stroke)


def strokes_outside(page: Page, text: np.ndarray) -> np.ndarray:
    """Return a mask of the marks that are as dark or as sharp as writing, and do not touch the `text`."""
    _, strokes = _likely_text(page, density(page.gray, paper_level(page.gray, page.stroke)))
    # Single pixels of grain are sharp too.
    strokes = strokes & (cv2.boxFilter(strokes.view("u1"), -1, (3, 3), normalize=False) > 2)
    return _dilated(strokes, 2) & ~_dilated(text, max(2, round(page.stroke))) & page.usable


def _bare_paper(depths: np.ndarray) -> tuple[float, float]:
    """Return the mode of `depths`, and the grain around it. On a crowded page the mode is well below 0."""
    depths, quarter = np.sort(depths), len(depths) // 4
    if not quarter:
        return 0, 0
    start = int((depths[quarter:] - depths[:-quarter]).argmin())
    level = float(depths[start + quarter // 2])
    # Only grain makes a pixel brighter than the paper.
    return level, 1.48 * float(np.median(level - depths[depths <= level]))


def _likely_text(page: Page, depth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return masks of probable and of possible text, from darkness and sharpness alone."""
    cores = touching(depth > LIKELY_INK * page.ink, depth > SURE_INK * page.ink) & page.usable
    if not cores.any():
        return cores, cores
    # Hairlines have edges like those of the text. A ghost is blurred.
    fine = cv2.GaussianBlur(depth, (0, 0), max(0.5, page.stroke / 8))
    ridge = fine - cv2.GaussianBlur(fine, (0, 0), max(1, page.stroke / 4))
    usual = np.quantile(ridge[cores], 0.75)
    strokes = touching(cores | (ridge > JOINED_SHARE * usual), cores)
    rim = _dilated(strokes, 1) & (depth > RIM_SHARE * cv2.dilate(depth, np.ones((3, 3), "u1")))
    return (strokes | rim) & page.usable, cores | (ridge > SHARP_SHARE * usual)


def _dilated(mask: np.ndarray, reach: int) -> np.ndarray:
    return dilate(mask, square(2 * reach + 1))
