"""Outputs that appear whole or not at all, and never in place of an input."""

import errno
import glob
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from hsbleed.core.checksums import in_background
from hsbleed.core.errors import InputError
from hsbleed.io.storage.large_file import LargeFile
from hsbleed.io.storage.replacement import Overwrite, check_replaceable

# Leaves room for the token and the suffix within the 255 bytes that a file name may have.
LONGEST_DRAFT_STEM = 200


class Staging:
    """Outputs that are being written under temporary names. Made by `staged`."""

    def __init__(self, inputs: Iterable[str | os.PathLike[str]], overwrite: Overwrite) -> None:
        self._inputs = [Path(path) for path in inputs]
        self._overwrite = overwrite
        self._drafts: dict[Path, Path] = {}
        self._made_folders: list[Path] = []
        self._obsolete: list[Path] = []
        self._scratch: list[Path] = []
        self._syncing: list[Future[None]] = []
        self.checksums: dict[Path, str] = {}

    def check(self, *targets: str | os.PathLike[str]) -> None:
        """Refuse targets that may not be written. Call it early to fail before the work is done."""
        for target in map(Path, targets):
            check_replaceable(target, self._inputs, self._overwrite)

    def protect(self, inputs: Iterable[Path]) -> None:
        """Add to the inputs, which no output may replace."""
        self._inputs += inputs

    def remove(self, target: Path) -> None:
        """Delete an earlier output when the new ones get their names. It must be one that may be replaced."""
        self.check(target)
        self._obsolete.append(target)

    def scratch_folder(self, name: Path) -> Path:
        """Make a hidden folder beside `name`, which lasts until the outputs get their names."""
        self._scratch.append(self._draft_for(name))
        self._scratch[-1].mkdir()
        return self._scratch[-1]

    def link_drafts(self, scratch: Path) -> None:
        """Make all drafts so far readable in a `scratch_folder`, under the names of their targets."""
        for target in self._drafts:
            for name, file in self.drafts_of(target).items():
                (scratch / name).parent.mkdir(parents=True, exist_ok=True)
                try:
                    os.link(file, scratch / name)
                except OSError:  # FAT and many network drives have no links.
                    shutil.copyfile(file, scratch / name)

    def path(self, target: str | os.PathLike[str], *, folder: bool = False) -> Path:
        """Where to write the file, or make the folder, that is to become `target`.

        The name ends in ``.partial``, so the writer must be told the format. Targets appear in the
        order in which they were asked for: ask last for the one that says that all is done.
        """
        target = Path(target)
        self.check(target)
        if target.exists() and target.is_dir() != folder:
            kind = "file" if folder else "folder"
            raise InputError(f"{target} is a {kind}, which is in the way. Move it, or choose another name.")
        if any(str(target).casefold() == str(other).casefold() for other in self._drafts):
            raise InputError(f"Two outputs would both be named {target}. Rename one of the inputs.")
        self._drafts[target] = self._draft_for(target)
        return self._drafts[target]

    def _draft_for(self, target: Path) -> Path:
        self._made_folders += reversed([parent for parent in target.parents if not parent.exists()])
        target.parent.mkdir(parents=True, exist_ok=True)
        stem = "." + os.fsencode(target.name)[:LONGEST_DRAFT_STEM].decode(errors="ignore")
        if stem[1:] == target.name:
            for left_by_a_kill in target.parent.glob(f"{glob.escape(stem)}.{'[0-9a-f]' * 8}.partial"):
                _remove(left_by_a_kill)
        return target.with_name(f"{stem}.{secrets.token_hex(4)}.partial")

    @contextmanager
    def writing(self, draft: Path) -> Iterator[LargeFile]:
        """Open a large `draft`. If it is written in order, `checksums` will hold its SHA-256."""
        with LargeFile(draft) as file:
            yield file
        # The disk takes a while to empty its own cache, in which the other outputs can be made.
        self._syncing.append(in_background(partial(_sync, draft)))
        if file.in_order:
            self.checksums[draft] = file.checksum.hexdigest()

    def drafts_of(self, target: Path) -> dict[str, Path]:
        """The files that have been written for `target`, by the names that they will have in its folder."""
        return {target.name + name: file for name, file in files_under(self._drafts[target]).items()}

    def _commit(self) -> None:
        # Else a power cut could leave the new name on a file whose content never reached the disk.
        for syncing in self._syncing:
            syncing.result()
        for draft in self._drafts.values():
            for file in files_under(draft).values():
                _sync(file)
            for folder in (draft, *draft.rglob("*")) if draft.is_dir() else ():
                _sync_folder(folder)
        for scratch in self._scratch:
            _remove(scratch)
        self._rename()
        for folder in {path.parent for path in (*self._drafts, *self._made_folders)}:
            _sync_folder(folder)

    def _rename(self) -> None:
        if (
            len(self._drafts) == 1
            and not self._obsolete
            and not any(target.is_dir() for target in self._drafts)
        ):
            ((target, draft),) = self._drafts.items()
            draft.replace(target)
            return
        # All earlier files step aside first, so that a new one never stands beside an old one.
        obsolete = {target: self._draft_for(target) for target in self._obsolete}
        aside = [
            (target, draft.with_suffix(".earlier"))
            for target, draft in reversed((obsolete | self._drafts).items())
            if target.exists()
        ]
        moves = aside + [(draft, target) for target, draft in self._drafts.items()]
        done = []
        try:
            for move in moves:
                done.append(move)
                move[0].replace(move[1])
        except BaseException:
            for old, new in reversed(done):
                if not old.exists():
                    with suppress(OSError):
                        new.replace(old)
            raise
        for _, earlier in aside:
            _remove(earlier)

    def _discard(self) -> None:
        wait(self._syncing)  # Windows removes no file that is open.
        for draft in *self._drafts.values(), *self._scratch:
            _remove(draft)
        for folder in reversed(self._made_folders):
            with suppress(OSError):
                folder.rmdir()


@contextmanager
def staged(
    *, inputs: Iterable[str | os.PathLike[str]] = (), overwrite: Overwrite = True
) -> Iterator[Staging]:
    """Write several outputs as one: all get their names when the block ends, or none does.

    Missing folders are made. `check_replaceable` decides, by `inputs` and `overwrite`, what may be replaced.
    A full disk or a lack of permission raises `InputError`.
    """
    staging = Staging(inputs, overwrite)
    try:
        yield staging
        staging._commit()
    except BaseException as error:
        staging._discard()
        if not isinstance(error, OSError):
            raise
        place = error.filename or next(reversed(staging._drafts), "the output")
        place = {str(draft): target for target, draft in staging._drafts.items()}.get(str(place), place)
        raise InputError(
            f"Cannot write {place}: {error.strerror or error}. Nothing was changed. "
            "Choose a folder that you may write to, with enough free space."
        ) from error


@contextmanager
def replacing(target: str | os.PathLike[str]) -> Iterator[Path]:
    """`staged` for a single file: gives the temporary path to write to."""
    if Path(target).match(".*.partial"):
        yield Path(target)  # The draft of a wider staging already.
        return
    with staged() as staging:
        yield staging.path(target)


def files_under(path: Path) -> dict[str, Path]:
    """The files of a folder by their paths within it, a slash first; of a file, itself as ``""``."""
    if not path.is_dir():
        return {"": path}
    # On some drives macOS keeps a file's attributes in "._NAME" beside it.
    files = (file for file in sorted(path.rglob("*")) if file.is_file() and not file.name.startswith("._"))
    return {f"/{file.relative_to(path).as_posix()}": file for file in files}


def _sync(file: Path) -> None:
    with file.open("r+b") as opened:  # Windows syncs only what is open for writing.
        try:
            os.fsync(opened.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # Some network shares cannot.
                raise


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows cannot open a folder, and has no need to.
        descriptor = os.open(folder, os.O_RDONLY | getattr(os, "O_DIRECTORY", 0))
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _remove(path: Path) -> None:
    with suppress(OSError):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink()
