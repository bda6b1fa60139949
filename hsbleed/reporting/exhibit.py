"""The pictures of one page in a comparison, reduced and encoded as each result arrives."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import cv2
import numpy as np
import xarray as xr

from hsbleed.core.cube import good_bands, scaling_of, wavelengths_of
from hsbleed.core.labels import Label
from hsbleed.core.tiles import read_block
from hsbleed.imaging.resampling import downsample
from hsbleed.reporting.webpage import picture_url
from hsbleed.spectra.observer import is_rgb
from hsbleed.spectra.rendering import to_rgb

UNTREATED = "untreated"

# All pictures of a report together, which keeps it to some tens of MB, and any one of them.
REPORT_PIXELS, PICTURE_PIXELS = 100_000_000, 4_000_000
# Where a page must be reduced, this part of its pixels goes to a detail at full resolution.
DETAIL_SHARE = 0.25
BANDS_SHOWN = 6
# The figure shows this many stroke widths across: a few words, in a panel of at most these pixels.
CROP_STROKES, CROP_WIDTH, CROP_ASPECT = 90, 700, 2.2
# The overlay is at full strength where reflectance rose by this much, and has this many steps.
FULL_REMOVAL, REMOVAL_STEPS = 0.2, 5
# Class spectra are means over about this many rows and columns.
SPECTRUM_ROWS, SPECTRUM_COLUMNS = 100, 400

Region = tuple[slice, slice]


def band_name(cube: xr.DataArray, band: int) -> str:
    """What to call a band in a table or a menu."""
    if (wavelengths := wavelengths_of(cube)) is not None:
        return f"{wavelengths[band]:.5g} nm"
    return ("red", "green", "blue")[band] if is_rgb(cube) else f"band {band}"


@dataclass(frozen=True)
class Run:
    """What one method made of one modality. Each picture is a URL for each of the exhibit's views."""

    method: str
    modality: str
    crop: np.ndarray
    pictures: dict[str, list[str]]
    removed: list[str] = field(default_factory=list)
    spectra: dict[str, Any] = field(default_factory=dict)
    record: dict[str, Any] = field(default_factory=dict)


class Exhibit:
    """Collects the runs on one page.

    `ghost` marks the bleed-through, to which the detail and the figure's crop are drawn. `share` is
    the part of the report that one method may take, over all `modalities`.
    """

    def __init__(
        self,
        name: str,
        cube: xr.DataArray,
        truth: np.ndarray | None,
        ghost: np.ndarray,
        stroke: float,
        modalities: Sequence[str],
        share: float,
    ) -> None:
        self.name, self._cube = name, cube
        self.runs: list[Run] = []
        self._best_band: int | None = None
        height, width = ghost.shape
        # A picture and an overlay each, and the bands, which cost half as much for being gray.
        pictures = sum(2 + {"rgb": 3, "spectrum": BANDS_SHOWN + 1}.get(name, 0) / 2 for name in modalities)
        pixels = min(PICTURE_PIXELS, share * REPORT_PIXELS / pictures)
        self._views: list[tuple[Region, float]] = [((slice(0, height), slice(0, width)), 1)]
        if height * width > pixels:
            reduction = math.sqrt(height * width / (pixels * (1 - DETAIL_SHARE)))
            detail = _busiest(ghost, math.sqrt(1.5 * DETAIL_SHARE * pixels), 1.5)
            self._views = [(self._views[0][0], reduction), (detail, 1)]
        self._crop = _busiest(ghost, min(width, CROP_STROKES * stroke), CROP_ASPECT)
        self.truth_crop = None if truth is None else self._cropped(_bytes(~truth))

        self._sampled = np.s_[:: max(1, height // SPECTRUM_ROWS), :: max(1, width // SPECTRUM_COLUMNS)]
        self._spectra = scaling_of(cube)(read_block(cube, *self._sampled))
        self._spectra[..., ~good_bands(cube)] = np.nan

    def add_untreated(self, modality: str, cube: xr.DataArray, best_band: int | None) -> None:
        """Add the page as the methods are given it, in reflectance."""
        self._best_band = self._best_band if best_band is None else best_band
        self.runs.append(Run(UNTREATED, modality, *self._pictures(cube)))

    def add_result(
        self, modality: str, cube: xr.DataArray, rise: np.ndarray, labels: np.ndarray, record: dict[str, Any]
    ) -> None:
        """Add a restored cube in reflectance, with the `rise` in reflectance that it brought each pixel."""
        steps = [np.rint(view / FULL_REMOVAL * REMOVAL_STEPS) for view in self._in_views(rise)]
        removed = [picture_url(_bytes(view / REMOVAL_STEPS), "png") for view in steps]
        spectra = {}
        for label in Label:
            members = self._spectra[labels[self._sampled] == label.value]
            if len(members):
                with np.errstate(invalid="ignore"):
                    means = np.nansum(members, axis=0, dtype="f8") / np.isfinite(members).sum(axis=0)
                spectra[label.name.lower()] = [
                    round(mean, 4) if math.isfinite(mean) else None for mean in means
                ]
        self.runs.append(Run(record["method"], modality, *self._pictures(cube), removed, spectra, record))

    def for_script(self) -> dict[str, Any]:
        """What the report's script needs."""
        return {
            "name": self.name,
            "views": [[x.start, y.start, x.stop - x.start, y.stop - y.start] for (y, x), _ in self._views],
            "reduction": self._views[0][1],
            "wavelengths": wavelengths_of(self._cube),
            "bands": [band_name(self._cube, band) for band in range(self._cube.shape[2])],
            "runs": [{key: value for key, value in vars(run).items() if key != "crop"} for run in self.runs],
        }

    def _pictures(self, cube: xr.DataArray) -> tuple[np.ndarray, dict[str, list[str]]]:
        def plane(band: int) -> np.ndarray:
            return _bytes(read_block(cube, slice(None), bands=slice(band, band + 1))[..., 0])

        def urls(picture: np.ndarray) -> list[str]:
            return [picture_url(view) for view in self._in_views(picture)]

        whole = plane(0) if cube.shape[2] == 1 else _bytes(to_rgb(cube).values)
        pictures = {"all": urls(whole)} | {band_name(cube, at): urls(plane(at)) for at in self._bands(cube)}
        return self._cropped(whole), pictures

    def _bands(self, cube: xr.DataArray) -> list[int]:
        if cube.shape[2] == 1:
            return []
        usable = np.flatnonzero(good_bands(cube))
        bands = set(usable[np.linspace(0, len(usable) - 1, BANDS_SHOWN).round().astype(int)].tolist())
        if self._best_band is not None and cube.shape == self._cube.shape:
            bands.add(self._best_band)
        return sorted(bands)

    def _in_views(self, picture: np.ndarray) -> list[np.ndarray]:
        return [downsample(picture[region], reduction) for region, reduction in self._views]

    def _cropped(self, picture: np.ndarray) -> np.ndarray:
        crop = picture[self._crop]
        return downsample(crop, max(1, crop.shape[1] / CROP_WIDTH))


def _bytes(picture: np.ndarray) -> np.ndarray:
    return np.asarray(cv2.convertScaleAbs(np.fmax(picture, 0, dtype="f4"), alpha=255))


def _busiest(mask: np.ndarray, width: float, aspect: float) -> Region:
    """The window of about this size that holds most of `mask`."""
    size = np.minimum(np.ceil([width / aspect, width]).astype(int), mask.shape)
    step = max(1, int(size.min()) // 8)
    small = downsample(mask.astype("u1") * 255, step).astype("f4")
    held = cv2.blur(small, tuple(map(int, np.maximum(size[::-1] // step, 1))), borderType=cv2.BORDER_CONSTANT)
    centre = np.multiply(np.unravel_index(held.argmax(), held.shape), step)
    top, left = (centre - size // 2).clip(0, mask.shape - size).tolist()
    return slice(top, top + int(size[0])), slice(left, left + int(size[1]))
