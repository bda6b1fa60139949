"""The single band in which Rocha's threshold and edge methods work."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import wavelengths_of
from hsbleed.page.writing import measure_writing
from hsbleed.segmentation.scan import sane
from hsbleed.spectra.bands import chosen_bands, mean_of


@dataclass(frozen=True)
class OneBand:
    """A plane of reflectance, the width of its strokes, and the `parameters` that choose it again."""

    plane: np.ndarray
    stroke: float
    parameters: dict[str, Any]

    @classmethod
    def of(
        cls,
        cube: xr.DataArray,
        wavelength: float | None,
        between: tuple[float, float] | None,
        band: int | None,
    ) -> "OneBand":
        bands, wavelengths = chosen_bands(cube, wavelength, between, band), wavelengths_of(cube)
        if between is None:
            band = bands[0]
            if wavelength is None and wavelengths is not None:
                wavelength = float(wavelengths[band])
        plane = sane(mean_of(cube, bands))
        parameters = {"wavelength": wavelength, "wavelength_range": between, "band": band}
        return cls(plane, measure_writing(plane).stroke, parameters)
