"""Records on disk: the checksums of a job's inputs, and the way back from a record to its job."""

import re
import warnings
from collections.abc import Mapping
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from hsbleed.core.errors import InputError, InputWarning
from hsbleed.core.formats import check_format, parsed_json
from hsbleed.core.tiles import in_parallel
from hsbleed.core.version import VERSION
from hsbleed.io import checksums_of, files_of
from hsbleed.io.storage.atomic import files_under
from hsbleed.pipeline.job import OPENING, ROLES, Job
from hsbleed.pipeline.methods import METHODS, look_up
from hsbleed.pipeline.record import RECORD_FORMAT, library_versions

# A record takes kilobytes. A far larger file is something else, and is not worth loading.
LARGEST_RECORD = 64_000_000


def files_by_role(job: Job) -> dict[str, list[Path]]:
    """Every file that each input consists of."""
    for role, path in job.inputs.items():
        if not path.exists():
            raise InputError(f"{path} (the {role.replace('_', ' ')}) does not exist. Check the path.")
    images = set(ROLES) - {"wavelengths"}
    return {role: files_of(path) if role in images else [path] for role, path in job.inputs.items()}


def described_inputs(job: Job, begun: Mapping[Path, "Future[str]"] | None = None) -> dict[str, Any]:
    """The record's ``inputs``: for each role, the path and the SHA-256 of each of its files.

    Some of those may have been `begun` by `sum_ahead`.
    """

    def checksum(file: Path) -> str:
        if begun and (early := begun.get(file.resolve())) and not early.exception():
            return early.result()
        return job.checksums.get(str(file)) or checksums_of([file])[str(file)]

    return {
        role: {"path": str(job.inputs[role]), "sha256": {file.name: checksum(file) for file in files}}
        for role, files in files_by_role(job).items()
    }


def with_checksums(job: Job) -> Job:
    """Return `job` knowing the checksums of its inputs, so that they are read only once."""
    files = [file for files in files_by_role(job).values() for file in files]
    unknown = [file for file in files if str(file) not in job.checksums]
    return replace(job, checksums=job.checksums | checksums_of(unknown))


def changed_roles(recorded: Mapping[str, Any], present: Mapping[str, Any]) -> list[str]:
    """The inputs whose content differs. One that was only moved or renamed has not changed."""

    def differs(role: str) -> bool:
        if role not in recorded or role not in present:
            return True
        then, now = recorded[role]["sha256"], present[role]["sha256"]
        # In a folder of bands, the names give the order and the wavelengths.
        if Path(present[role]["path"]).is_dir():
            return bool(then != now)
        return sorted(then.values()) != sorted(now.values())

    return list(filter(differs, {**recorded, **present}))


def checksums_by_name(files: Mapping[str, Path], known: Mapping[Path, str]) -> dict[str, str]:
    """The record's ``output_sha256``, for files by the names that they have in the output folder."""
    digests = in_parallel(
        lambda file: known.get(file) or checksums_of([file])[str(file)], list(files.values())
    )
    return dict(zip(files, digests, strict=True))


def altered_outputs(record: Mapping[str, Any], folder: Path) -> list[str]:
    """The outputs of a side that are not as they were written. Of an early record, the missing or empty."""
    written = record.get("output_sha256")

    def is_intact(output: str) -> bool:
        if written is None:
            return all(
                file.is_file() and file.stat().st_size for file in files_under(folder / output).values()
            )
        # What a file manager has put into a folder of bands does no harm.
        files = {name: folder / name for name in written if name.partition("/")[0] == output}
        return (
            all(map(Path.is_file, files.values())) and checksums_by_name(files, {}).items() <= written.items()
        )

    return [output for output in record["outputs"] if not is_intact(output)]


def read_record(path: Path) -> dict[str, Any]:
    """A record that `hsbleed restore` or `hsbleed batch` wrote, checked for form."""
    remedy = "Give the STEM.json that stands beside a result."
    try:
        is_small = path.stat().st_size <= LARGEST_RECORD
        record: Any = parsed_json(path.read_bytes(), path, f"Correct it. {remedy}") if is_small else None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. {remedy}") from None
    if isinstance(record, dict) and isinstance(record.get("format"), int):
        check_format(record["format"], RECORD_FORMAT, path)
    try:
        sound = _is_sound(record)
    except (KeyError, TypeError, AttributeError):
        sound = False
    if not sound:
        raise InputError(f"{path} is not a record of hsbleed, or is damaged. {remedy}")
    return dict(record)


def _is_sound(record: Any) -> bool:
    asked, inputs = record["requested"], record["inputs"]
    names = [*asked["names"], *record["outputs"]]
    kinds = [
        (record["format"], int),
        (record["version"], str),
        (inputs[record["side"]], dict),
        (record["fill"], str | None),
        (record["libraries"], dict),
        (record["pixels"], dict),
        (record["findings"], dict),
        (record["warnings"], list),
        (record["outputs"], list),
        (record["registration"], dict | None),
        (asked["method"], str),
        (asked["fill"], str | None),
        (asked.get("preset"), str | None),
        (asked["parameters"], dict),
        (asked["names"], list),
        (asked["verso_mirrored"], bool),
        (asked["verso_registered"], bool),
        *((value, OPENING[name]) for name, value in asked["opening"].items()),
        *((number, int) for number in asked.get("page_numbers", {}).values()),
        (record.get("output_sha256", {}), dict),
        *((entry["path"], str) for entry in inputs.values()),
        *((digest, str) for entry in inputs.values() for digest in entry["sha256"].values()),
    ]
    return (
        all(isinstance(value, kind) for value, kind in kinds)
        and "recto" in inputs
        and len(asked["names"]) == 1 + ("verso" in inputs)
        # A record may come from anyone, and must not lead to a file outside the output folder.
        and all(name == Path(name).name and name not in ("", "..") and "\0" not in name for name in names)
    )


def recorded_job(path: Path, moved: Mapping[str, Path], *, to_repeat: bool = True) -> Job:
    """The job that the record at `path` describes, provided that its inputs are as they were.

    `moved` says where inputs are now, by their role.
    """
    record = read_record(path)
    recorded = record["inputs"]
    if strangers := [role for role in moved if role not in recorded]:
        raise InputError(
            f"The run that {path} records had no {strangers[0].replace('_', ' ')}. "
            "Leave that out, or start a new run without --from-record."
        )
    paths = {role: moved.get(role, Path(entry["path"])) for role, entry in recorded.items()}
    for role, place in paths.items():
        if not place.exists():
            flag = "INPUT" if role == "recto" else f"--{role.replace('_', '-')}"
            raise InputError(f"{place}, an input of {path}, is missing. If it has moved, give it as {flag}.")
    job = job_in(record, paths)
    if changed := changed_roles(recorded, described_inputs(job)):
        raise InputError(
            f"{paths.get(changed[0], changed[0])} has changed since {path} was written: its checksum "
            "differs, so the run cannot be repeated. Bring back the original, or start a new run without "
            "--from-record."
        )
    if to_repeat:
        warn_of_other_releases(path, record)
    return job


def job_in(record: Mapping[str, Any], paths: Mapping[str, Path]) -> Job:
    """The job that a record describes, with its inputs at these `paths`, by role."""
    asked = record["requested"]
    parameters = asked["parameters"] | {role: place for role, place in paths.items() if role not in ROLES}
    if parameters.get("teach") is False and re.match(r"0\.[0-8]\.", record["version"]):
        del parameters["teach"]  # Until 0.9.0, red and green strokes together taught all the same.
    return Job(
        {role: place for role, place in paths.items() if role in ROLES},
        asked["method"],
        # The method's own fill may have become another since.
        asked["fill"]
        if "preset" in asked or record["fill"] == look_up(METHODS, asked["method"], "method").fill
        else record["fill"],
        parameters,
        asked["opening"],
        asked["verso_mirrored"],
        asked["verso_registered"],
        tuple(asked["names"]),
        asked.get("page_numbers", {}),
        save_removed=bool(asked.get("save_removed")),
        preset=asked.get("preset"),
    )


def compare_with_recorded(path: Path, repeated: list[dict[str, Any]]) -> bool:
    """Compare the checksums of a `repeated` run with the record at `path`, and its other side's beside it.

    Warns of any difference. Returns whether checksums were recorded, and all are the same.
    """
    given = read_record(path)
    then = dict(given.get("output_sha256", {}))
    for stem in given["requested"]["names"]:
        with suppress(InputError):
            other = read_record(path.with_name(f"{stem}.json"))
            if (other["inputs"], other["requested"]) == (given["inputs"], given["requested"]):
                then = other.get("output_sha256", {}) | then
    now = {name: digest for record in repeated for name, digest in record["output_sha256"].items()}
    differing = sorted({name.partition("/")[0] for name in then if then[name] != now.get(name)})
    if differing:
        warnings.warn(
            f"The result differs from the one that {path} records, in {', '.join(differing)}. Another "
            "processor or release can change the pixels. Keep the earlier files if you need exactly those.",
            InputWarning,
            stacklevel=2,
        )
    return bool(then) and not differing


def warn_of_other_releases(path: Path, record: dict[str, Any]) -> None:
    then, now = (
        {"hsbleed": record["version"], **record["libraries"]},
        {"hsbleed": VERSION, **library_versions()},
    )
    if others := [
        f"{name} {then[name]} (now {now[name]})" for name in now if then.get(name, now[name]) != now[name]
    ]:
        message = f"{path} was made with {', '.join(others)}, so the result may differ."
        warnings.warn(message, InputWarning, stacklevel=3)
