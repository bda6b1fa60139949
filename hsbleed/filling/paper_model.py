"""A local model of the bare paper of a page: its spectrum, and samples of its grain."""

from dataclasses import dataclass

import cv2
import numpy as np
import xarray as xr

from hsbleed.core.cube import outlier_limit
from hsbleed.core.labels import Label
from hsbleed.core.tiles import in_parallel, read_block, runs
from hsbleed.filling.paper_cells import PaperCells, row_of_cells, with_nan
from hsbleed.imaging.interpolation import spread
from hsbleed.imaging.resampling import downsample, upsample
from hsbleed.page import Page
from hsbleed.page.bands import sample_among
from hsbleed.page.paper import paper_level

# Strokes mostly cross a row at an angle, and so are this many times as wide along it.
RUN = 1.2
# The cells grow beyond their natural size only to keep their spectra within this many values.
MAX_CELL_VALUES = 24_000_000
MAX_GRAIN_VALUES = 6_000_000
# Paper this many standard deviations from its surroundings is a mark or a reflection, and is not used.
OUTLIER = 2.5
# Paper counts in full only this many stroke widths from any ink or ghost.
CLEARANCE = 1.2
# What is darker than this share of the brightest paper is a blot, even if a ghost touches it.
DARKEST_STAIN = 0.3
# A spot is shaded if it is darker than the bright paper around by this share, and by this many times the
# spread of that paper. For normal mottle, the latter is 2.5 standard deviations under the mean.
FAINTEST_SHADE, MOTTLE = 0.05, 5


@dataclass(frozen=True)
class PaperModel:
    """The page in square cells, with values in the cube's stored units."""

    outlier_above: float  # stored values beyond this count as missing
    stroke: float
    tone: np.ndarray  # (y, x): the page's brightness over that of its paper, less 1
    paper: PaperCells
    grain: np.ndarray  # (sample, y, x, band): cells of bare paper, less their mean
    donor: np.ndarray  # (cell y, cell x): which of those a cell borrows
    bare: np.ndarray  # (y, x) uint8: how surely a pixel is nothing but paper


def model_paper(page: Page, labels: np.ndarray) -> PaperModel:
    """Study the pixels labelled paper that are usable, of which there must be some."""
    cube, stroke = page.cube, max(2.0, _run_of_text(labels) or RUN * page.stroke)
    outlier_above = outlier_limit(sample_among(cube, page.leaf, 20_000))
    cell = max(6, round(1.3 * stroke), int(np.ceil((cube.size / MAX_CELL_VALUES) ** 0.5)))
    bare, tone = _bare_paper(page.gray, labels, page.usable, stroke, cell)
    samples, donor = _donors(bare, cell, cube.shape[2])
    paper, grain = _survey(cube, outlier_above, bare, cell, samples)
    return PaperModel(outlier_above, stroke, tone, paper, grain, donor, bare)


def _run_of_text(labels: np.ndarray) -> float | None:
    """The labelled text's width along rows, if there is enough: the page's stroke may be a ghost's."""
    text = np.pad(labels[::5] == Label.TEXT.value, ((0, 0), (1, 1))).ravel()
    lengths = np.diff(np.flatnonzero(text[1:] != text[:-1]))[::2]
    return float(np.median(lengths)) if len(lengths) > 20 else None


def _cell_means(plane: np.ndarray, cell: int) -> np.ndarray:
    padded = cv2.copyMakeBorder(
        plane, 0, -plane.shape[0] % cell, 0, -plane.shape[1] % cell, cv2.BORDER_CONSTANT
    )
    return downsample(padded, cell)


def _on_pixels(cells: np.ndarray, cell: int, shape: tuple[int, ...]) -> np.ndarray:
    return upsample(cells, (cells.shape[0] * cell, cells.shape[1] * cell))[: shape[0], : shape[1]]


def _bare_paper(
    guide: np.ndarray, labels: np.ndarray, usable: np.ndarray, stroke: float, cell: int
) -> tuple[np.ndarray, np.ndarray]:
    """Weigh each pixel as a sample of paper, and find the page's tone against that paper."""
    paper = labels == Label.PAPER.value
    # Ink and ghosts have halos beyond their labels, so paper counts for more the further off it lies.
    reach = max(3, round(CLEARANCE * stroke))
    clear = cv2.blur(paper.view("u1") * np.uint8(255), (2 * reach + 1,) * 2)
    weight = cv2.LUT(clear, (2 + 253 * np.linspace(0, 1, 256) ** 8).astype("u1"))
    paper &= usable
    weight *= _could_be_paper(guide, labels, usable, stroke) & paper
    if not weight.any():
        weight = paper.astype("u1")

    def tone_against(weight: np.ndarray) -> np.ndarray:
        shares = _cell_means(weight.astype("f4"), cell)
        level = spread(_cell_means(guide * weight, cell) / np.maximum(shares, 1e-6), shares / 255)
        tone = guide / _on_pixels(np.maximum(level, 1e-6), cell, guide.shape)
        return np.subtract(tone, 1, out=tone)

    tone = cv2.blur(tone_against(weight), (3, 3))
    sample = np.abs(tone[::3, ::3][weight[::3, ::3] >= weight.max() // 2])
    if sample.size:
        usual = np.abs(tone, out=tone) <= OUTLIER * 1.48 * np.median(sample) + 0.01
        usual = cv2.erode(usual.view("u1"), np.ones((3, 3), "u1"))
        # Where nothing else is near, a mark is a stain and is what the ghost lay on.
        weight = np.where(usual, weight, weight >> 5) if (weight * usual).any() else weight
    del tone  # A large page has no room for two.
    return weight, tone_against(weight)


def _could_be_paper(guide: np.ndarray, labels: np.ndarray, usable: np.ndarray, stroke: float) -> np.ndarray:
    """False on shaded spots, and on a ground that is darker or brighter than any paper under a ghost."""
    step = max(1, round(stroke / 2))
    small = downsample(guide, step)
    level = paper_level(small, stroke / step)
    kinds = cv2.resize(labels, level.shape[::-1], interpolation=cv2.INTER_NEAREST)
    under = level[kinds == Label.BLEED.value]
    if not under.size:
        return np.ones(guide.shape, bool)
    low, high = np.quantile(under, [0.005, 0.995])
    inside = (level >= 0.85 * low) & (level <= 1.1 * high) & (small >= DARKEST_STAIN * high)
    inside &= cv2.resize(usable.view("u1"), level.shape[::-1], interpolation=cv2.INTER_NEAREST).view(bool)
    inside &= ~_shaded(small / level, inside & (kinds != Label.TEXT.value))
    return cv2.resize(inside.view("u1"), guide.shape[::-1], interpolation=cv2.INTER_NEAREST).view(bool)


def _shaded(brightness: np.ndarray, unwritten: np.ndarray) -> np.ndarray:
    """Where `brightness`, against the paper level, is less than grain and mottle explain.

    On a crowded page, most of what is labelled paper is the halo of ink, or uncertain bleed-through.
    """
    if not unwritten.any():
        return unwritten
    smooth = cv2.blur(brightness, (3, 3))
    bright, brightest = np.quantile(smooth[unwritten][::7], [0.9, 0.98])
    return smooth < bright - max(FAINTEST_SHADE, MOTTLE * (brightest - bright))


def _donors(bare: np.ndarray, cell: int, bands: int) -> tuple[np.ndarray, np.ndarray]:
    """Pick whole cells of bare paper as ``(sample, 2)``, and for every cell one of them that lies near."""
    shape = (-(-bare.shape[0] // cell), -(-bare.shape[1] // cell))
    rows, columns = bare.shape[0] // cell, bare.shape[1] // cell
    worst = np.zeros(shape, "u1")
    corner_minimum = cv2.erode(bare, np.ones((cell, cell), "u1"), anchor=(0, 0))
    worst[:rows, :columns] = corner_minimum[: rows * cell : cell, : columns * cell : cell]
    # The cleanest cells if there are enough to choose from, else any that hold nothing but paper.
    choices = (worst >= least for least in (64, 8, 1))
    fit = next((cells for cells in choices if cells.mean() > 0.02), worst > 0)
    samples = np.argwhere(fit)
    rng = np.random.default_rng(0)
    most = max(1, MAX_GRAIN_VALUES // (cell * cell * bands))
    samples = samples[np.sort(rng.permutation(len(samples))[:most])]
    if not len(samples):
        return samples, np.zeros(shape, "i4")
    elsewhere = np.ones(shape, "u1")
    elsewhere[tuple(samples.T)] = 0
    distance, nearest = cv2.distanceTransformWithLabels(
        elsewhere, cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    # Each cell searches from a random place nearby, so that neighbours do not repeat the same grain.
    asked = np.indices(shape) + rng.standard_normal((2, *shape)) * (3 + 1.5 * distance)
    y, x = (np.rint(axis).astype(int).clip(0, size - 1) for axis, size in zip(asked, shape, strict=True))
    return samples, np.ascontiguousarray(nearest[y, x] - 1, "i4")


def _survey(
    cube: xr.DataArray, outlier_above: float, bare: np.ndarray, cell: int, samples: np.ndarray
) -> tuple[PaperCells, np.ndarray]:
    """Read the cube once, for the paper's spectrum in every cell and for the samples of grain."""
    grain = np.zeros((max(1, len(samples)), cell, cell, cube.shape[2]), "f4")

    def survey(rows: slice) -> tuple[np.ndarray, np.ndarray]:
        values, weights = with_nan(cube, read_block(cube, rows), outlier_above), bare[rows] / np.float32(255)
        means, shares = row_of_cells(values, weights, cell)
        if (here := np.flatnonzero(samples[:, 0] == rows.start // cell)).size:
            columns = samples[here, 1:]
            patches = values[:, columns * cell + np.arange(cell)] - means[columns]
            grain[here] = np.nan_to_num(patches.swapaxes(0, 1))
        return means, (shares > 0) * _cell_means(weights, cell).T

    rows = list(in_parallel(survey, runs(slice(0, len(cube)), cell), "Studying the paper"))
    return PaperCells.of(rows, cell), grain
