"""A small picture of a side in up to three channels, in which the leaf is searched for."""

from dataclasses import dataclass

import cv2
import numpy as np
import xarray as xr

from hsbleed.core.cube import outlier_limit, sample_rows, unscaled
from hsbleed.core.room import new_plane
from hsbleed.core.tiles import for_each, read_block, strips
from hsbleed.imaging.morphology import dilate, second_anchor, square
from hsbleed.page.bands import CHANNELS, bands_of

# The overview has about this many cells, and almost every stroke is narrower than a window of this many.
CELLS, WINDOW = 150_000, 9
# A smaller picture has too little writing to find the leaf.
MIN_SIDE_PX = 48
# The picture's rim is repeated over this many cells, so that filtering does not remove a thin margin.
RIM = WINDOW // 2 + 2
# The bands for the picture are chosen on a sample of this many values.
SAMPLE_VALUES = 400_000
# Added before logarithms are taken, as a share of the brightest tone. It hides the noise of dark backing.
LOG_OFFSET = 0.1
# Writing is this much darker than its background, and this many times the background's roughness.
MIN_WRITING_DEPTH, MIN_TEXTURE_RATIO = 0.06, 1.8
# Writing has at least this share of the median depth of all marks.
MIN_DEPTH_SHARE = 0.3
# The gradients of writing point many ways: their coherence, from 0 to 1, stays below this.
MAX_COHERENCE = 0.8
# A straight dark band of this depth and size in cells is backing between the leaf and a chart.
GAP_DEPTH, GAP_WIDTH, GAP_LENGTH = 0.45, 2, 61


def small_picture(cube: xr.DataArray) -> tuple[np.ndarray, int]:
    """Return a few good bands as uint8 ``(y, x, channel)`` with a `RIM`, and the cell size in pixels."""
    height, width, count = cube.shape
    chosen = np.array([0, 1, 1]) if count == 2 else np.arange(count)  # OpenCV filters one channel or three.
    if count > CHANNELS:
        usable = bands_of(cube, values=SAMPLE_VALUES).usable
        chosen = usable[(np.array([0.15, 0.4, 0.7]) * len(usable)).astype(int)]
    cell = max(1, round((height * width / CELLS) ** 0.5))
    rim = RIM * cell
    picture = new_plane((*(side + -side % cell + 2 * rim for side in (height, width)), len(chosen)), "u1")
    inner, counts, top = picture[rim : rim + height, rim : rim + width], unscaled(cube), None
    if cube.dtype != np.uint8:
        sample = np.nan_to_num(counts(sample_rows(cube, 20_000)[..., chosen], chosen), posinf=0, neginf=0)
        top = np.quantile(sample * (sample < outlier_limit(sample)), 0.999, axis=(0, 1)).clip(1e-20)

    def read(rows: slice) -> None:
        block = read_block(cube, rows, bands=slice(chosen[0], chosen[-1] + 1))
        if top is None:
            inner[rows] = block if count == len(chosen) else block[..., chosen - chosen[0]]
            return
        planes = np.array([counts(block[..., band - chosen[0]], np.array([band])) for band in chosen])
        planes *= (255 / top).astype("f4")[:, None, None]
        if (gaps := np.isnan(planes)).any():
            # A missing channel copies the brightest one. A pixel without data is black, like backing.
            planes = np.where(gaps, np.fmax.reduce(planes, axis=0, initial=0), planes)
        for channel, plane in enumerate(planes.clip(0, 255, out=planes)):
            inner[rows, :, channel] = plane

    for_each(read, strips(cube.shape), "Finding the leaf")
    # Repeat the second line, because the outermost is often an artefact of the scanner or of cropping.
    for lines, size in (picture, height), (picture.swapaxes(0, 1), width):
        lines[: rim + 1], lines[rim + size - 1 :] = lines[rim + 1], lines[rim + size - 2]
    return picture, cell


@dataclass(frozen=True)
class Overview:
    """The cells of a picture, with their ink dark. Colours are ``(y, x, channel)`` logarithms."""

    colours: np.ndarray  # (256,): the colour of each of the picture's levels
    median: np.ndarray  # the median colour around each cell
    background: np.ndarray  # the colour without the strokes
    gaps: np.ndarray  # (y, x): True on long dark bands, which count as background although narrow
    writing: np.ndarray  # (y, x): the depth of strokes below their background, and 0 elsewhere

    @classmethod
    def of(cls, cells: np.ndarray, negative: bool) -> "Overview":
        """Analyse a picture that has one pixel per cell."""
        cells = 255 - cells if negative else cells
        offset = LOG_OFFSET * float(np.quantile(cells[::3, ::3], 0.98)) + 1
        colours = np.log(np.arange(256, dtype="f4") + offset)
        closed = cv2.morphologyEx(cells, cv2.MORPH_CLOSE, square(WINDOW))
        planes = [np.atleast_3d(each) for each in (cells, cv2.medianBlur(cells, WINDOW), closed)]
        tone, typical, top = (channel_mean(each.astype("f4")) + np.float32(offset) for each in planes)
        dark = np.minimum(cv2.dilate(top, square(WINDOW)) * np.float32(np.exp(-GAP_DEPTH)), top)
        gaps = np.zeros(top.shape, bool)
        for shape in (GAP_WIDTH, GAP_LENGTH), (GAP_LENGTH, GAP_WIDTH):
            band = np.ones(shape, "u1")
            banded = np.atleast_3d(cv2.erode(cv2.dilate(cells, band), band, anchor=second_anchor(band)))
            found = channel_mean(banded.astype("f4")) + offset < dark
            planes[2][found], gaps[found] = banded[found], True
        typical = np.minimum(typical, top)
        depth, rough = np.log(typical / tone), cv2.blur(top - typical, (2 * WINDOW + 1,) * 2)
        marks = (
            (depth > MIN_WRITING_DEPTH)
            & (typical - tone > MIN_TEXTURE_RATIO * rough)
            & ~(_parallel_marks(top - tone) | gaps)
        )
        dark = (np.log(top / tone) > GAP_DEPTH / 2).view("u1")
        for shape in (1, GAP_LENGTH), (GAP_LENGTH, 1):
            marks &= ~dilate(cv2.morphologyEx(dark, cv2.MORPH_OPEN, np.ones(shape, "u1")).view(bool))
        marks &= depth > MIN_DEPTH_SHARE * (np.median(depth[marks]) if marks.any() else 0)
        # Exclude the edges of the background, and isolated specks of dust.
        marks &= cv2.morphologyEx(np.log(top), cv2.MORPH_GRADIENT, square(3)) < depth
        marks &= cv2.boxFilter(marks.view("u1"), -1, (WINDOW, WINDOW), normalize=False) > WINDOW // 2
        median, background = (np.atleast_3d(cv2.LUT(each, colours)) for each in planes[1:])
        writing = np.pad((depth * marks)[RIM + 3 : -RIM - 3, RIM + 3 : -RIM - 3], RIM + 3)
        return cls(colours[::-1].copy() if negative else colours, median, background, gaps, writing)


def _parallel_marks(darkness: np.ndarray) -> np.ndarray:
    """Find parallel marks: edges, ruled lines, a ruler's ticks, the book block or wood grain."""
    across, down = (cv2.Scharr(darkness, -1, *order) for order in ((1, 0), (0, 1)))
    xx, yy, xy = (cv2.blur(each, (2 * WINDOW + 1,) * 2) for each in (across**2, down**2, across * down))
    return (xx - yy) ** 2 + 4 * xy**2 > (MAX_COHERENCE * (xx + yy)) ** 2


def channel_mean(colours: np.ndarray) -> np.ndarray:
    """Return the mean over the last axis."""
    return colours @ np.full(colours.shape[-1], 1 / colours.shape[-1], "f4")


def distance(first: np.ndarray, second: np.ndarray | float) -> np.ndarray:
    """Return the root mean square difference between colours, over their channels."""
    return np.sqrt(channel_mean((first - second) ** 2))
