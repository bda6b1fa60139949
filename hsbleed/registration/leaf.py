"""Registration of the two sides of a leaf."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import Any

import cv2
import numpy as np

from hsbleed.core.cube import name_of
from hsbleed.core.errors import InputError
from hsbleed.core.ranges import check_range
from hsbleed.core.tiles import in_parallel
from hsbleed.imaging.resampling import downsample, upsample
from hsbleed.page import Page
from hsbleed.registration.evidence import Evidence, gather_evidence
from hsbleed.registration.refine import Fit, refine
from hsbleed.registration.search import DIFFUSE, likely_alignments
from hsbleed.registration.spline import Spline
from hsbleed.registration.warp import MeshWarp
from hsbleed.registration.windows import WINDOW

# The sides count as unmatched after this many rough alignments have failed.
MAX_TRIES = 12
# Only one picture given twice correlates so well, with ink whose log densities differ by so little.
SAME_PICTURE, SAME_INK = 0.985, 0.1
# Sides smaller than this many windows hold too little to disprove that they are registered.
CHECKABLE_WINDOWS = 16
# In the overlay, the tone of the part of the recto that the verso does not cover.
UNCOVERED = 200


@dataclass(frozen=True, eq=False)
class Registration:
    """How the two sides of a leaf lie on each other.

    Attributes
    ----------
    matched
        Whether the sides were found to be one leaf. If not, the warps only mirror and stretch.
    quality
        From 0 to 1: the share of the windows with writing in them that were found on the other side.
    """

    matched: bool
    quality: float
    _fit: Fit = field(repr=False)
    _recto_shape: tuple[int, int] = field(repr=False)
    _verso_shape: tuple[int, int] = field(repr=False)
    _tones: tuple[np.ndarray, np.ndarray] = field(repr=False)

    @cached_property
    def onto_recto(self) -> MeshWarp:
        """Resamples a ``(y, x)`` plane of the verso, as captured, onto the recto's grid."""
        return MeshWarp(self._fit.spline, self._recto_shape, self._verso_shape, part=self._fit.part)

    @cached_property
    def onto_verso(self) -> MeshWarp:
        """Resamples a ``(y, x)`` plane of the recto onto the verso's grid, as captured."""
        return MeshWarp(
            self._fit.spline.inverse, self._verso_shape, self._recto_shape, source_part=self._fit.part
        )

    def overlay(self, *, reduction: float = 1) -> np.ndarray:
        """Both sides on the recto's grid, as ``(y, x, 3)`` uint8: its ink in blue, the verso's in orange.

        Where the sides are aligned each ghost hides under its own stroke. Where they are not, it stands
        beside the stroke as a pale copy in the other colour. A `reduction` of 2 halves the picture's sides.
        """
        check_range("reduction", reduction, 1, max(self._recto_shape))
        front = downsample(upsample(self._tones[0], self._recto_shape), reduction)
        back = self.onto_recto(upsample(self._tones[1], self._verso_shape), outside=UNCOVERED)
        back = downsample(back, reduction)
        return cv2.merge([front, cv2.addWeighted(front, 0.5, back, 0.5, 0), back])

    def summary(self) -> dict[str, Any]:
        """What was found, JSON-ready. Lengths are in pixels of the recto."""
        verdict = {"matched": self.matched, "quality": round(self.quality, 3)}
        if not self.matched:
            return verdict
        spline, part = self._fit.spline, self._fit.part
        linear = spline.affine[:, :2]
        upright = linear * [np.sign(np.linalg.det(linear)), 1]
        turn = float(np.degrees(np.arctan2(upright[0, 1] - upright[1, 0], np.trace(upright))))
        return verdict | {
            "windows": self._fit.windows,
            "residual": round(self._fit.residual, 2),
            "scale": round(spline.scale, 4),
            "rotation": round((turn + 90) % 180 - 90, 2),
            "head_over_heels": abs(turn) > 90,
            "bend": round(float(np.hypot(*spline.bend.T).max()) / spline.scale, 1),
            "part": part.clip(0, self._recto_shape[::-1]).astype(int).tolist()
            if np.isfinite(part).any()
            else None,
            "affine": spline.affine.round(6).tolist(),
        }


def register_pages(
    recto: Page, verso: Page, *, mirrored: bool = False, registered: bool = False
) -> Registration:
    """``hsbleed.register``, for sides that are measured."""
    cubes = recto.cube, verso.cube
    if registered and cubes[0].shape[:2] != cubes[1].shape[:2]:
        sizes = [f"{name_of(cube)}, is {cube.shape[1]} x {cube.shape[0]} pixels" for cube in cubes]
        raise InputError(
            f"The sides cannot be registered already: the recto, {sizes[0]} and the verso, {sizes[1]}. "
            "Leave out --verso-registered to have them aligned."
        )
    front, back = in_parallel(gather_evidence, [recto, verso], "Registering")
    matched, fit = _check(front, back, mirrored) if registered else _find(front, back, mirrored)
    return Registration(matched, fit.quality, fit, front.shape, back.shape, (front.tones, back.tones))


def _find(recto: Evidence, verso: Evidence, mirrored: bool) -> tuple[bool, Fit]:
    quality = 0.0
    if min(*recto.shape, *verso.shape) >= WINDOW // 2:
        for affine, coarser in islice(likely_alignments(recto, verso, mirrored), MAX_TRIES):
            fit = refine(recto, verso, affine, coarser)
            if _same_picture(recto, verso, fit):
                break
            if fit.convincing:
                return True, fit
            quality = max(quality, fit.quality)
    return False, Fit(_frame_to_frame(recto, verso, mirrored), quality)


def _check(recto: Evidence, verso: Evidence, mirrored: bool) -> tuple[bool, Fit]:
    for as_it_is in (True,) if mirrored else (True, False):
        claim = _frame_to_frame(recto, verso, as_it_is)
        fit = refine(recto, verso, claim.affine)
        if not fit.convincing:
            fit = refine(recto, verso, claim.affine, DIFFUSE)
        if _same_picture(recto, verso, fit):
            return False, Fit(claim)
        offset = (
            float(np.median(np.hypot(*(fit.spline(fit.places) - claim(fit.places)).T))) if fit.windows else 0
        )
        if fit.convincing and offset <= max(2, recto.stroke):
            return True, replace(fit, spline=claim, residual=offset)
    too_small_to_check = recto.shape[0] * recto.shape[1] < CHECKABLE_WINDOWS * WINDOW**2
    return too_small_to_check, Fit(_frame_to_frame(recto, verso, True))


def _same_picture(recto: Evidence, verso: Evidence, fit: Fit) -> bool:
    return fit.likeness > SAME_PICTURE and abs(np.log(recto.ink / verso.ink)) < SAME_INK


def _frame_to_frame(recto: Evidence, verso: Evidence, mirrored: bool) -> Spline:
    down, across = np.divide(verso.shape, recto.shape)
    affine = np.array([[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2]])
    if not mirrored:
        affine[0] = [0, 0, verso.shape[1] - 1] - affine[0]
    return Spline.flat(affine)
