"""``comparison.json``: what a comparison was asked to do, on which files, and the way to repeat it."""

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from hsbleed.core.errors import InputError
from hsbleed.core.formats import check_format, parsed_json
from hsbleed.core.version import VERSION
from hsbleed.io import checksums_of
from hsbleed.pipeline.parameters import json_ready
from hsbleed.pipeline.record import library_versions
from hsbleed.runs.provenance import warn_of_other_releases

COMPARISON_FORMAT = 1
# The arguments of `compare` that take an image.
IMAGES = (
    "source",
    "verso",
    "truth",
    "verso_truth",
    "markup",
    "verso_markup",
    "clean",
    "ignore",
    "verso_ignore",
)
# The keywords of `open_cube`, and the parameters of methods, whose text may name a file.
FILE_OPTIONS = ("white", "dark", "verso_white", "verso_dark", "wavelengths", "model", "training")
# In a record, a file is {FILE: path}, and data that had no file is {IN_MEMORY: its type}.
FILE, IN_MEMORY = "file", "in_memory"


def record_bytes(
    arguments: Mapping[str, Any], files: Iterable[Path], folder: Path, findings: Mapping[str, Any]
) -> bytes:
    """Return the record of a comparison with these `arguments`, which read `files` and writes to `folder`."""
    read = set(files)

    def encoded(name: str, value: Any) -> Any:
        if name in (*IMAGES, *FILE_OPTIONS) and _is_on_disk(value):
            read.add(Path(value))
            return {FILE: os.path.abspath(value)}  # noqa: PTH100 (a link keeps its name)
        if isinstance(value, Mapping):
            return {key: encoded(key, each) for key, each in value.items()}
        if value is not None and (name in IMAGES or getattr(value, "ndim", 0) > 1):
            return {IN_MEMORY: type(value).__name__}
        ready = json_ready(value)
        is_plain = ready is None or isinstance(ready, str | int | float | list)
        return ready if is_plain else {IN_MEMORY: type(value).__name__}

    requested = encoded("", arguments)
    record = {
        "format": COMPARISON_FORMAT,
        "version": VERSION,
        "folder": str(folder.absolute()),
        "comparison": requested,
        "sha256": checksums_of(sorted({os.path.abspath(file) for file in read if file.is_file()})),  # noqa: PTH100
        **json_ready(findings),
        "libraries": library_versions(),
    }
    return (json.dumps(record, indent=2) + "\n").encode()


def _is_on_disk(value: Any) -> bool:
    # A list of wavelengths may be too long for `Path.exists`.
    return isinstance(value, str | os.PathLike) and os.path.exists(value)  # noqa: PTH110


def is_record(source: Any) -> bool:
    """Return whether `source` names a JSON file, which can only be a record."""
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".json"


def recorded_arguments(path: Path, names: Iterable[str]) -> tuple[dict[str, Any], list[str]]:
    """Return a record's arguments, which must be among `names`, and its pages. Refuses changed files."""
    remedy = "Give the comparison.json that `hsbleed compare` wrote."
    try:
        record = parsed_json(path.read_bytes(), path, remedy)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. {remedy}") from None
    if isinstance(record, dict) and "comparison" in record:
        check_format(record.get("format"), COMPARISON_FORMAT, path)
    kinds = {
        "comparison": dict,
        "sha256": dict,
        "libraries": dict,
        "folder": str,
        "version": str,
        "pages": list,
    }
    if not (
        isinstance(record, dict)
        and all(isinstance(record.get(name), kind) for name, kind in kinds.items())
        and {"source"} <= set(record["comparison"]) <= set(names)
    ):
        raise InputError(f"{path} is not the record of a comparison, or is damaged. {remedy}")

    def located(name: str) -> Path:
        if (place := Path(name)).exists():
            return place
        # The inputs may have moved together with the record.
        if place.anchor == Path(record["folder"]).anchor:
            moved = Path(os.path.normpath(path.absolute().parent / os.path.relpath(name, record["folder"])))
            if moved.exists():
                return moved
        raise InputError(f"{name}, an input of {path}, is missing. Put it back to repeat the comparison.")

    def decoded(name: str, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        if IN_MEMORY in value:
            raise InputError(
                f"The comparison in {path} cannot be repeated, because its {name} was not a file. "
                "Save that input, and compare the files."
            )
        return located(str(value[FILE])) if FILE in value else {k: decoded(k, v) for k, v in value.items()}

    arguments = decoded("", record["comparison"])
    for name, digest in record["sha256"].items():
        if digest not in checksums_of([place := located(name)]).values():
            raise InputError(
                f"{place} has changed since {path} was written: its checksum differs, so the comparison "
                "cannot be repeated. Bring back the original, or start a new comparison."
            )
    warn_of_other_releases(path, record)
    return arguments, record["pages"]
