"""Learns a side's inks, and how its writing lies, from a few patches."""

import warnings
from collections.abc import Collection
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import name_of, scaling_of
from hsbleed.core.errors import InputError, InputWarning
from hsbleed.core.tiles import Window, in_parallel
from hsbleed.inks.direction import Strokes, direction_of
from hsbleed.inks.endmembers import Endmembers, fit_endmembers, stroke_centres
from hsbleed.inks.evidence import Evidence, decided, main_ink, measure_inks
from hsbleed.page import Page
from hsbleed.page.density import SpectralDensity
from hsbleed.page.marks import band_response
from hsbleed.page.patches import on_paper
from hsbleed.page.pose import POSES, Pose
from hsbleed.page.view import WorkingView

# Bands that differ by less than this density are those of a gray picture that was saved in colour.
MIN_COLOUR = 4e-4
# Most pages are upright and not mirrored, so it takes these logits to turn one, and to warn of a mirror.
TURNED_LOGIT, MIRRORED_LOGIT = 1.0, 1.8
BY_USER = "the user decided so"


@dataclass(frozen=True)
class Survey:
    """The inks of a side.

    Attributes
    ----------
    spectra
        The density of each patch in each group of bands. None for a gray side.
    endmembers
        None if the side has no strokes.
    evidence
        For each ink.
    pose
        How the side's own writing lies.
    seems_mirrored
        Whether the sharpest writing reads backwards.
    """

    spectra: list[SpectralDensity] | None
    endmembers: Endmembers | None
    evidence: list[Evidence]
    pose: Pose
    seems_mirrored: bool = False

    @property
    def is_bleed_through(self) -> np.ndarray:
        return np.array([ink.verdict == "bleed-through" for ink in self.evidence], bool)

    @property
    def overruled(self) -> np.ndarray:
        """For each ink, whether the user decided."""
        return np.array([ink.reason == BY_USER for ink in self.evidence], bool)

    def spectra_in_bands(self, page: Page) -> np.ndarray:
        """Return the ``(ink, band)`` densities of the inks, with NaN in a bad band."""
        groups = self.endmembers.spectra if self.endmembers else np.ones((0, 1))
        spectra = np.broadcast_to(groups, (len(groups), page.bands.count)) @ band_response(page)
        return np.where(np.isin(page.bands.faults, ["bad", "dead"]), np.nan, spectra).astype("f4")

    def summary(self, page: Page) -> list[dict[str, Any]]:
        """Return the evidence and the spectrum of each ink, for a record. Inks are numbered from 1."""
        spectra = self.spectra_in_bands(page).astype(float).round(4).tolist()
        return [
            {"ink": number}
            | {
                name: round(value, 3) if isinstance(value, float) else value
                for name, value in asdict(ink).items()
            }
            | {"spectrum": [None if np.isnan(value) else value for value in spectrum]}
            for number, (ink, spectrum) in enumerate(zip(self.evidence, spectra, strict=True), 1)
        ]


def survey(
    view: WorkingView,
    patches: list[Window],
    *,
    mirrored: bool = False,
    bleed_inks: Collection[int] = (),
    own_inks: Collection[int] = (),
) -> Survey:
    """Separate the inks on some `patches`, and decide for each which side it belongs to.

    `mirrored` says that the side's own writing reads backwards. `bleed_inks` and `own_inks` are the numbers,
    from 1, of the inks for which the user decides.
    """
    page, masks = view.page, [on_paper(view, at) for at in patches]
    gray = [view.density.above[at] * mask for at, mask in zip(patches, masks, strict=True)]
    spectra = list(in_parallel(view.spectra, patches)) if page.bands.count > 1 else None
    if spectra and max(np.ptp(each.above[:, ::4, ::4], axis=0).max() for each in spectra) < MIN_COLOUR:
        spectra = None
    planes = [each.above for each in spectra] if spectra else [each[None] for each in gray]
    weights, paper = (page.bands.gray, _paper_spectrum(page)) if spectra else np.ones((2, 1))
    centres = [
        stroke_centres(each, weights, mask, page.ink, page.grain, view.stroke)
        for each, mask in zip(planes, masks, strict=True)
    ]
    endmembers = fit_endmembers(planes, centres, weights, paper)
    if endmembers is None:
        return Survey(spectra, None, _overruled([], bleed_inks, own_inks, view), Pose(0, mirrored))

    if len(endmembers) == 1:
        amounts = [each.clip(0)[None] for each in gray]
    else:
        amounts = [
            each * mask for each, mask in zip(in_parallel(endmembers.amounts, planes), masks, strict=True)
        ]
    versos = None if view.verso is None else [view.verso.above[at] for at in patches]

    evidence = decided(measure_inks(amounts, endmembers.mixture.shares, versos, mirrored))
    evidence = _overruled(evidence, bleed_inks, own_inks, view)
    own = np.array([ink.verdict != "bleed-through" for ink in evidence])
    writing = [each[own].sum(axis=0) for each in amounts]
    direction, upright = direction_of(writing, Strokes.of(writing)), Pose(0, mirrored)
    pose = direction.best([each for each in POSES if each.mirrored == mirrored])
    if not direction.prefers(pose, upright, TURNED_LOGIT):
        pose = upright
    main = main_ink(evidence)
    seems_mirrored = (
        versos is None
        and not bleed_inks
        and main.reads == "backwards"
        and main.backwards_logit >= MIRRORED_LOGIT
    )
    return Survey(spectra, endmembers, evidence, pose, seems_mirrored)


def _paper_spectrum(page: Page) -> np.ndarray:
    """The level of the paper in each group of bands."""
    with np.errstate(divide="ignore", invalid="ignore"):
        levels = np.nan_to_num(
            np.abs(scaling_of(page.cube).gain / scaling_of(page.bands.cube).gain), posinf=0
        )
    return (page.bands.groups @ np.broadcast_to(levels, page.cube.shape[2])).clip(1e-9)


def warn_if_mirrored(inks: Survey, cube: xr.DataArray) -> None:
    if inks.seems_mirrored:
        warnings.warn(
            f"The sharpest writing on {name_of(cube)} reads backwards, so no ink was removed for its "
            "direction. If the scan is mirrored, give --mirror-image. Otherwise the side may be all "
            "bleed-through (all ghost), or in a script that hsbleed does not know: look at the result.",
            InputWarning,
            stacklevel=2,
        )


def _overruled(
    evidence: list[Evidence], bleed_inks: Collection[int], own_inks: Collection[int], view: WorkingView
) -> list[Evidence]:
    if both := set(bleed_inks) & set(own_inks):
        raise InputError(
            f"Ink {min(both)} is in both --bleed-inks and --own-inks. Give it in only one of them."
        )
    if unknown := {*bleed_inks, *own_inks} - set(range(1, len(evidence) + 1)):
        raise InputError(
            f"{name_of(view.page.cube)} has no ink {min(unknown)}: {len(evidence)} were found. "
            "Look at them with hsbleed separate, which numbers them from 1."
        )
    evidence = list(evidence)
    for number in (*bleed_inks, *own_inks):
        evidence[number - 1] = replace(
            evidence[number - 1],
            verdict="bleed-through" if number in bleed_inks else "this side",
            reason=BY_USER,
        )
    return evidence
