"""What every method is given, and what it returns."""

from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import xarray as xr

from hsbleed.core.layer import Layer


class Warp(Protocol):
    """Resamples a ``(y, x)`` plane from the pixel grid of one side to that of the other."""

    def __call__(self, plane: np.ndarray, *, nearest: bool = False, outside: float = 0) -> np.ndarray:
        """`nearest` is for labels; `outside` goes where the sides do not overlap."""


@dataclass(frozen=True)
class Side:
    """One side of a leaf, as captured.

    `markup` holds a ``Label`` under each of the user's strokes and ``UNMARKED`` elsewhere.
    `reverse` is there only when the other side was given and could be registered.
    `protected` is True on the pixels that must neither change nor be used in an estimate.
    `page` keeps the side's measurement: ask ``hsbleed.page.page_of`` for it.
    `mirrored` is True for a verso that was mirrored to lie on its recto.
    """

    cube: xr.DataArray
    markup: np.ndarray | None = None
    reverse: "Reverse | None" = None
    protected: np.ndarray | None = None
    page: Any = field(default=None, repr=False)
    mirrored: bool = False


@dataclass(frozen=True)
class Reverse:
    """The other side of the leaf, with the warps that `pull` its planes here and `push` ours there."""

    side: Side
    pull: Warp
    push: Warp


@dataclass(frozen=True)
class Segmentation:
    """A method's result for one side.

    Attributes
    ----------
    labels
        ``(y, x)`` uint8, of ``Label``.
    parameters
        The values that the method chose for keyword parameters, JSON-ready. Passed back with the
        given ones, they give the same labels.
    findings
        Anything else that it measured and the record should hold, JSON-ready.
    confidence
        ``(y, x)`` uint8, from 0 for undecided to 255 for certain, if the method can tell.
    repainted
        The restored cube, from a method that repaints the page itself.
    reverse
        The result for the other side, on its own grid, from a method that labels both at once.
    layer
        The bleed-through, from a method that estimates how much of it there is.
    """

    labels: np.ndarray
    parameters: dict[str, Any] = field(default_factory=dict)
    findings: dict[str, Any] = field(default_factory=dict)
    confidence: np.ndarray | None = None
    repainted: xr.DataArray | None = None
    reverse: "Segmentation | None" = None
    layer: Layer | None = None
