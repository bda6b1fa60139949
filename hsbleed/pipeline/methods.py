"""The tables of methods, fills and presets. The command line, `compare` and the docs follow them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from importlib import import_module
from typing import Any, Literal, TypeVar

from hsbleed.core.errors import InputError

T = TypeVar("T")


@dataclass(frozen=True)
class Stage:
    """A function that is imported only when used. `home` is its module, which is named after it."""

    home: str
    source: str

    @property
    def function(self) -> Callable[..., Any]:
        return getattr(import_module(f"hsbleed.{self.home}"), self.home.split(".")[-1])


@dataclass(frozen=True)
class Method(Stage):
    """A segmenter. `fill` is its own fill, or None if it repaints the page itself.

    `reads` is what it draws its labels from: the gray rendering, one band, or all bands.
    """

    fill: str | None
    verso: Literal["unused", "optional", "needed"] = "unused"
    markup: bool = False
    reads: Literal["gray", "band", "spectra"] = "gray"


@dataclass(frozen=True)
class Fill(Stage):
    """A fill. One that `repaints` also changes pixels that are not labelled bleed-through.

    One that is `layered` takes the layer of bleed-through after the labels.
    """

    repaints: bool = False
    layered: bool = False


@dataclass(frozen=True)
class Preset:
    """A kind of result: its fill, if not the method's own, and defaults for the methods that have them."""

    fill: str | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)


METHODS = {
    "auto": Method("segmentation.auto.auto", "ours", "lift", verso="optional", markup=True, reads="spectra"),
    "spectral-threshold": Method(
        "segmentation.spectral_threshold", "Rocha et al. 2018", "telea", reads="band"
    ),
    "kmeans": Method("segmentation.clustering.kmeans", "Rocha et al. 2018", "telea", reads="spectra"),
    "canny": Method("segmentation.canny", "Rocha et al. 2018", "flat", reads="band"),
    "dual-mrf": Method("segmentation.mrf.dual_mrf", "Huang et al. 2008", "flat", verso="needed", markup=True),
    "single-mrf": Method(
        "segmentation.mrf.single_mrf", "Huang et al. 2008", "flat", verso="optional", markup=True
    ),
    "bernsen": Method("segmentation.bernsen", "Hemani and Bedi", "flat"),
    "improved-bernsen": Method("segmentation.improved_bernsen", "Hemani and Bedi; Su, Lu and Tan", "flat"),
    "tv-nlmeans": Method("segmentation.tv_nlmeans", "Barney Smith et al. 2011", None),
    "recursive-kmeans": Method(
        "segmentation.clustering.recursive_kmeans", "Drira et al. 2006", "flat", reads="spectra"
    ),
    "linear-mixing": Method(
        "segmentation.two_sided.linear_mixing", "Rowley-Brooke and Kokaram", "paper", verso="needed"
    ),
    "wavelet": Method("segmentation.two_sided.wavelet", "Moghaddam and Cheriet", "paper", verso="needed"),
    "gatos": Method("segmentation.gatos", "Gatos et al. 2006", "flat"),
    "sauvola": Method("segmentation.sauvola", "Sauvola and Pietikainen 2000", "flat"),
    "otsu": Method("segmentation.otsu", "Otsu 1979", "flat"),
}

FILLS = {
    "lift": Fill("filling.lift", "ours", layered=True),
    "paper": Fill("filling.paper", "ours"),
    "telea": Fill("filling.telea", "Telea 2004"),
    "flat": Fill("filling.flat", "Rocha et al. 2018; Huang et al. 2008", repaints=True),
    "facsimile": Fill("filling.facsimile", "ours", repaints=True, layered=True),
    "contrast": Fill("filling.contrast", "ours", repaints=True, layered=True),
}

PRESETS = {
    "archive": Preset(),
    "reading": Preset("facsimile", {"strength": 0.8}),
    "ocr": Preset("contrast"),
}


def look_up(table: Mapping[str, T], name: str, kind: str) -> T:
    """Return the entry called `name`, or raise an error that lists the choices."""
    if isinstance(name, str) and name in table:
        return table[name]
    guess = "".join(f" Did you mean {near!r}?" for near in get_close_matches(str(name), table, 1))
    raise InputError(f"There is no {kind} called {name!r}.{guess} Choose from: {', '.join(table) or 'none'}.")
