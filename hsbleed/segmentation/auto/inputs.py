"""All that the network is given of a side. Restoring and training both get it here."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hsbleed.core.side import Side, Warp
from hsbleed.core.tiles import Window, in_parallel
from hsbleed.inks.evidence import main_ink
from hsbleed.inks.source import doubtful_areas, source_of
from hsbleed.inks.survey import Survey, survey
from hsbleed.page import page_of
from hsbleed.page.density import SpectralDensity
from hsbleed.page.patches import TYPICAL_PATCHES, on_paper, sample_patches
from hsbleed.page.pose import Pose
from hsbleed.page.view import WorkingView
from hsbleed.segmentation.auto.channels import BASES, CHANNELS, Profile, Tile, bases_of, channels_of
from hsbleed.segmentation.auto.first_look import (
    Look,
    coloured_notes,
    fit_unmixing,
    ghost_profile,
    is_found_by_shape,
    may_include_pencil,
    writing_weight,
)
from hsbleed.segmentation.auto.model import Model
from hsbleed.segmentation.auto.network import predict
from hsbleed.segmentation.auto.unmixing import Unmixing

# Backwards strokes with wider edges are bleed-through on a blank side, and not a mirrored scan.
SOFT_EDGE_PX = 3.3


class Readout(NamedTuple):
    """The network's input for a window, the `components` of its colour, and the ``(ink, y, x)`` `inks`."""

    tile: Tile
    components: np.ndarray | None
    inks: np.ndarray | None


@dataclass(frozen=True)
class NetworkInput:
    """A side on its working grid, with what was learned from some `patches` of it."""

    view: WorkingView
    patches: list[Window]
    inks: Survey
    unmixing: Unmixing | None = None
    profile: Profile | None = None
    may_use_inks: bool = True

    @property
    def pose(self) -> Pose:
        """How the network reads the side. Sharp writing must read forwards, or it could be removed."""
        if self.inks.seems_mirrored and (main := main_ink(self.inks.evidence)).edge_width < SOFT_EDGE_PX:
            return Pose(main.turns, not self.inks.pose.mirrored)
        return self.inks.pose

    @property
    def inks_are_source(self) -> bool:
        """Whether the separated inks take the place of the verso."""
        return self.may_use_inks and self.view.verso is None and bool(self.inks.is_bleed_through.any())

    @property
    def kept_inks(self) -> np.ndarray:
        """For each ink, whether it stays whatever its strokes look like.

        Bleed-through can have the spectrum of an ink that reads forwards. So such an ink is kept only if the
        first look found no writing of the other side, and the main ink never is. Without a verso, notes in
        colour are kept too.
        """
        evidence, is_clean = (
            self.inks.evidence,
            self.unmixing is not None and self.unmixing.writing_weight == 0,
        )
        second = [
            is_clean and ink.verdict == "this side" and ink is not main_ink(evidence) for ink in evidence
        ]
        notes = coloured_notes(self.inks) & (self.view.verso is None)
        return np.array(second, bool) | notes | (self.inks.overruled & ~self.inks.is_bleed_through)

    def read(self, at: Window, spectra: SpectralDensity | None = None) -> Readout:
        """Read a window from the cube, unless its `spectra` are given."""
        side, verso = self.view.densities(at)
        spectra = spectra or (self.view.spectra(at) if self.inks.spectra else None)
        amounts = components = colour = None
        if self.inks.endmembers and (len(self.inks.endmembers) > 1 or self.inks.overruled.any()):
            amounts = self.inks.endmembers.amounts(spectra.above if spectra else side.above[None])
        doubtful = np.zeros(side.above.shape, bool)
        if amounts is not None and verso is None:
            doubtful = doubtful_areas(self.inks, side, amounts)
            verso = source_of(self.inks, amounts, doubtful) if self.inks_are_source else None
        if self.unmixing and spectra:
            components = self.unmixing.components(spectra.above)
            colour = self.unmixing.colour(components, side.above, spectra.tint)
            if doubtful.any():
                colour = colour._replace(
                    ghost=colour.ghost * ~doubtful, weight=np.float32(colour.weight) * ~doubtful
                )
        return Readout(
            Tile(side, self.view.page.ink, colour, verso, self.profile),
            components,
            amounts,
        )

    def planes(self, at: Window) -> tuple[np.ndarray, np.ndarray]:
        """Return the float32 ``(channel, y, x)`` and ``(base, y, x)`` of a window, not turned."""
        tile = self.read(at).tile
        channels, bases = (np.zeros((count, *tile.side.above.shape), "f4") for count in (CHANNELS, BASES))
        for index, plane in channels_of(tile):
            channels[index] = plane
        for index, plane in enumerate(bases_of(tile)):
            bases[index] = plane
        return channels, bases


def network_input(
    side: Side,
    behind: tuple[Side, Warp] | None,
    model: Model,
    *,
    mirror_image: bool = False,
    bleed_inks: Collection[int] = (),
    own_inks: Collection[int] = (),
) -> NetworkInput:
    """Measure a side, separate its inks, and learn from a few patches what its bleed-through is like.

    `behind` is the other side of the leaf, with the warp that brings it onto this one.
    """
    view = WorkingView.of(page_of(side))
    if behind is not None:
        view = view.with_verso(page_of(behind[0]), behind[1])
    patches = sample_patches(view)
    inks = survey(
        view, patches, mirrored=mirror_image != side.mirrored, bleed_inks=bleed_inks, own_inks=own_inks
    )
    inputs = NetworkInput(view, patches[:TYPICAL_PATCHES], inks)
    usable = [
        index for index, at in enumerate(patches[:TYPICAL_PATCHES]) if on_paper(view, at)[::2, ::2].any()
    ]
    looks = None
    if usable and inputs.inks_are_source and may_include_pencil(inks):
        # As a source, the pencil would be removed too. That risk is taken only if shape is not enough.
        by_shape = replace(inputs, may_use_inks=False)
        shape_looks = _looks(model, by_shape, usable)
        if is_found_by_shape(shape_looks, inks):
            inputs, looks = by_shape, shape_looks
    has_source = view.verso is not None or inputs.inks_are_source
    if not usable or (has_source and not inks.spectra):
        return inputs

    looks = looks or _looks(model, inputs, usable)
    if inks.spectra:
        weight = 1 if has_source else writing_weight(looks, inks)
        unmixing = replace(
            fit_unmixing(looks, view.page, inks, view.verso is not None), writing_weight=weight
        )
        if not has_source:
            # With the first spectra the network finds more of the bleed-through, which gives purer ones.
            looks = _looks(model, replace(inputs, unmixing=unmixing), usable)
            unmixing = replace(fit_unmixing(looks, view.page, inks, False), writing_weight=weight)
        inputs = replace(inputs, unmixing=unmixing)
    return replace(inputs, profile=ghost_profile(looks)) if view.verso is None else inputs


def _looks(model: Model, inputs: NetworkInput, indices: list[int]) -> list[Look]:
    """Run the network on the patches with these `indices`."""

    def look(index: int) -> Look:
        at, spectra = inputs.patches[index], inputs.inks.spectra[index] if inputs.inks.spectra else None
        tile, _, amounts = inputs.read(at, spectra)
        return Look(
            tile.side.above, on_paper(inputs.view, at), spectra, amounts, predict(model, tile, inputs.pose)
        )

    return list(in_parallel(look, indices))
