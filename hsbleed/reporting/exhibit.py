"""The pictures of one page in a comparison, reduced and encoded as each result arrives."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import cv2
import numpy as np
import xarray as xr

from hsbleed.core.cube import PAPER_QUANTILE, good_bands, scaling_of, wavelengths_of
from hsbleed.core.errors import ignoring_warnings
from hsbleed.core.labels import Label
from hsbleed.core.region import as_region
from hsbleed.core.restoration import Restoration
from hsbleed.core.tiles import Window, read_block
from hsbleed.imaging.resampling import downsample
from hsbleed.io.masks import Truth
from hsbleed.reporting.rendition import band_names, window_in
from hsbleed.reporting.webpage import picture_url
from hsbleed.spectra.observer import gray_weights, has_true_colour, is_rgb
from hsbleed.spectra.rendering import to_rgb, with_gamma
from hsbleed.spectra.separation import ClassSpectra

UNTREATED = "untreated"

# The most pixels in all pictures of a report, which limits it to some tens of MB, and in one picture.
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
# In a map of differences: pixels that only the richer modality has, and that only gray has.
DIFFERENCE_COLOURS = ((0, 114, 178), (213, 94, 0))
# The page lies under that map with this share of its contrast.
GROUND_CONTRAST = 0.3
# Gray pictures are stretched so that the page's darkest ink and its paper get these of 255 levels,
INK_LEVEL, PAPER_LEVEL = 40, 235
# but by no more than this, or the grain of a blank page would look like writing.
MAX_STRETCH, DARKEST_QUANTILE = 4, 0.003
# Truth that is not known is drawn in this gray.
UNKNOWN_TONE = 190


@dataclass(frozen=True)
class Run:
    """One method's result in one modality. Each picture has a URL for each view of the exhibit.

    `crop` is the detail for the figures. `difference` maps where the text differs from that of the method's
    run on gray: over the whole page, and in the detail.
    """

    method: str
    modality: str
    crop: np.ndarray
    pictures: dict[str, list[str]]
    removed: list[str] = field(default_factory=list)
    spectra: dict[str, Any] = field(default_factory=dict)
    record: dict[str, Any] = field(default_factory=dict)
    difference: tuple[np.ndarray, np.ndarray] | None = None


class Exhibit:
    """Collects the runs on one page, all drawn as gray with one tone curve and equally bright paper.

    `ghost` marks the bleed-through, to which the pictures are drawn unless a `detail` is chosen. `share`
    is the part of the report that one method may take, over all `modalities`.
    """

    def __init__(
        self,
        name: str,
        cube: xr.DataArray,
        truth: Truth | None,
        ghost: np.ndarray,
        stroke: float,
        modalities: Sequence[str],
        share: float,
        detail: Window | None = None,
    ) -> None:
        self.name, self.shape, self.cube = name, ghost.shape, cube
        self.runs: list[Run] = []
        self.spectra: ClassSpectra | None = None
        self.classes_from = ""
        self.dpi: float | None = None
        self._best_band: int | None = None
        self._in_colour = len(modalities) == 1
        self._exposures: dict[str, float] = {}
        height, width = ghost.shape
        # A picture, an overlay and a difference each, and colour and bands. Gray costs half as much.
        pictures = sum(2.5 + {"rgb": 5, "spectrum": BANDS_SHOWN + 3}.get(name, 0) / 2 for name in modalities)
        pixels = min(PICTURE_PIXELS, share * REPORT_PIXELS / pictures)
        self._crop = detail or _densest_window(ghost, min(width, CROP_STROKES * stroke), CROP_ASPECT)
        self.detail = as_region(self._crop)
        self._views: list[tuple[Window, float]] = [(window_in(ghost.shape), 1)]
        if height * width > pixels:
            reduction = math.sqrt(height * width / (pixels * (1 - DETAIL_SHARE)))
            sharp = detail or _densest_window(ghost, math.sqrt(1.5 * DETAIL_SHARE * pixels), 1.5)
            excess = math.sqrt(ghost[sharp].size / pixels)
            self._views = [(self._views[0][0], reduction), (sharp, max(1, excess))]
        self._truth = truth.text if truth is not None and truth.known is None else None
        self.truth_crop = None
        if truth is not None:
            tones = ~truth.text * np.uint8(255)
            if truth.known is not None:
                tones[~truth.known] = UNKNOWN_TONE
            self.truth_crop = self._cropped(tones)

        self._sampled = np.s_[:: max(1, height // SPECTRUM_ROWS), :: max(1, width // SPECTRUM_COLUMNS)]
        self._spectra = scaling_of(cube)(read_block(cube, *self._sampled))
        self._spectra[..., ~good_bands(cube)] = np.nan
        gray = np.nan_to_num(self._spectra) @ gray_weights(cube)[0]
        lit = gray[gray > 0] if (gray > 0).any() else np.ones(1)
        ink, paper = np.quantile(lit, [DARKEST_QUANTILE, PAPER_QUANTILE])
        self._paper = float(paper)
        dark, light = map(float, self._encoded(np.array([ink, self._paper])))
        self._stretch = (PAPER_LEVEL - INK_LEVEL) / max(light - dark, light / MAX_STRETCH)
        self._offset = PAPER_LEVEL - self._stretch * light

    @property
    def crop_dpi(self) -> float | None:
        """The resolution of each run's `crop`."""
        return self.dpi and self.dpi * self.runs[0].crop.shape[1] / self.detail[2]

    def run(self, method: str, modality: str) -> Run | None:
        return next((run for run in self.runs if (run.method, run.modality) == (method, modality)), None)

    def difference_key(self, modality: str) -> list[str]:
        """Return the meaning of the two `DIFFERENCE_COLOURS`."""
        return [f"{'text' if self._truth is None else 'right'} only in {name}" for name in (modality, "gray")]

    def add_untreated(
        self, modality: str, cube: xr.DataArray, gray: np.ndarray, best_band: int | None
    ) -> None:
        """Add the page as the methods are given it, and its `gray`, both in reflectance."""
        self._best_band = self._best_band if best_band is None else best_band
        paper = float(np.quantile(gray[self._sampled], PAPER_QUANTILE))
        self._exposures[modality] = self._paper / paper if min(paper, self._paper) > 0 else 1
        self.runs.append(Run(UNTREATED, modality, *self._pictures(cube, self._toned(gray, modality))))

    def add_result(
        self,
        modality: str,
        cube: xr.DataArray,
        before: np.ndarray,
        after: np.ndarray,
        text: np.ndarray,
        gray_text: np.ndarray | None,
        result: Restoration,
    ) -> None:
        """Add a restored `cube` in reflectance, its gray `before` and `after`, and the `text` to score.

        `gray_text` is the text of the same method's run on gray, if this run is to be compared with one.
        """
        method, labels = result.record["method"], result.labels.values[self._sampled]
        steps = [np.rint(view / FULL_REMOVAL * REMOVAL_STEPS) for view in self._in_views(after - before)]
        removed = [picture_url(_bytes(view / REMOVAL_STEPS), "png") for view in steps]
        spectra = {}
        for label in map(Label, np.unique(labels)):
            with ignoring_warnings():  # A bad band has no value to average.
                mean = np.nanmean(self._spectra[labels == label.value], axis=0, dtype="f8")
            spectra[label.name.lower()] = mean.round(4)
        crop, pictures = self._pictures(cube, self._toned(after, modality))
        difference = None
        if gray_text is not None:
            page = self._toned(before, modality)
            difference, pictures["difference"] = self._difference(text, gray_text, page)
        self.runs.append(Run(method, modality, crop, pictures, removed, spectra, result.record, difference))

    def for_script(self) -> dict[str, Any]:
        """Return the data for the report's script."""
        return {
            "name": self.name,
            "views": [as_region(window) for window, _ in self._views],
            "detail": self.detail,
            "dpi": self.dpi,
            "reduction": self._views[0][1],
            "wavelengths": wavelengths_of(self.cube),
            "bands": band_names(self.cube),
            "runs": [
                {key: value for key, value in vars(run).items() if key not in ("crop", "difference")}
                | {"key": self.difference_key(run.modality)}
                for run in self.runs
            ],
        }

    def _encoded(self, plane: np.ndarray) -> np.ndarray:
        """Return reflectance with the gamma that the page has in colour."""
        plane = np.fmax(plane, 0, dtype="f4")
        return with_gamma(plane) if has_true_colour(self.cube) else plane

    def _toned(self, gray: np.ndarray, modality: str) -> np.ndarray:
        """Return the `gray` of a run as uint8, on the scale that all runs share."""
        return _bytes((self._stretch * self._encoded(gray * self._exposures[modality]) + self._offset) / 255)

    def _difference(
        self, text: np.ndarray, gray_text: np.ndarray, page: np.ndarray
    ) -> tuple[tuple[np.ndarray, np.ndarray], list[str]]:
        """Return the map of differences: two pictures for the figure, and the URLs for the viewer."""
        differs = text != gray_text
        ahead = text if self._truth is None else text == self._truth
        ground = cv2.convertScaleAbs(page, alpha=GROUND_CONTRAST, beta=255 * (1 - GROUND_CONTRAST))
        picture = cv2.cvtColor(ground, cv2.COLOR_GRAY2RGB)
        picture[differs & ahead], picture[differs & ~ahead] = DIFFERENCE_COLOURS
        reduction = max(1, max(page.shape) / CROP_WIDTH)
        overview = downsample(picture, reduction).copy()
        # A rim of one pixel would fade away as the page is reduced.
        shares = [downsample((differs & side) * np.uint8(255), reduction) for side in (ahead, ~ahead)]
        marked = np.maximum(*shares) > 128 / reduction
        overview[marked] = np.array(DIFFERENCE_COLOURS)[np.argmax(shares, axis=0)[marked]]
        return (overview, self._cropped(picture)), self._urls(picture)

    def _pictures(self, cube: xr.DataArray, gray: np.ndarray) -> tuple[np.ndarray, dict[str, list[str]]]:
        pictures, shown = {"gray": self._urls(gray)}, gray
        if cube.shape[2] > 1:
            pictures["colour"] = self._urls(colour := _bytes(to_rgb(cube).values))
            shown = colour if self._in_colour else gray
        for band in self._bands(cube):
            plane = read_block(cube, slice(None), bands=slice(band, band + 1))[..., 0]
            plane = plane if is_rgb(cube) else self._encoded(plane)
            pictures[band_names(cube)[band]] = self._urls(_bytes(plane))
        return self._cropped(shown), pictures

    def _urls(self, picture: np.ndarray) -> list[str]:
        return [picture_url(view) for view in self._in_views(picture)]

    def _bands(self, cube: xr.DataArray) -> list[int]:
        if cube.shape[2] == 1:
            return []
        usable = np.flatnonzero(good_bands(cube))
        bands = set(usable[np.linspace(0, len(usable) - 1, BANDS_SHOWN).round().astype(int)].tolist())
        if self._best_band is not None and cube.shape == self.cube.shape:
            bands.add(self._best_band)
        return sorted(bands)

    def _in_views(self, picture: np.ndarray) -> list[np.ndarray]:
        return [downsample(picture[region], reduction) for region, reduction in self._views]

    def _cropped(self, picture: np.ndarray) -> np.ndarray:
        crop = picture[self._crop]
        return downsample(crop, max(1, max(crop.shape[:2]) / CROP_WIDTH)).copy()


def _bytes(picture: np.ndarray) -> np.ndarray:
    return np.asarray(cv2.convertScaleAbs(np.fmax(picture, 0, dtype="f4"), alpha=255))


def _densest_window(mask: np.ndarray, width: float, aspect: float) -> Window:
    """Return the window of about this size that contains most of `mask`."""
    size = np.minimum(np.ceil([width / aspect, width]).astype(int), mask.shape)
    step = max(1, int(size.min()) // 8)
    small = downsample(mask.astype("u1") * 255, step).astype("f4")
    held = cv2.blur(small, tuple(map(int, np.maximum(size[::-1] // step, 1))), borderType=cv2.BORDER_CONSTANT)
    centre = np.multiply(np.unravel_index(held.argmax(), held.shape), step)
    top, left = (centre - size // 2).clip(0, mask.shape - size).tolist()
    return slice(top, top + int(size[0])), slice(left, left + int(size[1]))
