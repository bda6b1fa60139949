"""What a comparison is to run, and on which pages."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from hsbleed.core.errors import InputError
from hsbleed.core.ranges import check_range
from hsbleed.core.region import window_of
from hsbleed.evaluation.modalities import MODALITIES
from hsbleed.pipeline.methods import FILLS, METHODS, look_up
from hsbleed.pipeline.recipe import recipe_for

# The side in pixels against which a detail is checked before any page is opened.
LARGEST_PAGE = 1_000_000


@dataclass(frozen=True)
class Sample:
    """One side and what is known of it, as paths or arrays. A side that only helps is not `scored`."""

    name: str
    image: Any
    truth: Any = None
    markup: Any = None
    clean: Any = None
    transcript: str | None = None
    scored: bool = True
    ignore: Any = None


Leaf = tuple[Sample, ...]  # a page alone, or a recto and its verso
# The columns of the table, and the ``tallies`` of the measures, from which their intervals are computed.
Row = dict[str, Any]


@dataclass(frozen=True)
class Experiment:
    """The options of `compare` that hold for every leaf. No methods or modalities means all that apply."""

    methods: list[str]
    modalities: list[str]
    fill: str | None
    parameters: Mapping[str, Mapping[str, Any]]
    binarize: bool
    language: str
    opening: Mapping[str, Any]
    dictionaries: bool
    detail: Any
    dpi: float | None
    is_set: bool = False

    def __post_init__(self) -> None:
        check_range("dpi", self.dpi, 1, 100_000)
        if self.detail is not None:
            window_of(self.detail, (LARGEST_PAGE, LARGEST_PAGE), "any page", "detail")
        if self.fill is not None:
            look_up(FILLS, self.fill, "fill")
        for modality in self.modalities:
            look_up(MODALITIES, modality, "modality")
        for method in self.methods:
            look_up(METHODS, method, "method")
        for method, parameters in self.parameters.items():
            recipe_for(method, self.fill, parameters)
            if self.methods and method not in self.methods:
                raise InputError(f"Parameters were given for {method!r}: name it among the methods too.")

    def methods_for(self, leaf: Leaf) -> list[str]:
        """Return the methods that were named, or else all that can work with the sides of `leaf`."""
        return self.methods or [name for name, row in METHODS.items() if row.verso != "needed" or leaf[1:]]


def names_in(names: str | Sequence[str] | None) -> list[str]:
    """Return each name once, from a list or from text with commas."""
    listed = [names] if isinstance(names, str) else names or []
    return list(dict.fromkeys(name.strip() for item in listed for name in item.split(",") if name.strip()))
