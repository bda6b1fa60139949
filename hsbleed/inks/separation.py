"""The inks of a whole side, as spectra and maps."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from hsbleed.core.room import new_plane
from hsbleed.core.tiles import Window, for_each, squares, with_margin
from hsbleed.inks.survey import Survey
from hsbleed.page import Page
from hsbleed.page.view import WorkingView

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The side of a tile in pixels, and its margin in stroke widths, within which the paper is measured.
TILE, MARGIN_STROKES = 512, 8


@dataclass(frozen=True, eq=False, repr=False)
class Separation:
    """The inks of one side. Its density above the paper is about the sum of ``amounts * spectra``.

    Inks are numbered from 1, the most frequent first. Densities are natural logarithms.

    Attributes
    ----------
    spectra
        ``(ink, band)``: the density of each ink in each band, for an amount of 1. NaN in a bad band.
    amounts
        ``(y, x, ink)`` float32: the density of each ink, as a mean over the bands. 0 off the leaf.
    is_bleed_through
        ``(ink,)`` bool: whether the ink belongs to the other side.
    evidence
        A table with a row for each ink: what was measured, the ``verdict`` and its ``reason``.
    original
        The cube that was separated.
    """

    spectra: xr.DataArray
    amounts: xr.DataArray
    is_bleed_through: xr.DataArray
    evidence: pd.DataFrame
    original: xr.DataArray

    @property
    def names(self) -> list[str]:
        """A name for each ink, such as "ink 2 (bleed-through)"."""
        return [f"ink {number} ({verdict})" for number, verdict in self.evidence["verdict"].items()]

    def plot(self) -> "Figure":
        """Return a matplotlib figure of the side, the map of each ink, and their spectra."""
        from hsbleed.reporting.ink_plots import plot_inks

        return plot_inks(self)

    def save(
        self, folder: str | os.PathLike[str], name: str | None = None, *, overwrite: bool = False
    ) -> list[Path]:
        """Write what ``hsbleed separate`` writes into a `folder`, and return the paths.

        `name` is the STEM of the files: by default that of the input, or "page" for an array.
        """
        from hsbleed.runs.ink_files import write_separation

        return write_separation(self, Path(folder).expanduser(), name, overwrite)

    def __repr__(self) -> str:
        lines = (
            f"{name}: {reason}" for name, reason in zip(self.names, self.evidence["reason"], strict=True)
        )
        return "\n  ".join(["Separation", *lines])

    def _repr_html_(self) -> str:
        from hsbleed.reporting.ink_plots import ink_card

        return ink_card(self)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"original": self.original.compute()}


def separation_of(page: Page, inks: Survey) -> Separation:
    """Map the `inks` over the whole `page`, at its full resolution. The page must have strokes."""
    endmembers, cube = inks.endmembers, page.cube
    assert endmembers is not None
    view = WorkingView.of(page, resampled=False)
    amounts = new_plane((len(endmembers), *cube.shape[:2]), "f4")

    def unmix(tile: Window) -> None:
        wide, inner = with_margin(tile, round(MARGIN_STROKES * view.stroke), view.shape)
        planes = view.spectra(wide).above if inks.spectra else view.density.above[wide][None]
        amounts[:, *view.page_window(tile)] = (
            endmembers.amounts(planes)[:, *inner] * page.leaf[view.page_window(tile)]
        )

    for_each(unmix, squares(view.shape, TILE), "Separating the inks")
    evidence = pd.DataFrame(inks.summary(page)).set_index("ink").drop(columns="spectrum")
    numbers = {"ink": evidence.index.to_numpy()}
    of_bands = {name: cube[name].variable for name in ("wavelength", "band_name") if name in cube.coords}
    of_pixels = {name: cube[name].variable for name in ("y", "x") if name in cube.coords}
    return Separation(
        xr.DataArray(inks.spectra_in_bands(page), numbers | of_bands, ("ink", "band"), "spectra"),
        xr.DataArray(amounts.transpose(1, 2, 0), numbers | of_pixels, ("y", "x", "ink"), "amounts"),
        xr.DataArray(inks.is_bleed_through, numbers, ("ink",), "is_bleed_through"),
        evidence,
        cube,
    )
