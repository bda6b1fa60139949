import numpy as np
import pytest

ENVI_CODES = {"u1": 1, "i2": 2, "i4": 3, "f4": 4, "f8": 5, "u2": 12, "u4": 13, "i8": 14, "u8": 15}
FILE_AXES = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}


@pytest.fixture
def values():
    """A small cube with no two axes of one length."""
    return np.random.default_rng(0).integers(100, 4000, (6, 5, 4)).astype("u2")


@pytest.fixture
def write_envi(tmp_path):
    """Writes ENVI files by hand, so that the reader is not checked against our own writer."""

    def write(values, extra="", *, name="cube", data=".img", interleave="bil", order=0, edit=str, prefix=b""):
        header = tmp_path / f"{name}.hdr"
        header.parent.mkdir(parents=True, exist_ok=True)
        lines, samples, bands = values.shape
        text = edit(
            f"ENVI\nsamples = {samples}\nlines = {lines}\nbands = {bands}\nheader offset = {len(prefix)}\n"
            f"data type = {ENVI_CODES[values.dtype.str[1:]]}\ninterleave = {interleave}\n"
            f"byte order = {order}\n{extra}\n"
        )
        header.write_bytes(text if isinstance(text, bytes) else text.encode())
        stored = values.transpose(FILE_AXES[interleave]).astype(values.dtype.newbyteorder("<>"[order]))
        (tmp_path / f"{name}{data}").write_bytes(prefix + stored.tobytes())
        return header

    return write


@pytest.fixture
def short_strips(monkeypatch):
    """Makes even a small cube stream in several strips, each a view of its file."""
    monkeypatch.setattr("hsbleed.core.tiles.STRIP_VALUES", 45)
    monkeypatch.setattr("hsbleed.io.common.raw.SMALLEST_VIEW", 1)
