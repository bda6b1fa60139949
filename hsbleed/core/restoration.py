"""The result of restoring one side.

Every part uses this class. Its methods that show and save it import from higher parts when they are called.
"""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from hsbleed.core.removed import density_removed
from hsbleed.core.sources import READ_FROM, files_behind
from hsbleed.core.tiles import loaded

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Restoration:
    """One restored side of a leaf.

    Attributes
    ----------
    restored
        A cube with the shape, data type and metadata of the input. It is lazy: saving it streams.
    labels
        ``(y, x)`` uint8: ``Label.PAPER`` 0, ``Label.TEXT`` 1, ``Label.BLEED`` 2.
    original
        The cube that was restored.
    record
        JSON-ready: the version, the method, the fill and every parameter as resolved.
    confidence
        ``(y, x)`` float32, from 0 (undecided) to 1 (certain). None from methods that cannot tell.
    verso
        The other side's result, on its own grid and unmirrored, or None.
    registration
        On the recto's result, how the sides were aligned. None if the method did not need that.
    leaf
        ``(y, x)`` bool: False on backing, charts and rulers, which stay as they were. None in a result
        that was read from a file.
    """

    restored: xr.DataArray
    labels: xr.DataArray
    original: xr.DataArray
    record: dict[str, Any]
    confidence: xr.DataArray | None = None
    verso: "Restoration | None" = None
    registration: Any = None
    leaf: xr.DataArray | None = None

    @property
    def sides(self) -> list["Restoration"]:
        """This result, and the verso's if there is one."""
        return [self] if self.verso is None else [self, self.verso]

    @property
    def removed(self) -> xr.DataArray:
        """The layer that was taken off: a lazy ``(y, x, band)`` float32 cube of optical density.

        Densities are natural logarithms, so in reflectance ``restored = original * exp(removed)``.
        """
        removed = density_removed(self.original, self.restored)
        removed.encoding[READ_FROM] = list(map(str, files_behind(self.original)))
        return removed

    def plot(
        self, region: Any = None, *, wavelength: float | None = None, band: int | None = None
    ) -> "Figure":
        """A matplotlib figure of the side before and after, and of the density that was removed.

        Parameters
        ----------
        region
            The x, y, width and height of the part to show. By default, the whole side.
        wavelength, band
            The one band to show: the nearest to so many nm, or that with this index from 0. By default,
            the colours of `to_rgb`.
        """
        from hsbleed.scripting.plots import plot_result

        return plot_result(self, region, wavelength, band)

    def plot_spectra(self, x: int | None = None, y: int | None = None, *, region: Any = None) -> "Figure":
        """A matplotlib figure of the spectrum before and after: at a pixel, or the mean over a `region`."""
        from hsbleed.scripting.plots import plot_spectra

        return plot_spectra(self, x, y, region)

    def save(
        self,
        folder: str | os.PathLike[str],
        name: str | None = None,
        *,
        overwrite: bool = False,
        save_removed: bool = False,
    ) -> Path:
        """Write what ``hsbleed restore`` writes, and return the path of the record.

        ``hsbleed restore --from-record`` repeats it byte for byte. For this, an image, markup or
        protection that no file holds as it was used is written too, as STEM.input.*, STEM.markup.png or
        STEM.protect.png. An image that had to be written is restored once more, from that file.

        Parameters
        ----------
        folder
            It is made if necessary.
        name
            The STEM of the files. By default that of the input; for arrays "page", or "recto" and "verso".
        overwrite
            Replace earlier results.
        save_removed
            Also write STEM.removed.png.
        """
        from hsbleed.scripting.saving import save_folder

        return save_folder(self, folder, name, overwrite, save_removed)

    def __repr__(self) -> str:
        from hsbleed.reporting.result_card import summary_of

        return "\n  ".join(["Restoration", *(f"{name}: {line}" for name, line in summary_of(self).items())])

    def _repr_html_(self) -> str:
        from hsbleed.reporting.result_card import result_card

        return result_card(self)

    def __getstate__(self) -> dict[str, Any]:
        # Lazy cubes hold functions and open files, so the values go in their place.
        return vars(self) | {"restored": loaded(self.restored), "original": loaded(self.original)}
