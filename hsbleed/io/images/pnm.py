"""PGM and PPM at any depth, which Pillow would cut to 8 bits in colour, and PBM."""

import re
from pathlib import Path

import numpy as np

from hsbleed.core.errors import InputError
from hsbleed.io.common.depth import depth_attrs, full_range
from hsbleed.io.common.faults import damaged
from hsbleed.io.common.limits import check_memory
from hsbleed.io.common.picture import Picture
from hsbleed.io.images.pillow_formats import open_with_pillow

_NUMBER = rb"(?:\s|#[^\r\n]*[\r\n])+(\d{1,9})"
_HEADER = re.compile(rb"P([2356])" + 3 * _NUMBER + rb"\s")
LONGEST_HEADER = 2**16


def open_pnm(path: Path) -> Picture:
    """A Netpbm image, in binary or as text."""
    with path.open("rb") as file:
        head = file.read(LONGEST_HEADER)
    if head.startswith((b"P1", b"P4")):
        return open_with_pillow(path, "pnm")
    if not (header := _HEADER.match(head)) or not 0 < int(header[4]) < 2**16:
        raise damaged(path, "its header gives no size and depth")
    kind, width, height, white = map(int, header.groups())
    shape = height, width, 3 if kind in (3, 6) else 1
    dtype, count = np.dtype("u1" if white < 256 else "u2"), height * width * shape[2]
    attrs = depth_attrs(white.bit_length()) if white == 2 ** white.bit_length() - 1 else {}

    def decode() -> np.ndarray:
        check_memory(path, 3 * count * dtype.itemsize)
        content = path.read_bytes()[header.end() :]
        if kind < 4:
            values = np.array(re.sub(rb"#[^\r\n]*", b"", content).split()[:count], "u4")
        else:
            values = np.frombuffer(
                content, dtype.newbyteorder(">"), min(count, len(content) // dtype.itemsize)
            )
            if _HEADER.match(content[values.nbytes :].lstrip()):
                raise InputError(f"{path} holds several images. Save each page by itself.")
        if values.size < count or values.max() > white:
            raise damaged(path, "its values do not match its header")
        values = values.reshape(shape).astype(dtype)
        return values if attrs else full_range(values, white)

    return Picture(path, shape[:2], dtype, decode, attrs)
