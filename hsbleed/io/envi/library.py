"""ENVI spectral libraries, which ENVI, SPy and QGIS's EnMAP-Box open."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from hsbleed.io.storage.atomic import Staging


def write_library(
    spectra: Mapping[str, np.ndarray],
    wavelengths: np.ndarray | None,
    header: Path,
    staging: Staging,
    description: str = "The mean of each class, from hsbleed bands",
) -> None:
    """Write reflectance by name as `header` and its ``.sli``. A band that is NaN is listed as bad.

    The names go into the header as they are, and so may hold neither commas nor braces.
    """
    values = np.array(list(spectra.values()), "<f4")
    fields = {
        "description": "{" + description + "}",
        "samples": values.shape[1],
        "lines": len(values),
        "bands": 1,
        "header offset": 0,
        "file type": "ENVI Spectral Library",
        "data type": 4,
        "interleave": "bsq",
        "byte order": 0,
        "reflectance scale factor": 1,
        "spectra names": "{" + ", ".join(spectra) + "}",
        "bbl": "{" + ", ".join(str(int(good)) for good in np.isfinite(values).all(axis=0)) + "}",
        "wavelength units": "Index" if wavelengths is None else "Nanometers",
    }
    places = range(values.shape[1]) if wavelengths is None else wavelengths
    fields["wavelength"] = "{" + ", ".join(f"{place:.10g}" for place in places) + "}"
    staging.path(header.with_suffix(".sli")).write_bytes(values.tobytes())
    text = "".join(f"{name} = {value}\n" for name, value in fields.items())
    staging.path(header).write_bytes(f"ENVI\n{text}".encode("ascii"))
