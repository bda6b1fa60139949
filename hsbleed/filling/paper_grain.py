"""Decides how much of a pixel's own detail is paper and can stay, as a Wiener filter does."""

from typing import NamedTuple

import cv2
import numpy as np

from hsbleed.core.labels import Label
from hsbleed.core.tiles import widened
from hsbleed.filling.paper_model import PaperModel

# The share of a ghost's depth that shows as detail at the scale of fine grain, and of mottle.
GHOST_IN_GRAIN, GHOST_IN_MOTTLE = 0.05, 0.8
# Shading that is wider than this many stroke widths is ghost; what is finer may be mottle.
MOTTLE_SCALE = 0.5
# What is darker than the paper by this share is a mark, and not its mottle.
PLAIN_MARK = 0.04
# The paper's texture is measured on this many runs of this many rows.
RUNS, ROWS = 12, 8


class Detail(NamedTuple):
    """The tone of some rows, separated by scale."""

    fine: np.ndarray
    power: np.ndarray  # of the fine grain around
    mottle: np.ndarray
    depth: np.ndarray
    glow: np.ndarray  # the text, blurred: ink tints the paper beside it in proportion
    free: np.ndarray  # 1 away from the text
    fringe: np.ndarray  # the shade of the marks that stay, fading out beyond their labels


class Grain:
    """The texture of a page's bare paper, against which the detail under a ghost is judged."""

    def __init__(self, model: PaperModel, labels: np.ndarray) -> None:
        self.tone, self.labels = model.tone, labels
        self.step = max(1, round(model.stroke / 8))
        self.sigma = max(2.0, MOTTLE_SCALE * model.stroke)
        self.tint = 0.0
        runs = [
            slice(row, row + ROWS) for row in np.linspace(0, len(labels), RUNS, endpoint=False, dtype=int)
        ]
        seen = Detail(*map(np.concatenate, zip(*map(self._detail, runs), strict=True)))
        tone, bare, kinds = (
            np.concatenate([plane[run] for run in runs]) for plane in (self.tone, model.bare, labels)
        )
        self.fine_power, self.mottle_power = (_power(part[bare > 32]) for part in (seen.fine, seen.mottle))
        beside_text = (kinds == Label.PAPER) & (seen.free > 0) & (seen.glow < -0.03)
        if np.count_nonzero(beside_text) > 50:
            self.tint = float(np.median(tone[beside_text] / seen.glow[beside_text]).clip(0, 1))

    def shares(self, rows: slice, y: np.ndarray, x: np.ndarray) -> np.ndarray:
        """For some pixels of `rows`: the tone that stays, and the shares of own and borrowed grain."""
        detail = self._detail(rows)
        power, mottle, depth, glow = (part[y, x] for part in detail[1:5])
        ghost = np.maximum((GHOST_IN_GRAIN * depth) ** 2, power - 2 * self.fine_power)
        own = self.fine_power / (self.fine_power + ghost)
        own[own < 0.15] = 0
        ghost = np.maximum((GHOST_IN_MOTTLE * depth) ** 2, mottle**2 - 4 * self.mottle_power)
        mottle *= self.mottle_power / (self.mottle_power + ghost)
        tone = mottle + self.tint * glow + detail.fringe[y, x]
        # Bleed-through only darkens, so the paper under it was at least as bright as the pixel is now.
        tone = np.maximum(tone, self.tone[rows][y, x] - own * detail.fine[y, x])
        return np.column_stack([tone, own, np.sqrt(1 - own**2)]).astype("f4")

    def _detail(self, rows: slice) -> Detail:
        wide, inner = widened(rows, 2 * int(3 * self.sigma) + 3 * self.step + 4, len(self.tone))
        text = (self.labels[wide] == Label.TEXT.value).view("u1")
        glow = self._blurred(np.minimum(self.tone[wide], 0) * text)
        tone = self.tone[wide] - np.float32(self.tint) * glow
        cross = np.zeros((2 * self.step + 1,) * 2, "f4")
        cross[self.step, :: self.step] = cross[:: self.step, self.step] = 0.2
        smooth = cv2.filter2D(tone, -1, cross, borderType=cv2.BORDER_REPLICATE)
        free = 1 - cv2.dilate(text, np.ones((2 * self.step + 1,) * 2, "u1")).astype("f4")
        clear = cv2.erode(free, np.ones((3, 3), "u1"))
        depth = self._blurred(tone * clear) / (self._blurred(clear) + 1e-3)
        fine = tone - smooth
        power = cv2.GaussianBlur(fine * fine, (5, 5), 0)
        # Cut off at its label, a soft mark that stays would gain a crisp edge that it never had.
        staying = np.minimum(smooth + PLAIN_MARK, 0) * clear * (self.labels[wide] == Label.PAPER.value)
        fringe = np.maximum(2 * self._blurred(staying), np.minimum(smooth, 0))
        parts = fine, power, (smooth - depth) * clear, depth, glow, free, fringe
        return Detail(*(part[inner] for part in parts))

    def _blurred(self, plane: np.ndarray) -> np.ndarray:
        return cv2.GaussianBlur(plane, (2 * int(3 * self.sigma) + 1,) * 2, self.sigma)


def _power(detail: np.ndarray) -> float:
    """The variance, from the mean magnitude, which is less sensitive to stray marks."""
    return max(float(1.25 * np.abs(detail).mean()) if detail.size else 0, 1e-4) ** 2
