"""The one rule for replacing a file: never an input, and anything else only with permission."""

import os
from collections.abc import Collection, Iterable
from pathlib import Path

from hsbleed.core.errors import InputError

# True allows replacing any output. A collection allows only those paths: a run's own earlier files.
Overwrite = bool | Collection[Path]


def check_replaceable(target: Path, inputs: Iterable[Path], overwrite: Overwrite) -> None:
    """Raise `InputError` unless `target` is absent, or is no input and `overwrite` allows replacing it."""
    if not target.exists():
        return
    for source in inputs:
        places = [source, *source.resolve().parents] if target.is_dir() else [source]
        if any(is_same_file(target, place) for place in places):
            raise InputError(
                f"Writing {target} would replace the input {source}, and inputs are never changed. "
                "Choose another name or folder for the output."
            )
    if not (target in overwrite if isinstance(overwrite, Collection) else overwrite):
        raise InputError(f"{target} exists already. Choose another place, or give --overwrite.")


def is_same_file(one: Path, other: Path) -> bool:
    """Whether both paths exist and lead to one file or folder, under whatever name or link."""
    try:
        first, second = os.stat(one), os.stat(other)  # noqa: PTH116 (compared by `samestat`)
    except OSError:
        return False
    if first.st_ino and second.st_ino:
        return os.path.samestat(first, second)
    # Some network drives give every file the number 0, and may be mounted in two places.
    paths = [Path(os.path.realpath(path).casefold()) for path in (one, other)]
    looks_alike = (first.st_size, first.st_mtime_ns) == (second.st_size, second.st_mtime_ns)
    return paths[0] == paths[1] or (looks_alike and paths[0].name == paths[1].name and one.is_file())


def check_output_folder(folder: Path, sources: Iterable[Path] = ()) -> None:
    """Refuse a file in place of the output folder, and a folder of bands that is one of the `sources`."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, but the output must be a folder. Choose another name.")
    if any(is_same_file(folder, source) for source in sources):
        raise InputError(
            f"The output folder {folder} is also an input, in which the results would pass for bands. "
            "Choose another folder."
        )
