"""All that the network is given of a side. Restoring and training both get it here."""

from dataclasses import dataclass

import numpy as np

from hsbleed.core.side import Side, Warp
from hsbleed.core.tiles import Window
from hsbleed.page import page_of
from hsbleed.page.patches import busy_patches, is_sideways
from hsbleed.page.pose import Pose
from hsbleed.page.view import View
from hsbleed.segmentation.auto.channels import BASES, CHANNELS, Profile, Tile, bases_of, channels_of
from hsbleed.segmentation.auto.first_look import first_look
from hsbleed.segmentation.auto.model import Model
from hsbleed.segmentation.auto.unmixing import Unmixing


@dataclass(frozen=True)
class NetworkInput:
    """A side on its working grid, with what was learned from some `patches` of it."""

    view: View
    patches: list[Window]
    pose: Pose
    unmixing: Unmixing | None = None
    profile: Profile | None = None

    def read(self, at: Window) -> tuple[Tile, np.ndarray | None]:
        """Return the network's input for a window, and the components of its colour."""
        side, verso = self.view.sides(at)
        tile = Tile(side, self.view.page.ink, verso=verso, profile=self.profile)
        if self.unmixing is None:
            return tile, None
        spectra, tint = self.view.spectra(at)
        components = self.unmixing.components(spectra)
        return tile._replace(colour=self.unmixing.colour(components, side.above, tint)), components

    def planes(self, at: Window) -> tuple[np.ndarray, np.ndarray]:
        """Return the float32 ``(channel, y, x)`` and ``(base, y, x)`` of a window, not turned."""
        tile, _ = self.read(at)
        channels, bases = (np.zeros((count, *tile.side.above.shape), "f4") for count in (CHANNELS, BASES))
        for index, plane in channels_of(tile):
            channels[index] = plane
        for index, plane in enumerate(bases_of(tile)):
            bases[index] = plane
        return channels, bases


def network_input(
    side: Side, behind: tuple[Side, Warp] | None, model: Model, *, mirror_image: bool = False
) -> NetworkInput:
    """Measure a side, and learn from a few patches what its bleed-through is like.

    `behind` is the other side of the leaf, with the warp that brings it onto this one.
    """
    view = View.of(page_of(side))
    patches = busy_patches(view)
    pose = Pose(int(is_sideways(view, patches)), mirror_image != side.mirrored)
    if behind is not None:
        view = view.facing(page_of(behind[0]), behind[1])
    return NetworkInput(view, patches, pose, *first_look(model, view, patches, pose))
