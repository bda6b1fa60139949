"""What the MRFs learn from a leaf, and how it is saved for the rest of the volume."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hsbleed.core.cube import name_of
from hsbleed.core.errors import InputError, InputWarning
from hsbleed.core.formats import check_format, parsed_json
from hsbleed.core.labels import Label
from hsbleed.core.side import Side
from hsbleed.imaging.histogram import subsample
from hsbleed.page.side_density import SideDensity
from hsbleed.segmentation.mrf.examples import RatioCounts, completed, found_on_leaf, found_on_side, marked
from hsbleed.segmentation.mrf.likelihood import MAX_EXAMPLES, Centres, learn
from hsbleed.segmentation.mrf.ratio import RATIOS, SAMPLE, against_paper, counted

TRAINING_FORMAT = 1
# A record with its training takes some tens of kilobytes, and more only with thousands of input files.
LARGEST_FILE = 50_000_000
STROKES = {Label.TEXT: "red (text)", Label.BLEED: "green (bleed-through)", Label.PAPER: "blue (paper)"}


@dataclass(frozen=True)
class Training:
    """The cluster centres of each side, recto first.

    `paired` holds ratios to the other side, and is empty if there was none. `alone` holds ratios to the
    side's own paper, for wherever the other side is not seen.
    """

    paired: list[Centres]
    alone: list[Centres]

    def as_json(self) -> dict[str, Any]:
        return {"format": TRAINING_FORMAT} | {
            name: [{label.name.lower(): centres[label].tolist() for label in Label} for centres in sides]
            for name, sides in (("paired", self.paired), ("alone", self.alone))
        }


def train(
    sides: list[Side],
    densities: list[SideDensity],
    backs: Sequence[np.ndarray],
    places: Sequence[np.ndarray],
    saved: Training | None,
) -> Training:
    """Take what was `saved`, or learn from the sides' markup, or from the sides themselves.

    `backs` is the density behind each side, and `places` its ratios to that.
    """
    if saved and any(side.markup is not None for side in sides):
        raise InputError(
            "Markup and saved training were both given, and either replaces the other: give one."
        )
    if saved and (saved.paired or len(sides) == 1):
        return saved
    if saved:
        warnings.warn(
            "The saved training is from one side alone and says nothing of how two sides compare, which is "
            "learned from this leaf instead. Save the training of a leaf with its verso.",
            InputWarning,
            stacklevel=2,
        )

    paired = []
    if len(sides) == 2:
        drawn = _strokes_of_leaf(sides, places)
        for index in range(2):
            ours = places[index]
            examples = (
                drawn[index]
                if drawn
                else found_on_leaf(densities[index], densities[1 - index], backs[index], ours)
            )
            paired.append(_learned(examples, counted(subsample(densities[index].page.sample(ours), SAMPLE))))
    if saved:
        return Training(paired, saved.alone[:1] * 2)

    alone = []
    for side, own in zip(sides, densities, strict=True):
        page = counted(against_paper(subsample(own.page.sample(own.density), SAMPLE)))
        given = [] if side.markup is None else marked(side.markup, against_paper(own.density))
        if given and not paired:
            _check_strokes(given, side, "")
        alone.append(_learned(given if given and all(map(np.any, given)) else found_on_side(page), page))
    return Training(paired, alone)


def _learned(examples: RatioCounts, page: np.ndarray) -> Centres:
    blank = [np.ones(1), np.empty(0), np.empty(0)]
    return learn(examples, page) if any(map(np.any, examples)) else blank


def _strokes_of_leaf(sides: list[Side], places: Sequence[np.ndarray]) -> list[RatioCounts]:
    """Each side's strokes, if there is any markup. A missing class is taken from the other side."""
    given = [side for side in sides if side.markup is not None]
    if not given:
        return []
    own = [
        [np.zeros(len(RATIOS))] * len(Label) if side.markup is None else marked(side.markup, ratios)
        for side, ratios in zip(sides, places, strict=True)
    ]
    drawn = [completed(own[0], own[1]), completed(own[1], own[0])]
    _check_strokes(drawn[sides[0].markup is None], given[0], " where the two sides overlap")
    return drawn


def _check_strokes(examples: RatioCounts, side: Side, where: str) -> None:
    if absent := [colour for label, colour in STROKES.items() if not examples[label].any()]:
        raise InputError(
            f"The markup of {name_of(side.cube)} has no stroke of {' or '.join(absent)}{where}. "
            "Draw a few strokes of each of the three colours, or leave the markup out."
        )


def read_training(source: Path | dict[str, Any]) -> Training:
    """Read the training from a file that holds it alone, from the record of a run, or from its JSON."""
    path = source if isinstance(source, Path) else Path("training")
    remedy = "Give a file written by --save-training, or the STEM.json of a run of dual-mrf or single-mrf."
    try:
        if not isinstance(source, Path):
            content = source
        elif not path.is_file() or path.stat().st_size > LARGEST_FILE:
            cause = "is not a file of saved training" if path.exists() else "does not exist"
            raise InputError(f"{path} {cause}. {remedy}")
        else:
            content = parsed_json(path.read_bytes(), path, f"Correct it. {remedy}")
        content = content["findings"]["training"] if "findings" in content else content
        check_format(content["format"], TRAINING_FORMAT, path)
        paired, alone = ([_centres(side) for side in content[name]] for name in ("paired", "alone"))
        if len(paired) not in (0, 2) or len(alone) < max(1, len(paired)):
            raise ValueError
    except InputError:
        raise
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Check the path and its permissions."
        ) from None
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        raise InputError(f"{path} holds no training, or is damaged. {remedy}") from None
    return Training(paired, alone)


def _centres(side: dict[str, Any]) -> Centres:
    centres = [np.array(side[label.name.lower()], float) for label in Label]
    values = np.concatenate(centres)
    if values.ndim != 1 or not 0 < values.size <= MAX_EXAMPLES or not (abs(values) < 2 * RATIOS[0]).all():
        raise ValueError
    return centres
