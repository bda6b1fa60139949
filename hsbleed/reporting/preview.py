"""The preview of a restored side: its leaf, before and after, what was removed, and what is in doubt."""

import math

import cv2
import numpy as np
import xarray as xr

from hsbleed.core.cube import DIMS, good_bands, wavelengths_of, with_values
from hsbleed.core.labels import Label
from hsbleed.core.restoration import Restoration
from hsbleed.core.tiles import lazy_values, read_block
from hsbleed.imaging.resampling import downsample_to
from hsbleed.page.doubt import doubtful_marks
from hsbleed.pipeline.record import DOUBTFUL
from hsbleed.spectra.observer import default_bands
from hsbleed.spectra.rendering import to_rgb

# A panel of this many pixels shows a page's writing legibly, and takes little time to encode.
PANEL_PIXELS = 600_000
# Wide enough for the longest caption with its key.
MIN_PANEL_WIDTH = 220
# The sample holds up to this many pixels for each of the panel's, which smooths the strokes.
OVERSAMPLING = 4
# Bands taken of the visible, and again of the whole range: enough for the colours of ink and paper.
SAMPLED_BANDS = 6
VISIBLE_NM = (400, 700)
# Changes are drawn this many times stronger than they are, or a faint ghost would not be seen.
CHANGE_GAIN = 3
REMOVED_COLOUR, DOUBT_COLOUR, TEXT_COLOUR = (0, 110, 80), (213, 94, 0), (205, 205, 205)
LEAF_COLOUR, PLACE_COLOUR = (0, 150, 255), (170, 60, 200)
KEYS = {
    "Removed": {f"change x{CHANGE_GAIN}": REMOVED_COLOUR, "text": TEXT_COLOUR},
    "Doubtful": {"in doubt": DOUBT_COLOUR, "check": PLACE_COLOUR},
}
CAPTION_HEIGHT, GAP = 28, 8


class Preview:
    """Samples a result while it is being saved, since filling a cube a second time would double the work.

    Save `restored` in place of the result's own cube, then ask for the `picture`.
    """

    def __init__(self, result: Restoration) -> None:
        self._result = result
        height, width, _ = result.original.shape
        self._bands = _bands_to_sample(result.original)
        wanted = PANEL_PIXELS * (OVERSAMPLING if self._bands.size <= 4 else 1)
        self._step = max(1, math.ceil(math.sqrt(height * width / wanted)))
        size = (math.ceil(height / self._step), math.ceil(width / self._step), self._bands.size)
        self._samples = np.zeros((2, *size), result.original.dtype)
        values = lazy_values(self._read, result.restored.shape, result.restored.dtype)
        self.restored = with_values(result.restored, values)

    def _read(self, rows: slice, columns: slice, bands: slice) -> np.ndarray:
        block = read_block(self._result.restored, rows, columns, bands)
        inside = (self._bands >= bands.start) & (self._bands < bands.stop)
        if inside.any():
            step, spans = self._step, (rows, columns)
            taken = tuple(slice(-span.start % step, None, step) for span in spans)
            place = tuple(slice(math.ceil(span.start / step), math.ceil(span.stop / step)) for span in spans)
            before = read_block(self._result.original, rows, columns, bands)
            for sample, values in zip(self._samples, (before, block), strict=True):
                sample[place][..., inside] = values[taken][..., self._bands[inside] - bands.start]
        return block

    def picture(self) -> np.ndarray:
        """Return the captioned panels as uint8 RGB."""
        result, every = self._result, slice(None, None, self._step)
        size = _panel_shape(*self._samples.shape[1:3])
        before, after = (downsample_to(picture, size) for picture in self._rendered())
        text = _share(result.labels.values[every, every] == Label.TEXT.value, size)
        ground = _tinted(np.full_like(before, 255), TEXT_COLOUR, text)
        # By the channel that changed most: the loss of a yellow ink hardly shows in the luminance.
        change = np.maximum.reduce(cv2.split(cv2.absdiff(after, before))) * np.float32(CHANGE_GAIN / 255)
        panels = {"Before": before, "After": after, "Removed": _tinted(ground, REMOVED_COLOUR, change)}
        if result.leaf is not None:
            leaf = (_share(result.leaf.values[every, every], size) > 0.5).view("u1")
            outline = cv2.morphologyEx(leaf, cv2.MORPH_GRADIENT, np.ones((3, 3), "u1"))
            for caption in "Before", "Removed":
                panels[caption] = _tinted(panels[caption], LEAF_COLOUR, outline)
        if result.confidence is not None:
            findings, labels = result.record.get("findings", {}), result.labels.values
            doubt = doubtful_marks(result.confidence, labels, DOUBTFUL, findings.get("stroke_width"))
            panels["Doubtful"] = _tinted(ground, DOUBT_COLOUR, _share(doubt[every, every], size))
            for place in findings.get("places_to_check", ()):
                box = [round(place[key] * size[1] / doubt.shape[1]) for key in ("x", "y", "width", "height")]
                cv2.rectangle(panels["Doubtful"], box, PLACE_COLOUR, 2)
        has_backing = result.leaf is not None and not result.leaf.all()
        keys = KEYS | ({"Before": {"leaf": LEAF_COLOUR}} if has_backing else {})
        return _laid_out([_captioned(panel, name, keys.get(name, {})) for name, panel in panels.items()])

    def _rendered(self) -> list[np.ndarray]:
        """Return before and after, rendered as one cube so that both get the same scale."""
        original = self._result.original
        coords = {name: each[self._bands] for name, each in original.coords.items() if each.dims == ("band",)}
        both = self._samples.reshape(-1, *self._samples.shape[2:])
        is_colour_scan = both.dtype == np.uint8 and both.shape[2] == 3 and not coords
        if is_colour_scan and not original.attrs.get("negative"):
            return list(self._samples)
        rgb = to_rgb(xr.DataArray(both, coords, DIMS, attrs=original.attrs)).values
        return np.split(cv2.convertScaleAbs(rgb, alpha=255), 2)


def _bands_to_sample(cube: xr.DataArray) -> np.ndarray:
    if shown := default_bands(cube):
        return np.sort(shown)
    usable, wavelengths = np.flatnonzero(good_bands(cube)), wavelengths_of(cube)
    if cube.shape[2] <= 2 * SAMPLED_BANDS:
        return np.arange(cube.shape[2])
    groups = [usable]
    if wavelengths is not None:
        groups.append(usable[(wavelengths[usable] >= VISIBLE_NM[0]) & (wavelengths[usable] <= VISIBLE_NM[1])])
    spread = np.linspace(0, 1, SAMPLED_BANDS)
    return np.unique(
        [group[np.rint(spread * (group.size - 1)).astype(int)] for group in groups if group.size]
    )


def _panel_shape(height: int, width: int) -> tuple[int, int]:
    scale = min(math.sqrt(PANEL_PIXELS / (height * width)), max(1, MIN_PANEL_WIDTH // max(height, width)))
    return max(1, round(height * scale)), max(1, round(width * scale))


def _share(mask: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    return downsample_to(mask * np.uint8(255), size) / np.float32(255)


def _tinted(ground: np.ndarray, colour: tuple[int, int, int], amount: np.ndarray) -> np.ndarray:
    amount = np.minimum(amount, 1, dtype="f4")
    return cv2.blendLinear(ground, np.full_like(ground, colour), 1 - amount, amount)


def _captioned(panel: np.ndarray, caption: str, key: dict[str, tuple[int, int, int]]) -> np.ndarray:
    right = GAP + max(0, MIN_PANEL_WIDTH - panel.shape[1])
    framed = cv2.copyMakeBorder(panel, CAPTION_HEIGHT, GAP, GAP, right, cv2.BORDER_CONSTANT, value=(48,) * 3)
    font, line = cv2.FONT_HERSHEY_SIMPLEX, CAPTION_HEIGHT - GAP

    def write(words: str, left: int, size: float) -> int:
        cv2.putText(framed, words, (left, line), font, size, (255,) * 3, 1, cv2.LINE_AA)
        return int(left + cv2.getTextSize(words, font, size, 1)[0][0] + GAP)

    left = write(caption, GAP, 0.6) + GAP // 2
    for meaning, colour in key.items():
        framed[line - GAP - 1 : line + 1, left : left + GAP + 2] = colour
        left = write(meaning, left + GAP + 5, 0.4)
    return framed


def _laid_out(panels: list[np.ndarray]) -> np.ndarray:
    """Return the panels in the grid whose shape is closest to that of a screen."""
    (height, width), count = panels[0].shape[:2], len(panels)
    across = min(
        (across for across in range(1, count + 1) if count % across == 0),
        key=lambda across: abs(math.log(across * width / (count // across * height) / 1.5)),
    )
    return np.vstack([np.hstack(panels[start : start + across]) for start in range(0, count, across)])
