"""Records on disk: the checksums of a job's inputs, and the way back from a record to its job."""

import re
from collections.abc import Mapping
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import Any

from hsbleed.core.errors import InputError
from hsbleed.core.formats import check_format, parsed_json
from hsbleed.core.tiles import in_parallel
from hsbleed.core.version import VERSION
from hsbleed.io import checksums_of, files_of
from hsbleed.io.common.faults import warn
from hsbleed.io.paths import is_zarr
from hsbleed.io.storage.atomic import files_under
from hsbleed.pipeline.job import OPENING, ROLES, Job
from hsbleed.pipeline.methods import METHODS, look_up
from hsbleed.pipeline.record import RECORD_FORMAT, library_versions

# Bytes. A record takes kilobytes, so a far larger file is not loaded.
LARGEST_RECORD = 64_000_000
# The fields of `Job` that a record stores under the same names, and that need no conversion.
_SETTINGS = ("opening", "verso_mirrored", "verso_registered", "page_numbers", "save_removed", "preset")


def input_files(job: Job) -> list[Path]:
    """Return every file that the job's inputs consist of."""
    return [file for role, path in job.inputs.items() for file in _files_of(role, path).values()]


def _files_of(role: str, path: Path) -> dict[str, Path]:
    """Return the files of one input by name. In a Zarr store names repeat, so by relative path."""
    if not path.exists():
        raise InputError(f"{path} (the {role.replace('_', ' ')}) does not exist. Check the path.")
    files = files_of(path) if role in ROLES and role != "wavelengths" else [path]
    store = path if is_zarr(path) else None
    return {it.relative_to(path).as_posix() if store in it.parents else it.name: it for it in files}


def checksums_by_key(files: Mapping[Any, Path], known: Mapping[Path, Any]) -> dict[Any, str]:
    """Return the SHA-256 of each of `files`. Some may be `known`, as text or as a `Future`."""

    def checksum(file: Path) -> str:
        found = known.get(file) or known.get(file.resolve())
        if isinstance(found, Future):
            found = None if found.exception() else found.result()
        return found or checksums_of([file])[str(file)]

    return dict(zip(files, in_parallel(checksum, list(files.values())), strict=True))


def described_inputs(job: Job) -> dict[str, Any]:
    """Return the record's ``inputs``: for each role, the path and the SHA-256 of each of its files."""
    return {
        role: {"path": str(path), "sha256": checksums_by_key(_files_of(role, path), job.checksums)}
        for role, path in job.inputs.items()
    }


def changed_roles(recorded: Mapping[str, Any], present: Mapping[str, Any]) -> list[str]:
    """Return the roles whose content differs. An input that was only moved or renamed has not changed."""

    def differs(role: str) -> bool:
        if role not in recorded or role not in present:
            return True
        then, now = recorded[role]["sha256"], present[role]["sha256"]
        if not any("/" in name for name in then):  # Before 0.9.0, Zarr files were listed by name alone.
            now = {name.rpartition("/")[2]: checksum for name, checksum in now.items()}
        # In a folder of bands, the names give the order and the wavelengths.
        is_folder = Path(present[role]["path"]).is_dir()
        return then != now if is_folder else sorted(then.values()) != sorted(now.values())

    return list(filter(differs, {**recorded, **present}))


def altered_outputs(record: Mapping[str, Any], folder: Path) -> list[str]:
    """Return the outputs whose checksum has changed. For a record without checksums, the missing or empty."""
    written = record.get("output_sha256")

    def is_intact(output: str) -> bool:
        if written is None:
            return all(it.is_file() and it.stat().st_size for it in files_under(folder / output).values())
        # Files that a file manager has added to a folder of bands do not count.
        files = {name: folder / name for name in written if name.partition("/")[0] == output}
        exist = all(map(Path.is_file, files.values()))
        return exist and checksums_by_key(files, {}).items() <= written.items()

    return [output for output in record["outputs"] if not is_intact(output)]


def read_record(path: Path) -> dict[str, Any]:
    """Read a record that `hsbleed restore` or `hsbleed batch` wrote, and check its form."""
    remedy = "Give the STEM.json that is beside a result."
    try:
        is_small = path.stat().st_size <= LARGEST_RECORD
        record: Any = parsed_json(path.read_bytes(), path, f"Correct it. {remedy}") if is_small else None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. {remedy}") from None
    if isinstance(record, dict) and isinstance(record.get("format"), int):
        check_format(record["format"], RECORD_FORMAT, path)
    with suppress(KeyError, TypeError, AttributeError):
        if _is_sound(record):
            return record
    raise InputError(f"{path} is not a record of hsbleed, or is damaged. {remedy}")


def _is_sound(record: Any) -> bool:
    asked, inputs = record["requested"], record["inputs"]
    digests = [digest for entry in inputs.values() for digest in entry["sha256"].values()]
    by_type = [
        (int, [record["format"], *asked.get("page_numbers", {}).values()]),
        (bool, [asked["verso_mirrored"], asked["verso_registered"]]),
        (str, [record["version"], asked["method"], *(entry["path"] for entry in inputs.values()), *digests]),
        (str | None, [record["fill"], asked["fill"], asked.get("preset")]),
        (list, [record["warnings"], record["outputs"], asked["names"]]),
        (dict, [record["libraries"], record["pixels"], record["findings"], record.get("output_sha256", {})]),
        (dict, [asked["parameters"], inputs["recto"], inputs[record["side"]]]),
        (dict | None, [record["registration"]]),
        *((OPENING[name], [value]) for name, value in asked["opening"].items()),
    ]
    return (
        all(isinstance(value, kind) for kind, values in by_type for value in values)
        and len(asked["names"]) == 1 + ("verso" in inputs)
        # A record may come from anyone, and must not lead to a file outside the output folder.
        and all(map(is_plain_name, [*asked["names"], *record["outputs"]]))
    )


def is_plain_name(name: str) -> bool:
    """Whether `name` can only mean a file directly in a folder."""
    return name == Path(name).name and name not in ("", "..") and "\0" not in name


def recorded_job(path: Path, moved: Mapping[str, Path], *, to_repeat: bool = True) -> Job:
    """Return the job that the record at `path` describes. Refuses inputs that have changed.

    `moved` says where inputs are now, by their role. Other missing inputs are looked for beside the record.
    """
    record, paths = read_record(path), dict(moved)
    if unknown := [role for role in moved if role not in record["inputs"]]:
        raise InputError(
            f"The run that {path} records had no {unknown[0].replace('_', ' ')}. "
            "Leave that out, or start a new run without --from-record."
        )
    for role, entry in record["inputs"].items():
        place = paths.setdefault(role, Path(entry["path"]))
        if not place.exists():
            paths[role] = path.with_name(place.name or path.name)
        if not paths[role].exists():
            flag = "INPUT" if role == "recto" else f"--{role.replace('_', '-')}"
            remedy = f"If it has moved, give it as {flag}, or put it" if to_repeat else "Put it back, or"
            raise InputError(f"{place}, an input of {path}, is missing. {remedy} beside the record.")
    job = job_in(record, paths)
    if changed := changed_roles(record["inputs"], described_inputs(job)):
        raise InputError(
            f"{paths.get(changed[0], changed[0])} has changed since {path} was written: its checksum "
            "differs, so the run cannot be repeated. Bring back the original, or start a new run without "
            "--from-record."
        )
    if to_repeat:
        warn_of_other_releases(path, record)
    return job


def job_in(record: Mapping[str, Any], paths: Mapping[str, Path]) -> Job:
    """Return the job that a record describes, with its inputs at these `paths`, by role."""
    asked = record["requested"]
    files = {role: place for role, place in paths.items() if role in ROLES}
    parameters = asked["parameters"] | {role: place for role, place in paths.items() if role not in ROLES}
    if parameters.get("teach") is False and re.match(r"0\.[0-8]\.", record["version"]):
        del parameters["teach"]  # Before 0.9.0, red and green strokes together always taught.
    # The method's default fill may have changed since.
    is_same = "preset" in asked or record["fill"] == look_up(METHODS, asked["method"], "method").fill
    fill = asked["fill"] if is_same else record["fill"]
    settings = {name: asked[name] for name in _SETTINGS if name in asked}
    return Job(files, asked["method"], fill, parameters, names=tuple(asked["names"]), **settings)


def is_same_run(record: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    """Whether two records have the same inputs and options, as the two sides of one run do."""
    return all(record[field] == other[field] for field in ("inputs", "requested"))


def compare_with_recorded(path: Path, repeated: list[dict[str, Any]]) -> bool:
    """Compare the checksums of a `repeated` run with the record at `path`, and its other side's beside it.

    Warns of any difference. Returns whether checksums were recorded, and all are the same.
    """
    given = read_record(path)
    then = dict(given.get("output_sha256", {}))
    for stem in given["requested"]["names"]:
        with suppress(InputError):
            other = read_record(path.with_name(f"{stem}.json"))
            if is_same_run(other, given):
                then = other.get("output_sha256", {}) | then
    now = {name: digest for record in repeated for name, digest in record["output_sha256"].items()}
    if differing := sorted({name.partition("/")[0] for name in then if then[name] != now.get(name)}):
        warn(
            f"The result differs from the one that {path} records, in {', '.join(differing)}. Another "
            "processor or release can change the pixels. Keep the earlier files if you need exactly those."
        )
    return bool(then) and not differing


def warn_of_other_releases(path: Path, record: dict[str, Any]) -> None:
    """Warn if the record at `path` was made with another release of hsbleed or of a library."""
    now = {"hsbleed": VERSION} | library_versions()
    then = now | {"hsbleed": record["version"]} | record["libraries"]
    if others := [f"{name} {then[name]} (now {now[name]})" for name in now if then[name] != now[name]]:
        warn(f"{path} was made with {', '.join(others)}, so the result may differ.")
