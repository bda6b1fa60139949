"""The pages of a folder, with their truth and their other sides.

Knows the layouts of the DIBCO contests and of the Bleed-Through Database.
"""

import os
import re
import warnings
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import pairwise
from pathlib import Path

from hsbleed.core.errors import InputError, InputWarning, ignoring_warnings
from hsbleed.evaluation.experiment import Leaf, Sample
from hsbleed.io import open_cube
from hsbleed.io.rigs.band_folder import shows_one_page
from hsbleed.io.storage.replacement import is_same_file
from hsbleed.runs.volume.folder import READABLE
from hsbleed.runs.volume.pairing import by_name

_TRUTH_NAME = re.compile(r"(.+?)[._ -](?:est)?gt", re.IGNORECASE)
_TRUTH_FOLDER = re.compile(r"(?<![A-Za-z])gt(?![a-z])|GT|(?i:truth)")
# DIBCO's skeletons, and what hsbleed itself writes beside a page.
_NO_PAGE = re.compile(
    r".*(skelgt|\.(clean|restored|labels|text|preview|confidence|markup|overlay|registration|ignore))",
    re.IGNORECASE,
)
_NUMERALS = {"i": 1, "v": 5, "x": 10, "l": 50, "c": 100}


def pages_in(folder: Path, truth_folder: Path | None = None, skipped: Path | None = None) -> list[Sample]:
    """Return the pages under `folder`, outside `skipped`. If any has truth, the others are not scored."""
    files = _images_under(folder, skipped)
    truths = [file for file in files if _is_truth(file.relative_to(folder))]
    if truth_folder is not None and not is_same_file(truth_folder, folder):
        truths = _images_under(truth_folder, skipped)
    by_key: dict[str, list[Path]] = {}
    for truth in truths:
        named = _TRUTH_NAME.fullmatch(truth.stem)
        by_key.setdefault((named[1] if named else truth.stem).casefold(), []).append(truth)
    left_out = {truth.resolve() for truth in truths}
    files = [file for file in files if file.resolve() not in left_out and not _is_truth(Path(file.name))]
    # A folder that has a truth of its own is a cube, with a file for each band.
    images = list(dict.fromkeys(_band_folder(file, folder, by_key) or file for file in files))
    if not any(_stem(image).casefold() in by_key for image in images):
        if truth_folder is not None:
            raise InputError(
                f"No image in {truth_folder} is named after one in {folder}: check both folders."
            )
        return _named([Sample("", image) for image in images if image.parent == folder], folder)
    found = [_nearest(image, by_key.get(_stem(image).casefold(), [])) for image in images]
    pages = [Sample("", image, truth, scored=bool(truth)) for image, truth in zip(images, found, strict=True)]
    return _named(pages, folder)


def with_ignore_masks(pages: list[Sample], folder: Path) -> list[Sample]:
    """Give each page its mask ``NAME.ignore.*`` in `folder`, if it has one."""
    masks = {file.stem.casefold(): file for file in folder.iterdir() if file.suffix.lower() in READABLE}
    pages = [replace(page, ignore=masks.get(f"{_stem(page.image)}.ignore".casefold())) for page in pages]
    if all(page.ignore is None for page in pages):
        raise InputError(f"{folder} holds no mask of any page. Name each like H01.ignore.png for H01.bmp.")
    return pages


def holds_bands(folder: Path) -> bool:
    """Return whether a folder is one cube."""
    try:
        with ignoring_warnings():
            cube = open_cube(folder)
    except InputError:
        return False
    return shows_one_page(cube)


def leaves_of(pages: list[Sample]) -> list[Leaf]:
    """Pair the sides: ``90r`` with ``90v``, and after a dot ``80`` with ``81`` or ``xxv`` with ``xxvi``."""
    by_path = {page.image: page for page in pages}
    leaves: list[Leaf] = [tuple(by_path[path] for path in sides.values()) for sides in by_name(list(by_path))]
    alone = {place: leaf[0] for leaf in leaves if len(leaf) == 1 and (place := _page_number(leaf[0].name))}
    for volume, number in sorted(alone):
        page, following = alone.get((volume, number)), alone.get((volume, number + 1))
        # Sample numbers do not say which side is which, but that database crops both to one size.
        if page and following and _same_size(page, following):
            leaves[leaves.index((page,))] = (page, alone.pop((volume, number + 1)))
            leaves.remove((following,))
    if unscored := [leaf[0].name for leaf in leaves if not any(page.scored for page in leaf)]:
        listed = ", ".join(unscored[:5]) + (f" and {len(unscored) - 5} more" if unscored[5:] else "")
        warnings.warn(f"Left out because they have no truth file: {listed}.", InputWarning, stacklevel=3)
    return [leaf for leaf in leaves if any(page.scored for page in leaf)]


def _images_under(folder: Path, skipped: Path | None) -> list[Path]:
    found: list[Path] = []
    for parent, folders, names in os.walk(folder):
        inner = [Path(parent, name) for name in sorted(folders) if not name.startswith((".", "__MACOSX"))]
        folders[:] = [path.name for path in inner if skipped is None or path.resolve() != skipped.resolve()]
        found += [Path(parent, name) for name in sorted(names) if not name.startswith(".")]
    suffixes = READABLE - {".pdf"}
    return [file for file in found if file.suffix.lower() in suffixes and not _NO_PAGE.fullmatch(file.stem)]


def _is_truth(file: Path) -> bool:
    return bool(_TRUTH_NAME.fullmatch(file.stem) or _TRUTH_FOLDER.search(file.parent.name))


def _band_folder(file: Path, root: Path, truths: dict[str, list[Path]]) -> Path | None:
    named_in_truth = file.parent.name.casefold() in truths and file.stem.casefold() not in truths
    return file.parent if named_in_truth and file.parent != root else None


def _stem(image: Path) -> str:
    return image.name if image.is_dir() else image.stem


def _nearest(image: Path, truths: list[Path]) -> Path | None:
    """Return the truth of `image` among `truths` of the same name, which several contests may have."""

    def closeness(truth: Path) -> tuple[int, float]:
        shared = set(image.absolute().parents) & set(truth.absolute().parents)
        return len(shared), SequenceMatcher(None, str(image.parent), str(truth.parent)).ratio()

    return max(truths, key=closeness, default=None)


def _named(pages: list[Sample], folder: Path) -> list[Sample]:
    """Name pages by their stems, or by their paths where stems recur."""
    names = [_stem(page.image) for page in pages]
    paths = [page.image.relative_to(folder) for page in pages]
    without_suffix = [(path.parent / name).as_posix() for path, name in zip(paths, names, strict=True)]
    for longer in without_suffix, [path.as_posix() for path in paths]:
        if len({name.casefold() for name in names}) < len(names):
            names = longer
    return [replace(page, name=name) for page, name in zip(pages, names, strict=True)]


def _page_number(name: str) -> tuple[str, int] | None:
    """Return the volume and the page of a name like ``lib.MS.265`` or ``lib.MS.xxv``."""
    volume, _, page = name.casefold().rpartition(".")
    if volume and page.isdecimal():
        return volume, int(page)
    if not volume or not page or set(page) - set(_NUMERALS):
        return None
    values = [_NUMERALS[letter] for letter in page]
    number = sum(-value if value < after else value for value, after in pairwise([*values, 0]))
    return f"{volume} front matter", number


def _same_size(one: Sample, other: Sample) -> bool:
    try:
        return open_cube(one.image).shape[:2] == open_cube(other.image).shape[:2]
    except InputError:
        return False
