"""The leaves of a batch's folder in the order in which to check them, and which are checked already."""

import csv
import hashlib
from pathlib import Path
from typing import Any

from hsbleed.core.errors import InputError
from hsbleed.io.storage.atomic import staged
from hsbleed.runs.provenance import read_record
from hsbleed.runs.reopening import records_in
from hsbleed.runs.volume.summary import doubt_of, figures_of

CHECKED = "checked.csv"
COLUMNS = ["record", "restored_sha256"]


class Review:
    """`leaves` holds the paths of each leaf's records, the recto's first and the most doubtful leaf first.

    A check belongs to the result that was seen, so a leaf that is restored differently loses it.
    """

    def __init__(self, folder: Path) -> None:
        self.folder, records = folder, records_in(folder)
        self.leaves = _leaves_of(folder, records)
        self.figures = {leaf[0]: figures_of([records[side] for side in leaf]) for leaf in self.leaves}
        self.leaves.sort(key=lambda leaf: doubt_of(self.figures[leaf[0]]), reverse=True)
        seen = self._read() if self.leaves else {}
        self.checked = [
            all(seen.get(side.name) == _restored_checksum(records[side]) for side in leaf)
            for leaf in self.leaves
        ]

    def title(self, place: int) -> str:
        """Return a leaf's line in the list."""
        leaf = self.leaves[place]
        figures = self.figures[leaf[0]]
        facts = ["not registered"] * (figures["registered"] is False)
        facts += [f"{share:.1f}% doubtful"] if (share := figures["doubtful_percent"]) is not None else []
        return ", ".join([" + ".join(side.stem for side in leaf), *facts])

    def next_unchecked(self, after: int = -1) -> int | None:
        """Return the place of the next unchecked leaf, wrapping around. None if all are checked."""
        places = [*range(after + 1, len(self.leaves)), *range(after + 1)]
        return next((place for place in places if not self.checked[place]), None)

    def mark(self, place: int, is_checked: bool) -> None:
        """Save whether a leaf has been checked. What another window has saved meanwhile is kept."""
        seen = self._read()
        for side in self.leaves[place]:
            seen.pop(side.name, None)
            if is_checked:
                seen[side.name] = _restored_checksum(read_record(side))
        with staged() as staging, _opened(staging.path(self.folder / CHECKED), "w") as file:
            # With "./" before it, no spreadsheet takes a name for a formula.
            csv.writer(file).writerows([COLUMNS, *((f"./{name}", seen[name]) for name in sorted(seen))])
        self.checked[place] = is_checked

    def _read(self) -> dict[str, str]:
        if not (path := self.folder / CHECKED).exists():
            return {}
        with _opened(path, "r") as file:
            rows = list(csv.reader(file))
        if rows[:1] != [COLUMNS] or any(len(row) not in (0, 2) for row in rows):
            raise InputError(f"{path} is not hsbleed's list of checked leaves. Rename it, or move it away.")
        return {name.removeprefix("./"): checksum for name, checksum in filter(None, rows[1:])}


def _leaves_of(folder: Path, records: dict[Path, dict[str, Any]]) -> list[list[Path]]:
    """Group the records by leaf. A side that was corrected alone stays with its other side."""
    groups = (
        [side for stem in record["requested"]["names"] if (side := folder / f"{stem}.json") in records]
        for record in records.values()
    )
    leaves = []
    listed: set[Path] = set()
    for leaf in sorted(filter(None, groups), key=len, reverse=True):
        if not listed.issuperset(leaf):
            leaves.append(leaf)
            listed.update(leaf)
    return sorted(leaves)


def _opened(path: Path, mode: str) -> Any:
    return path.open(mode, newline="", encoding="utf-8-sig", errors="surrogateescape")


def _restored_checksum(record: dict[str, Any]) -> str:
    """Return one checksum for the files of the restored image. Records of 0.2.0 have none."""
    checksums = record.get("output_sha256", {})
    own = [digest for name, digest in checksums.items() if ".restored" in name]
    return own[0] if len(own) == 1 else hashlib.sha256("".join(own).encode()).hexdigest()
