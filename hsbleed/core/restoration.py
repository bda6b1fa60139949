"""The result of restoring one side."""

from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from hsbleed.core.removed import density_removed


@dataclass(frozen=True, eq=False)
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
        ``(y, x)`` float32, from 0 (a toss-up) to 1 (certain). None from methods that cannot tell.
    verso
        The other side's result, on its own grid and unmirrored, or None.
    registration
        On the recto's result, how the sides were aligned. None if the method did not need that.
    leaf
        ``(y, x)`` bool: False on backing, charts and rulers, which stay as they were. None in a result
        that was read from a file.
    """

    restored: xr.DataArray = field(repr=False)
    labels: xr.DataArray = field(repr=False)
    original: xr.DataArray = field(repr=False)
    record: dict[str, Any]
    confidence: xr.DataArray | None = field(default=None, repr=False)
    verso: "Restoration | None" = field(default=None, repr=False)
    registration: Any = field(default=None, repr=False)
    leaf: xr.DataArray | None = field(default=None, repr=False)

    @property
    def removed(self) -> xr.DataArray:
        """The layer that was taken off: a lazy ``(y, x, band)`` float32 cube of optical density.

        Densities are natural logarithms, so in reflectance ``restored = original * exp(removed)``.
        """
        return density_removed(self.original, self.restored)
