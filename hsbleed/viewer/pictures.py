"""What the layers show of a session, computed only for the requested part and zoom."""

from collections.abc import Callable
from functools import lru_cache

import cv2
import numpy as np

from hsbleed.core.labels import Label
from hsbleed.core.layer import mean_density
from hsbleed.core.tiles import Window, with_margin
from hsbleed.reporting.rendition import Rendition, density_between, step_for
from hsbleed.viewer.draft import drafted
from hsbleed.viewer.session import PROTECT, Corrections, Session, Shown, markup_in

# Returns every nth pixel of a window that starts at a multiple of n, as (y, x, channel).
Read = Callable[[Window, int], np.ndarray]

# The size and the number of the tiles that panning reuses. They fill a large screen twice, and take 150 MB.
TILE, TILES_KEPT = 384, 80
# The largest number of pixels in a draft, and its margin around the view.
DRAFT_PIXELS, DRAFT_MARGIN = 900_000, 32
# At full zoom a picture of up to this many bands comes from the fill itself. With more, that is too slow.
FEW_BANDS = 16


def tiled(read: Read, shape: tuple[int, ...]) -> Read:
    """Return `read` with a cache of tiles."""

    @lru_cache(TILES_KEPT)
    def tile(top: int, left: int, step: int) -> np.ndarray:
        bottom, right = min(top + TILE * step, shape[0]), min(left + TILE * step, shape[1])
        return read((slice(top, bottom), slice(left, right)), step)

    def assembled(window: Window, step: int) -> np.ndarray:
        side = TILE * step
        tops, lefts = (range(span.start // side * side, span.stop, side) for span in window)

        def within(span: slice, start: int) -> slice:
            return slice(max(span.start - start, 0) // step, -((start - span.stop) // step))

        rows = ([tile(y, x, step)[within(window[0], y), within(window[1], x)] for x in lefts] for y in tops)
        return np.vstack([np.hstack(row) for row in rows])

    return assembled


class Pictures:
    """The `original`, the `restored` side and the density `removed`, in colour or in one band."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.show_band(None)

    def show_band(self, band: int | None) -> None:
        """None is colour."""
        cube = self.session.cube
        self._rendition = rendition = Rendition.of(cube, band)
        self._before = tiled(lambda window, step: rendition.light(cube, window, step), cube.shape)
        self._settled = lru_cache(1)(self._reader_of)
        # The restored side and the removed layer ask for the same, and each for its thumbnail too.
        self._draft = lru_cache(2)(self._drafted)

    def original(self, window: Window, step: int) -> np.ndarray:
        return self._in_rgb(self._before(window, step))

    def restored(self, window: Window, step: int) -> np.ndarray:
        return self._in_rgb(self._after(window, step))

    def removed(self, window: Window, step: int) -> np.ndarray:
        return density_between(self._before(window, step), self._after(window, step))[..., None]

    def doubt(self, window: Window, step: int) -> np.ndarray:
        confidence = self.session.shown.result.confidence if self.session.shown else None
        if confidence is None:
            return np.zeros((*self.session.corrections.paint[_every(window, step)].shape, 1), "f4")
        return 1 - confidence.values[_every(window, step)][..., None]

    def behind(self, window: Window, step: int) -> np.ndarray:
        assert self.session.behind is not None
        return self.session.behind[_every(window, step)][..., None]

    def _in_rgb(self, light: np.ndarray) -> np.ndarray:
        picture = self._rendition.picture(light)
        return picture if picture.shape[2] == 3 else cv2.cvtColor(picture, cv2.COLOR_GRAY2RGB)

    def _after(self, window: Window, step: int) -> np.ndarray:
        shown, corrections = self.session.shown, self.session.corrections
        assert shown is not None
        if shown.layer is None or shown.corrections is corrections:
            return self._settled(shown)(window, step)
        return self._draft(shown, corrections, step, *((span.start, span.stop) for span in window))

    def _reader_of(self, shown: Shown) -> Read:
        result, layer = shown.result, shown.layer
        is_quick = np.count_nonzero(self._rendition.weights.any(axis=0)) <= FEW_BANDS

        def read(window: Window, step: int) -> np.ndarray:
            if layer is None or (step == 1 and is_quick):
                return self._rendition.light(result.restored, window, step)
            at = _every(window, step)
            amount = layer.amount[at] * (result.labels.values[at] == Label.BLEED.value)
            return self._before(window, step) * self._gain(shown, amount, window, step)

        return tiled(read, result.labels.shape)

    def _drafted(
        self, shown: Shown, corrections: Corrections, step: int, *spans: tuple[int, int]
    ) -> np.ndarray:
        assert shown.estimated is not None
        window = slice(*spans[0]), slice(*spans[1])
        before, paint = self._before(window, step), corrections.paint
        coarse = step * step_for(window, DRAFT_PIXELS * step**2)
        wide, inner = with_margin(window, DRAFT_MARGIN * coarse, paint.shape)
        paint = np.ascontiguousarray(paint[_every(wide, coarse)])
        amount = drafted(shown.estimated, wide, coarse, markup_in(paint), corrections.strength)
        gain = self._gain(shown, amount * (paint != PROTECT), wide, coarse)
        for axis, span in enumerate(inner):
            gain = gain.take(np.arange(span.start, span.stop, step) // coarse, axis)
        return before * gain

    def _gain(self, shown: Shown, amount: np.ndarray, window: Window, step: int) -> np.ndarray:
        """Return the gain of each channel, whose density is taken as the mix of its bands' densities."""
        assert shown.layer is not None
        y, x = (np.arange(span.start, span.stop, step) for span in window)
        amount = mean_density(amount, shown.layer.variance)
        density = shown.layer.mixed_spectrum(y, x, self._rendition.weights) * amount[..., None]
        return np.exp(np.maximum(density, 0, out=density), out=density)


def _every(window: Window, step: int) -> tuple[slice, ...]:
    return tuple(slice(span.start, span.stop, step) for span in window)
