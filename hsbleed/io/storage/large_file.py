"""A file of gigabytes, which is summed as it is written and goes past the system's cache."""

import errno
import hashlib
import io
import os
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from mmap import mmap
from pathlib import Path
from typing import Any

import numpy as np

# Bytes go to the disk so many at a time, from so many buffers in turn.
BLOCK, BUFFERS = 2**22, 4


class LargeFile(io.RawIOBase):
    """While it is written `in_order`, from start to end, `checksum` is that of its content.

    Linux then takes whole blocks straight to the disk. They would cost a copy to cache, and push out
    the cube that is being read.
    """

    def __init__(self, path: Path) -> None:
        self.checksum, self.in_order = hashlib.sha256(), True
        self._disk, self._sending = ThreadPoolExecutor(1), deque[Future[None]]()
        # Mapped memory starts on a page, as direct writing demands.
        self._buffers = deque(np.frombuffer(mmap(-1, BLOCK), "u1") for _ in range(BUFFERS))
        self._held = self._written = 0
        self._file = io.FileIO(path, "w")
        self._set_direct(True)

    def write(self, data: Any) -> int:
        rest = whole = np.frombuffer(data, "u1")
        while self.in_order and rest.size:
            part, rest = np.split(rest, [BLOCK - self._held])
            self._buffers[0][self._held : self._held + part.size] = part
            self._held += part.size
            if self._held == BLOCK:
                self._send()
        self._put(rest)
        self._written += whole.size
        return whole.size

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        if self.in_order and (offset, whence) == (self._written, os.SEEK_SET):
            return offset
        self._drain()
        self.in_order = False
        return self._file.seek(offset, whence)

    def close(self) -> None:
        if not self.closed and hasattr(self, "_file"):
            super().close()
            with self._file, self._disk:
                self._drain()

    def _send(self) -> None:
        block, self._held = self._buffers[0][: self._held], 0
        self._sending.append(self._disk.submit(self._put, block))
        self.checksum.update(block.data)
        self._buffers.rotate(-1)
        if len(self._sending) == BUFFERS:
            self._sending.popleft().result()

    def _drain(self) -> None:
        if self.in_order:
            while self._sending:
                self._sending.popleft().result()
            self._set_direct(False)  # What is left is no whole block.
            self._send()
            self._sending.popleft().result()

    def _put(self, data: np.ndarray) -> None:
        while data.size:
            try:
                data = data[self._file.write(data.data) :]
            except OSError as error:
                # Some file systems take the flag, and then refuse the write.
                if error.errno != errno.EINVAL or not self._direct:
                    raise
                self._set_direct(False)

    def _set_direct(self, wanted: bool) -> None:
        self._direct = False
        if hasattr(os, "O_DIRECT"):
            import fcntl

            with suppress(OSError):
                fcntl.fcntl(self._file, fcntl.F_SETFL, os.O_DIRECT * wanted)
                self._direct = wanted
