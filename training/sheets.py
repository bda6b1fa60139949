"""Whole pages with what is known of their pixels, from which training crops are cut."""

from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from hsbleed import Label
from hsbleed.imaging.resampling import downsample
from hsbleed.page.paper import density, paper_level
from hsbleed.page.writing import measure_writing
from hsbleed.simulation import simulate_page

# The planes of a sheet.
DENSITY, TEXT, INK, SHADE, GHOST, DOUBT, TINT = range(7)


@dataclass(frozen=True)
class Sheet:
    """A page as ``(y, x, 7)`` float32 planes.

    DENSITY is above the local paper and SHADE is that paper's own density. TEXT and GHOST are the
    labels. DOUBT is 1 where GHOST is unknown, and 2 where TEXT is too. INK is the density of the text
    alone. TINT is the colour that the main ink does not explain, which misleads spectral evidence.
    """

    planes: np.ndarray
    stroke: float
    ink: float
    clean: bool
    written: np.ndarray  # (y, x) of some text pixels


def blur(plane: np.ndarray, sigma: float) -> np.ndarray:
    if sigma > 6:
        small = cv2.resize(plane, None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA)
        return cv2.resize(cv2.GaussianBlur(small, (0, 0), sigma / 4), plane.shape[::-1])
    return cv2.GaussianBlur(plane, (0, 0), sigma)


def make_sheet(rgb: np.ndarray, text: np.ndarray, ghost: np.ndarray | None, clean: bool) -> Sheet:
    """From reflectance ``(y, x, band)`` and labels in 0..1. Without `ghost`, only its plain cases count."""
    gray = rgb.mean(axis=2)
    writing = measure_writing(gray)
    paper = paper_level(gray, writing.stroke)
    own = density(gray, paper)
    solid = (text > 0.5).astype("u1")
    near = blur(cv2.dilate(solid, np.ones((3, 3), "u1")).astype("f4"), 0.8)
    doubt = np.zeros_like(own)
    if ghost is None:
        smooth = blur(own, 1.5)
        away = cv2.dilate(solid, np.ones((7, 7), "u1")) == 0
        ghost = (away & (smooth > 0.05 + 0.05 * writing.ink)).astype("f4")
        doubt = ((ghost == 0) & (blur(ghost, 5) > 0.03) & (solid == 0)) | (
            (ghost == 0) & away & (smooth > 0.02)
        )
    blue, red = (
        density(rgb[..., band], paper_level(rgb[..., band].copy(), writing.stroke)) for band in (-1, 0)
    )
    tint = blue - red
    tint -= own * (tint * own * text).sum() / max((own * own * text).sum(), 1e-6)
    shade = np.log(np.quantile(paper, 0.9) / paper)
    planes = np.dstack([own, text, own.clip(0) * near, shade, ghost, doubt, tint]).astype("f4")
    return Sheet(planes, writing.stroke, writing.ink, clean, np.argwhere(solid)[::37])


def dibco_sheets(data: Path, held_out: tuple[str, ...]) -> list[Sheet]:
    """The contest pages, except those whose names start with one of `held_out`."""
    sheets = []
    for truth in sorted(data.glob("pages/*/*.gt.png")):
        if not truth.name.startswith(held_out):
            rgb = cv2.imread(str(truth).replace(".gt", ""))[..., ::-1].astype("f4") / 255
            text = (cv2.imread(str(truth), 0) < 128).astype("f4")
            clean = truth.parent.name == "clean"
            sheets.append(make_sheet(rgb, text, np.zeros_like(text) if clean else None, clean))
    return sheets


def simulated_sheets(count: int, seed: int) -> list[Sheet]:
    """Simulated pages from 150 to 1200 dpi with mixed inks and stains; half have ghosts already."""
    rng = np.random.default_rng(seed)
    sheets = []
    for index in range(count):
        dpi = 150 * 8 ** rng.random() ** 2
        # Pages finer than this reach the network reduced, so they reach training that way too.
        factor = max(1, dpi / 400)
        clean = index % 2 == 0
        page = simulate_page(
            (round(420 * factor), round(560 * factor)),
            int(rng.integers(10_000, 2**31)),
            dpi=dpi,
            severity=0 if clean else rng.uniform(0.1, 0.7),
            stains=rng.random(),
            mixed_inks=rng.random() < 0.6,
            ink="carbon" if rng.random() < 0.25 else "iron-gall",
        )
        planes = (page.cube.values / 255, page.text, (page.ghost > 0.01) & ~page.text)
        rgb, text, ghost = (downsample(plane.astype("f4"), factor) for plane in planes)
        sheets.append(make_sheet(rgb, text, ghost, clean))
    return sheets


def leaf_sheets(data: Path, labelled: Path) -> list[Sheet]:
    """The versos of real leaves, model-labelled by `training.label_versos`."""
    sheets = []
    for path in sorted(data.glob("leaves/*_verso.*")):
        rgb = cv2.imread(str(path))[..., ::-1].astype("f4") / 255
        labels = np.load(labelled / f"{path.stem}.npy")
        # The labels are least sure at the gutter and the edges.
        inner = tuple(slice(round(0.07 * size), round(0.93 * size)) for size in labels.shape)
        factor = max(1, measure_writing(rgb.mean(axis=2)).stroke / 7)
        planes = (rgb, labels == Label.TEXT, labels == Label.BLEED)
        sheet = make_sheet(*(downsample(plane[inner].astype("f4"), factor) for plane in planes), clean=False)
        own, text, ghost = (sheet.planes[..., index] for index in (DENSITY, TEXT, GHOST))
        # The labels' rim is a margin of safety, and what is as dark as ink may well be ink.
        dark = (own > 0.45 * sheet.ink) & (cv2.dilate(text, np.ones((3, 3), "u1")) < 0.5)
        sure = cv2.erode(ghost + text, np.ones((5, 5), "u1")).clip(0, 1) * ~dark
        sheet.planes[..., DOUBT] = np.where(dark, 2, ghost * (1 - sure))
        ghost *= sure
        sheets.append(sheet)
    return sheets
