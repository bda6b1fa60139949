"""Which sides belong to one leaf."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import pairwise, product, zip_longest
from pathlib import Path

from hsbleed.io import stem_of
from hsbleed.runs.volume.folder import SIDE_FOLDER

Leaves = list[dict[str, Path]]

# A letter counts only where it is not part of a word: 12r, f12_r and 12r_300dpi, but not cover.
_SIDE_IN_NAME = re.compile(r"recto|verso|(?<![^\W\d_])[rv](?![^\W\d_])")


def by_name(sides: list[Path]) -> Leaves:
    """Pair sides whose names differ only in r and v, or recto and verso. The others stay single."""
    verso_of: dict[Path, Path] = {}
    # Files of the same format pair first, for volumes that are kept both as TIFF and as JPEG.
    for with_suffix in (True, False):
        paired = {*verso_of, *verso_of.values()}
        groups: dict[tuple[str, ...], dict[str, list[Path]]] = defaultdict(lambda: {"r": [], "v": []})
        for path in sides:
            for side, rest in () if path in paired else _readings(path):
                groups[*rest, path.suffix.lower() * with_suffix][side].append(path)
        for group in groups.values():
            if len(group["r"]) == len(group["v"]) == 1 and not paired & {*group["r"], *group["v"]}:
                verso_of[group["r"][0]] = group["v"][0]
                paired |= {*group["r"], *group["v"]}
    paired = {*verso_of, *verso_of.values()}
    for one, other in pairwise(path for path in sides if path not in paired):
        if one not in paired and _are_counted_through(one, other):
            verso_of[one] = other
            paired.add(other)
    versos = set(verso_of.values())
    return [
        {"recto": path, "verso": verso_of[path]} if path in verso_of else {"recto": path}
        for path in sides
        if path not in versos
    ]


def _are_counted_through(recto: Path, verso: Path) -> bool:
    """Whether names differ also in a count of the images, beside the folio: 0001_f1r and 0002_f1v."""
    for (side, rest), (other_side, other_rest) in product(_readings(recto), _readings(verso)):
        if (side, other_side, len(rest), len(other_rest)) != ("r", "v", 2, 2):
            continue
        # Digits fall on the odd places.
        ours, theirs = (re.split(r"([0-9]+)", "/".join(parts)) for parts in (rest, other_rest))
        folio = 2 * len(re.findall(r"[0-9]+", rest[0])) - 1
        differing = [place for place, (a, b) in enumerate(zip_longest(ours, theirs)) if a != b]
        if len(ours) == len(theirs) and len(differing) == 1 and folio > 0:
            place = differing[0]
            if place % 2 and place != folio and int(theirs[place]) == int(ours[place]) + 1:
                return True
    return False


def seem_in_order(leaves: Leaves) -> bool:
    """Whether nothing was paired, though the names alternate between rectos and versos."""
    letters = "".join(next(_readings(leaf["recto"]), ("-",))[0] for leaf in leaves)
    return not any("verso" in leaf for leaf in leaves) and "rvrv" in letters


def _readings(path: Path) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Yield each way to read a name as a side: "r" or "v", and the rest, which identifies the leaf."""
    stem = unicodedata.normalize("NFC", stem_of(path)).casefold()
    if SIDE_FOLDER.fullmatch(path.parent.name):
        yield path.parent.name[0].lower(), (stem,)
    for match in reversed(list(_SIDE_IN_NAME.finditer(stem))):
        yield match[0][0], (stem[: match.start()], stem[match.end() :])


def by_order(sides: list[Path]) -> Leaves:
    """Pair the first side with the second, the third with the fourth, and so on."""
    rectos, versos = (
        [path for path in sides if path.parent.name.lower().rstrip("s") == side]
        for side in ("recto", "verso")
    )
    if rectos and len(rectos) == len(versos) == len(sides) / 2:
        sides = [path for leaf in zip(rectos, versos, strict=True) for path in leaf]
    return [dict(zip(("recto", "verso"), sides[at : at + 2], strict=False)) for at in range(0, len(sides), 2)]


def unpaired(sides: list[Path]) -> Leaves:
    """Make a leaf of each side."""
    return [{"recto": path} for path in sides]


PAIRINGS: dict[str, Callable[[list[Path]], Leaves]] = {"name": by_name, "order": by_order, "none": unpaired}
