import errno
import hashlib
import io
import os

import numpy as np
import pytest

from hsbleed import InputError
from hsbleed.io.storage import large_file
from hsbleed.io.storage.atomic import staged
from hsbleed.io.storage.large_file import LargeFile


# Linux refuses to write blocks of 1000 bytes directly, as some file systems refuse any.
@pytest.mark.parametrize("block", [4096, 1000])
@pytest.mark.parametrize("seed", range(8))
def test_any_writes_and_seeks_give_what_a_plain_file_holds(tmp_path, monkeypatch, block, seed):
    monkeypatch.setattr(large_file, "BLOCK", block)
    rng, plain, jumps = np.random.default_rng(seed), io.BytesIO(), seed % 2
    with LargeFile(path := tmp_path / "cube.img") as file:
        for turn in range(12):
            place = int(rng.integers(plain.tell())) if jumps and turn in (6, 9) else plain.tell()
            content = rng.bytes(rng.choice([0, 1, block, 9 * block, rng.integers(3 * block)]) + (turn == 0))
            for each in file, plain:
                each.seek(place)
                assert each.write(content) == len(content)
    assert path.read_bytes() == plain.getvalue()
    assert file.in_order != jumps
    assert jumps or file.checksum.digest() == hashlib.sha256(plain.getvalue()).digest()


@pytest.mark.parametrize("room", [0, 3, 9, 10])
def test_a_disk_that_fills_behind_the_writer_leaves_no_file(tmp_path, monkeypatch, room):
    class Disk(io.FileIO):
        def write(self, data):
            if self.tell() == room * 4096:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(data)

    monkeypatch.setattr(large_file, "BLOCK", 4096)
    monkeypatch.setattr(io, "FileIO", Disk)
    with (
        pytest.raises(InputError, match=r"cube\.img: No space left"),
        staged() as staging,
        staging.writing(staging.path(tmp_path / "cube.img")) as file,
    ):
        file.write(bytes(10 * 4096 + 5))
    assert not list(tmp_path.iterdir())


def test_a_fault_that_only_the_first_sync_reports_leaves_no_file(tmp_path, monkeypatch):
    faults = [OSError(errno.EIO, "Input/output error")]

    def sync(_):
        if faults:
            raise faults.pop()

    monkeypatch.setattr(os, "fsync", sync)
    with (
        pytest.raises(InputError, match=r"cube\.img: Input/output error"),
        staged() as staging,
        staging.writing(staging.path(tmp_path / "cube.img")) as file,
    ):
        file.write(bytes(100))
    assert not list(tmp_path.iterdir())
