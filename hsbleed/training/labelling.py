"""Labels real sides with `auto`, from their other side, their markup or their ground truth."""

from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np
import xarray as xr

from hsbleed.core.cube import DIMS, PAPER_REFLECTANCE, wavelengths_of
from hsbleed.core.errors import InputError
from hsbleed.core.labels import UNMARKED, Label
from hsbleed.core.side import Side, Warp
from hsbleed.core.tiles import runs
from hsbleed.imaging.filters import blur
from hsbleed.imaging.interpolation import without_gaps
from hsbleed.imaging.morphology import dilate_by
from hsbleed.imaging.resampling import downsample, downsample_to, upsample
from hsbleed.io.masks import read_markup, read_protect, read_truth
from hsbleed.page import measure, page_of
from hsbleed.page.bands import bands_of
from hsbleed.page.paper import density, paper_level
from hsbleed.pipeline.job import Job
from hsbleed.registration import register_pages
from hsbleed.segmentation.auto.auto import decide, estimate
from hsbleed.segmentation.auto.model import Model
from hsbleed.simulation.library import FULL_MARK, Sheet
from hsbleed.simulation.sides import RGB_WAVELENGTHS

# Wider strokes are reduced to this width in pixels, which the network reads without resampling.
MAX_STROKE = 6.5
# Strokes are measured on a central square with this side, and a cube is read in runs of this many rows.
SAMPLE_SIDE, READ_ROWS = 1200, 256
# Labels are made at this strength, because the network that learns from them adds its own caution.
STRENGTH = 0.75
# The two-sided method is least reliable in this share of the width at each edge, and where the ground is
# darker than the page's paper by this density.
EDGE_SHARE, STAIN_DENSITY = 0.07, 0.2
# The weight of a label from the two-sided method, and of one from this side alone.
TWO_SIDED_WEIGHT, ONE_SIDED_WEIGHT = 0.8, 0.4


@dataclass(frozen=True)
class Evidence:
    """``(y, x)`` planes that say what a side holds.

    `text` and `ghost` are the probability and the density that `auto` found. `behind` is the other side in
    gray, and `given` is 1 or 0 where a person labelled text or no text. Both are NaN where they are unknown.
    """

    text: np.ndarray
    ghost: np.ndarray
    behind: np.ndarray
    usable: np.ndarray
    given: np.ndarray


def label_leaf(job: Job, truths: dict[str, Path], model: Model, max_pixels: int) -> dict[str, Sheet]:
    """Return the middle rows of each side that can be labelled, with about `max_pixels` pixels at most."""
    cubes = dict(zip(job.sides, job.open_sides(), strict=True))
    height, width = cubes["recto"].shape[:2]
    centre = tuple(
        slice(max(0, size - SAMPLE_SIDE) // 2, (size + SAMPLE_SIDE) // 2) for size in (height, width)
    )
    factor = max(1, measure(cubes["recto"][centre]).stroke / MAX_STROKE)
    share = min(1, max_pixels * factor**2 / (height * width))
    sides, given = {}, {}
    for name, cube in cubes.items():
        # Sides that differ a little in size were cropped differently, and have one resolution.
        ratio = len(cube) / height if abs(len(cube) / height - 1) > 0.15 else 1
        sides[name], given[name] = _reduced(job, name, cube, truths.get(name), share, max(1, factor * ratio))
    behind: dict[str, tuple[Side, Warp]] = {}
    if len(sides) == 2:
        recto, verso = sides.values()
        found = register_pages(
            page_of(recto), page_of(verso), mirrored=False, registered=job.verso_registered
        )
        if found.matched:
            behind = {"recto": (verso, found.onto_recto), "verso": (recto, found.onto_verso)}
    labelled = [name for name in sides if name in behind or np.isfinite(given[name]).any()]
    if not labelled:
        raise InputError("its sides could not be registered" if len(sides) == 2 else "its markup is empty")
    return {name: _labelled(sides[name], behind.get(name), given[name], model) for name in labelled}


def _reduced(
    job: Job, name: str, cube: xr.DataArray, truth: Path | None, share: float, factor: float
) -> tuple[Side, np.ndarray]:
    """Return the middle rows of a side on a smaller grid, and the text that was given for them."""
    rows = slice(round(len(cube) * (1 - share) / 2), round(len(cube) * (1 + share) / 2))
    height, width = (max(1, round(size / factor)) for size in cube[rows].shape[:2])
    columns = slice(None, None, -1 if name == "verso" and job.verso_mirrored else 1)

    def nearest(plane: np.ndarray) -> np.ndarray:
        return cv2.resize(
            plane[rows, columns].astype("u1"), (width, height), None, 0, 0, cv2.INTER_NEAREST_EXACT
        )

    bands = bands_of(cube[rows])
    strips = (bands.grouped(part)[:, columns] for part in runs(slice(0, len(cube[rows])), READ_ROWS))
    narrow = np.vstack(
        [np.atleast_3d(downsample_to(without_gaps(each), (len(each), width))) for each in strips]
    )
    known = wavelengths_of(cube)
    if known is not None:
        wavelengths = bands.groups @ known
    else:
        wavelengths = (
            np.array(RGB_WAVELENGTHS[::-1]) if bands.count == 3 else np.linspace(550, 900, bands.count)
        )
    side = side_of(PAPER_REFLECTANCE * np.atleast_3d(downsample_to(narrow, (height, width))), wavelengths)
    prefix, given = "verso_" * (name == "verso"), np.full((height, width), np.nan, "f4")
    if path := job.files.get(f"{prefix}protect"):
        side = replace(side, protected=nearest(read_protect(path, cube)) > 0)
    if path := job.files.get(f"{prefix}markup"):
        side = replace(side, markup=nearest(read_markup(path, cube)))
    if truth:
        mask = read_truth(truth, cube)
        text = mask.text if mask.known is None else np.where(mask.known, mask.text, np.nan)
        given = downsample_to(text[rows, columns].astype("f4"), (height, width))
    elif side.markup is not None:
        given[side.markup != UNMARKED] = 0
        given[side.markup == Label.TEXT] = np.inf  # A stroke of markup is wider than the ink under it.
    return side, given


def side_of(values: np.ndarray, wavelengths: np.ndarray | tuple[float, ...]) -> Side:
    """Return ``(y, x, band)`` values as a side that is known to be no negative."""
    coords = {"wavelength": ("band", np.array(wavelengths))}
    return Side(xr.DataArray(np.ascontiguousarray(values), coords, DIMS, attrs={"negative": False}))


def _labelled(side: Side, behind: tuple[Side, Warp] | None, given: np.ndarray, model: Model) -> Sheet:
    page, found = page_of(side), decide(estimate(side, behind, model=model), side.markup, STRENGTH, None)
    assert found.confidence is not None
    assert found.layer is not None
    is_text = found.labels == Label.TEXT
    text = 0.5 + np.where(is_text, 1, -1) * found.confidence.astype("f4") / 510
    other = np.full(text.shape, np.nan, "f4")
    if behind:
        back = page_of(behind[0])
        other = behind[1](np.where(back.usable, back.gray, np.float32(np.nan)), outside=np.nan)
    planes = text, found.layer.amount[...], other, page.usable, np.where(np.isinf(given), is_text, given)
    evidence = Evidence(*(plane[page.box] for plane in planes))
    return sheet_of(side.cube.values[page.box], side.cube.wavelength.values, evidence, page.stroke, page.ink)


def sheet_of(
    values: np.ndarray, wavelengths: np.ndarray, found: Evidence, stroke: float, ink: float
) -> Sheet:
    """Weigh each label by its evidence. Edges, gutters and stains count little, or are cut off."""
    gray, seen, is_given = values.mean(axis=2), np.isfinite(found.behind), np.isfinite(found.given)
    paper = paper_level(gray, stroke)
    text = np.where(is_given, found.given, found.text)
    # Where a person saw no text and `auto` did, there may be dark bleed-through, or a stamp.
    off_text = ~dilate_by(np.maximum(text, found.text) > 0.3, 1)
    stained = upsample(blur(downsample(np.log(PAPER_REFLECTANCE / paper), 8), 3), gray.shape) > STAIN_DENSITY
    reliable = ~dilate_by(~found.usable.astype(bool), 12) & ~(stained & dilate_by(found.ghost > 0.02, 4))
    weight = reliable * np.where(
        seen, TWO_SIDED_WEIGHT, ONE_SIDED_WEIGHT * (is_given.any() and not seen.any())
    )
    ghost_weight = np.maximum(weight, is_given * (is_given.mean() < 0.5)) * blur(off_text.astype("f4"), 0.7)
    risk = np.zeros_like(gray)
    if seen.any():  # A mark without a source on the other side is this side's own.
        back = without_gaps(found.behind)
        source = blur(density(back, paper_level(back, stroke)), 1) > 0.1
        own = (blur(density(gray, paper), 1) - 0.03).clip(0, FULL_MARK) / FULL_MARK
        risk = own * (seen & ~dilate_by(source, 1.5 * stroke) & (found.ghost < 0.01))
    labels = text, found.ghost, np.where(is_given, 1, 0.7 * weight), ghost_weight, risk, found.behind
    edge = round(EDGE_SHARE * gray.shape[1]) if seen.any() else 0
    planes = np.dstack([values, *labels]).astype("f2")[:, edge : gray.shape[1] - edge]
    # Most leaves have only faint bleed-through, so the others are chosen more often.
    depth = float(np.clip((found.ghost * ghost_weight).mean() / 0.005, 0.4, 2.5))
    kind = "truth" if is_given.any() else "leaf"
    return Sheet(planes, tuple(wavelengths.tolist()), stroke, ink, kind, depth)
