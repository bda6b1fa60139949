"""How large an input may be."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike

from hsbleed.core.errors import InputError
from hsbleed.core.room import MOST_BYTES_IN_MEMORY, byte_count, size_text

# Each is far above real use, so that what exceeds it is a damaged file and not a large one.
LONGEST_SIDE = 1_000_000
MOST_PIXELS = 2_000_000_000
MOST_BANDS = 20_000
MOST_BYTES = 4 * 10**12
# Deflate cannot pack tighter than this, so a file that claims more is cut short.
BEST_DEFLATE_RATIO = 1032


def check_size(name: object, shape: Sequence[int], dtype: DTypeLike, described: str = "") -> None:
    """Refuse a cube that is empty, beyond the limits, or not made of real numbers."""
    lines, samples, bands = map(int, shape)
    described = described or f"{name} has {lines} lines x {samples} samples x {bands} bands"
    if np.dtype(dtype).kind == "c":
        raise InputError(f"{name} holds complex numbers. Export it as reflectance or as counts.")
    if np.dtype(dtype).kind not in "buif":
        raise InputError(f"{name} holds {np.dtype(dtype)} values. Give an image of numbers.")
    if min(lines, samples, bands) < 1:
        raise InputError(f"{described}, so it is empty. Give an image with at least one pixel.")
    for size, limit, text in (
        (max(lines, samples), LONGEST_SIDE, f"{LONGEST_SIDE:,} pixels a side"),
        (lines * samples, MOST_PIXELS, f"{MOST_PIXELS // 10**6:,} megapixels"),
        (bands, MOST_BANDS, f"{MOST_BANDS:,} bands"),
        (byte_count(shape, dtype), MOST_BYTES, size_text(MOST_BYTES)),
    ):
        if size > limit:
            raise InputError(
                f"{described}, which is too large: the limit is {text}. "
                "If that size is right, cut it into parts; if not, the file is damaged."
            )


def check_memory(name: object, needed: int) -> None:
    """Refuse what has to be decoded in one piece, if this computer could never hold it."""
    if needed <= MOST_BYTES_IN_MEMORY:
        return
    import psutil

    if needed > (memory := psutil.virtual_memory().total):
        raise InputError(
            f"{name} is too large: it takes {size_text(needed)} once decoded, and this computer has "
            f"{size_text(memory)}. Save it as an uncompressed TIFF or as ENVI, which are read in parts."
        )
