"""Whole real pages, taken apart into paper, ink and ghost, from which examples are cut."""

from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from hsbleed.imaging.interpolation import level_among
from hsbleed.imaging.morphology import dilate_by
from hsbleed.imaging.resampling import downsample
from hsbleed.page.paper import density, paper_level
from hsbleed.page.writing import measure_writing
from training.dice import blur, gray_of

# Never trained on, so that scores on them are scores on unseen pages.
HELD_OUT = (
    *("2013", "2017", "cuper-03", "cuper-07", "cuper-23", "nabuco-04", "persian-08"),
    *("2012-H09", "2009-P03", "persian-11", "persian-05", "bnf-fr24428-142"),
)
# These "clean" pages show a faint ghost, by a model's reading. Their paper would teach that such a one stays.
FAINTLY_BLEEDING = ("2011-H02", "2011-H05", "2011-P08", "2012-H04", "2014-H02", "2014-H04", "2014-H05")
# Bolder pages are reduced to this stroke width, as `auto` reduces them.
BOLDEST = 7


@dataclass(frozen=True)
class Sheet:
    """A page in optical density against its typical paper, as stacks of four planes.

    `ground` holds red, green and blue without the ink, then the part of their mean that is ghost.
    `ink` holds the ink's red, green and blue, then the text's mask.
    `known` holds how far the ghost and the mask can be trusted, and is None on a page without a ghost.
    """

    ground: np.ndarray | None
    ink: np.ndarray
    known: np.ndarray | None
    stroke: float
    level: float  # the density of a stroke
    places: np.ndarray  # (y, x) of some pixels that are worth a look


def read_rgb(path: Path) -> np.ndarray:
    return cv2.imread(str(path))[..., ::-1].astype("f4") / 255


def _levels(planes: np.ndarray, where: np.ndarray, cell: int) -> np.ndarray:
    return cv2.merge([level_among(plane, where, cell) for plane in cv2.split(planes)])


def make_sheet(
    rgb: np.ndarray, text: np.ndarray, ghost: np.ndarray | None = None, known: np.ndarray | None = None
) -> Sheet:
    """From reflectance and the text's mask; with a ghost, also its density and the trust in both."""
    writing = measure_writing(gray_of(rgb))
    factor = max(1, writing.stroke / BOLDEST)
    rgb, text = downsample(rgb, factor), downsample(text.astype("f4"), factor)
    ghost = np.zeros_like(text) if ghost is None else downsample(ghost, factor)
    total = -np.log((rgb + 0.01) / (np.quantile(rgb[::3, ::3], 0.65, axis=(0, 1)) + 0.01)).astype("f4")
    near = dilate_by(text > 0.3, 2)
    ink = total - ghost[..., None] - _levels(total - ghost[..., None], ~near, 6)
    ink = ink.clip(0) * blur(near.astype("f4"), 0.8)[..., None]
    places = np.argwhere((text > 0.5) | (ghost > 0.06))[::23]
    return Sheet(
        np.dstack([total - ink, ghost]),
        np.dstack([ink, text]),
        None if known is None else downsample(known, factor),
        writing.stroke / factor,
        float(np.quantile(gray_of(ink)[text > 0.5], 0.8)) if (text > 0.5).any() else writing.ink,
        places if len(places) else np.array([text.shape]) // 2,
    )


def ghost_by_depth(rgb: np.ndarray, text: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """On a page known to have a ghost, that is what lies off the text and stands out from the mottle."""
    gray = gray_of(rgb)
    stroke = measure_writing(gray).stroke
    away = ~dilate_by(text, 2 + 0.4 * stroke)
    above = blur(density(gray, paper_level(gray, stroke)), 1.5)
    bright, brightest = np.quantile(above[away], [0.3, 0.05])
    plain = away & (above > bright + max(0.05, 3.5 * (bright - brightest)))
    shaded = dilate_by(plain, stroke)
    depth = -np.log(gray + 0.01)
    paper = away & ~dilate_by(plain, 2) & (above < bright + max(0.02, 2 * (bright - brightest)))
    depth -= level_among(depth, paper, round(3 * stroke))
    ghost = blur(np.where(away, depth, level_among(depth, away, 2)), 0.7).clip(0) * blur(
        shaded.astype("f4"), 1.5
    )
    # Without a second side, a stain cannot be told from the ghost: so these labels count for less.
    trust = away * np.where(shaded, 0.6, 0.25)
    return ghost, np.dstack([trust, np.ones_like(trust)]).astype("f4")


def page_sheets(data: Path, kind: str) -> dict[str, Sheet]:
    """The pages with published ground truth, by name, of the `kind` "clean" or "bleed"."""
    sheets = {}
    for truth in sorted(data.glob(f"pages/{kind}/*.gt.png")):
        if not truth.name.startswith(HELD_OUT):
            rgb = read_rgb(truth.with_name(truth.name.replace(".gt", "")))
            text = cv2.imread(str(truth), 0) < 128
            ghost = ghost_by_depth(rgb, text) if kind == "bleed" else ()
            sheets[truth.name.removesuffix(".gt.png")] = make_sheet(rgb, text, *ghost)
    return sheets


def blank_paper(sheet: Sheet) -> np.ndarray:
    """A sheet's ground with the writing and its halo covered by grain from elsewhere on it."""
    ground = np.ascontiguousarray(sheet.ground[..., :3])
    bare = ~dilate_by(sheet.ink[..., 3] > 0.3, 3 + sheet.stroke)
    level = _levels(ground, bare, 14)
    grain, missing = ground - level, ~bare
    rng = np.random.default_rng(0)
    for _ in range(12):
        shift = rng.integers(20, 200, 2)
        found = missing & np.roll(bare, shift, (0, 1))
        grain[found] = np.roll(grain, shift, (0, 1))[found]
        missing &= ~found
    grain[missing] = 0
    return level + grain
