"""The SHA-256 of large files, taken beside other work."""

import hashlib
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")


def checksum_of(path: Path) -> str:
    """Frees the GIL, so it can run in a thread."""
    checksum = hashlib.sha256()
    with path.open("rb", buffering=0) as file:
        # Large pieces, because each one must wait for the GIL while other threads work.
        piece = memoryview(bytearray(min(2**24, path.stat().st_size + 1)))
        while size := file.readinto(piece):
            checksum.update(piece[:size])
    return checksum.hexdigest()


def sum_ahead(inputs: Iterable[Path]) -> dict[Path, "Future[str]"]:
    """Start the checksums of the likely data files of `inputs`, while the file readers are still imported."""
    files = set()
    for path in inputs:
        with suppress(OSError):
            is_header = path.suffix.lower() == ".hdr"
            named = (
                [file for file in path.parent.iterdir() if path.stem in (file.stem, file.name)]
                if is_header
                else [path]
            )
            if regular := [file for file in named if file.is_file()]:
                files.add(max(regular, key=lambda file: file.stat().st_size).resolve())
    return {file: in_background(partial(checksum_of, file)) for file in files}


def in_background(work: Callable[[], T]) -> "Future[T]":
    """Start `work` in a thread, for which a run that fails does not wait."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future
