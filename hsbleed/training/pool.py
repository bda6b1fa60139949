"""Turns training pages into the network's inputs with the code of `auto`, and cuts batches from them."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hsbleed.core.errors import ignoring_warnings
from hsbleed.core.progress import without_progress
from hsbleed.core.side import Side, Warp
from hsbleed.page import page_of
from hsbleed.segmentation.auto import channels as layout
from hsbleed.segmentation.auto.inputs import network_input
from hsbleed.segmentation.auto.model import Model
from hsbleed.segmentation.auto.network import CHANNEL_STEPS, NO_CHANNEL
from hsbleed.simulation.examples import Example
from hsbleed.training.labelling import side_of

PAGE_SIDE, CROP_SIDE = 384, 160
# How often a crop is shown in gray, and without the profile of its bleed-through, as at the first look.
NO_COLOUR, NO_PROFILE = 0.3, 0.2
# On so small a page the inks seldom become the source. Such a page is chosen this many times more often.
SOURCE_WEIGHT = 2.5
# How often a crop is the one with more bleed-through of two.
BUSIER = 0.4


class Planes(NamedTuple):
    """A page upright on its working grid. `channels` are bytes, and `truth` is what the loss takes."""

    channels: np.ndarray
    bases: np.ndarray
    truth: np.ndarray
    needs_colour: bool
    weight: float


def sides_of(page: Example) -> tuple[Side, tuple[Side, Warp] | None]:
    """Return a page as `auto` takes it, and its other side, which is registered already."""
    side = side_of(np.moveaxis(page.image, 0, 2), page.wavelengths)
    if page.behind is None:
        return side, None
    seen = np.isfinite(page.behind)

    def warp(plane: np.ndarray, *, nearest: bool = False, outside: float = 0) -> np.ndarray:
        return np.where(seen, plane[:, ::-1], outside).astype(plane.dtype)

    return side, (side_of(page.behind[:, ::-1, None], (550,)), warp)


def ghost_in_gray(page: Example, side: Side) -> np.ndarray:
    """Return the true density of bleed-through in the gray that `auto` makes of this side."""
    bands = page_of(side).bands
    image = page.image + np.float32(0.5)
    weights = (bands.gray @ bands.groups) / np.quantile(image[:, ::4, ::4], 0.65, axis=(1, 2))
    before, after = (
        np.tensordot(weights.astype("f4"), each, 1) for each in (image, image * np.exp(page.ghost))
    )
    return np.log(after / before)


def planes_of(page: Example, model: Model) -> Planes | None:
    """Return None if the working grid is too small for a crop."""
    side, behind = sides_of(page)
    with ignoring_warnings(), without_progress():
        inputs = network_input(side, behind, model)
    view = inputs.view
    if min(view.shape) < CROP_SIDE:
        return None
    channels, bases = inputs.planes((slice(0, view.shape[0]), slice(0, view.shape[1])))
    text, ghost, text_weight, ghost_weight, risk = (
        view.to_working(plane).clip(0)
        for plane in (page.text, ghost_in_gray(page, side), page.text_weight, page.ghost_weight, page.risk)
    )
    # `auto` replaces what is off the leaf with paper.
    truth = text.clip(0, 1), ghost, text_weight * view.usable, ghost_weight * view.usable, risk
    channels = np.rint(CHANNEL_STEPS * channels + NO_CHANNEL).clip(0, 255)
    channels, bases, upright = (
        np.array([inputs.pose.upright(plane) for plane in stack], kind)
        for stack, kind in ((channels, "u1"), (bases, "f2"), (truth, "f2"))
    )
    weight = min(view.usable.size / PAGE_SIDE**2, 1) ** 0.5 * (SOURCE_WEIGHT if inputs.inks_are_source else 1)
    needs_colour = page.needs_colour or inputs.inks_are_source
    return Planes(channels, bases, upright, needs_colour, weight)


class Pool:
    """The latest pages. A page costs more to make than to learn from, so each pixel is used several times."""

    def __init__(self, page_at: Callable[[int], Example], model: Model, size: int, made: int) -> None:
        self.page_at, self.model, self.made = page_at, model, made
        self.pages: deque[Planes] = deque(maxlen=size)

    def add_page(self) -> None:
        planes = None
        while planes is None:
            planes, self.made = planes_of(self.page_at(self.made), self.model), self.made + 1
        self.pages.append(planes)

    def batch(self, rng: np.random.Generator, count: int) -> list[np.ndarray]:
        """Return the float32 channels, bases and truth of `count` crops."""
        weights = np.array([page.weight for page in self.pages])
        chosen = rng.choice(len(weights), count, p=weights / weights.sum())
        crops = [self._crop(rng, self.pages[index]) for index in chosen]
        channels, bases, truth = (np.array(each, "f4") for each in zip(*crops, strict=True))
        return [(channels - NO_CHANNEL) / CHANNEL_STEPS, bases, truth]

    @staticmethod
    def _crop(rng: np.random.Generator, page: Planes) -> list[np.ndarray]:
        # Corners may fall outside and be moved in, or the edges of a page would seldom be seen.
        spare = np.subtract(page.truth.shape[1:], CROP_SIDE)
        corners = rng.integers(-CROP_SIDE // 4, spare + CROP_SIDE // 4, (1 + (rng.random() < BUSIER), 2))
        places = [np.s_[:, y : y + CROP_SIDE, x : x + CROP_SIDE] for y, x in corners.clip(0, spare)]
        at = max(places, key=lambda at: page.truth[at][1, ::4, ::4].clip(0, 0.1).sum(dtype="f4"))
        channels, bases, truth = (each[at].copy() for each in page[:3])
        if not page.needs_colour and rng.random() < NO_COLOUR:
            channels[layout.SPECTRAL_CHANNELS] = NO_CHANNEL
        if rng.random() < NO_PROFILE:
            channels[layout.PROFILE_CHANNELS] = NO_CHANNEL
        return [channels, bases, truth]
