"""The binary header before the values of a raw HySpex file, which holds the sensor's dark frame."""

import struct

import numpy as np
import xarray as xr

from hsbleed.io.common.metadata import assembled, bytes_in

# Byte offsets: of the counts of bands and samples, of the flag CalibAvailable, and of the first table.
_SIZES, _CALIBRATION_FLAG, _TABLES = 1961, 2101, 2181


def binary_header(cube: xr.DataArray) -> bytes:
    """The binary header of a cube's file; empty if another rig wrote the file."""
    content = bytes_in(cube, "envi_embedded")
    return content if content.startswith(b"HYSPEX") else b""


def dark_frame(cube: xr.DataArray) -> xr.DataArray | None:
    """The dark frame, if it is certain that the counts still hold it.

    With CalibAvailable set, the camera may have subtracted it as it recorded.
    """
    header, (_, samples, bands) = binary_header(cube), cube.shape
    # Before it lie the wavelengths, the quantum efficiencies and the response of each pixel, as doubles.
    start = _TABLES + 8 * bands * (2 + samples)
    if (
        len(header) < start + 8 * bands * samples
        or struct.unpack_from("<II", header, _SIZES) != (bands, samples)
        or struct.unpack_from("<I", header, _CALIBRATION_FLAG) != (0,)
    ):
        return None
    frame = np.frombuffer(header, "<f8", bands * samples, start).reshape(bands, samples)
    return assembled(frame.T[np.newaxis].astype("f4"), {}, {"source": cube.attrs.get("source", "")})
