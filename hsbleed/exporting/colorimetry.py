"""CIE colorimetry. The tables of illuminants and observers come from the library colour-science."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import good_bands
from hsbleed.core.errors import InputError, ignoring_warnings
from hsbleed.spectra.observer import VISIBLE_NM, band_weights

OBSERVERS = {2: "CIE 1931 2 Degree Standard Observer", 10: "CIE 1964 10 Degree Standard Observer"}
# The white to which ICC profiles refer their colours.
ICC_WHITE = np.array([0.9642, 1, 0.8249])


@cache
def _library() -> Any:
    # Importing it changes how NumPy prints, and warns of optional parts.
    with np.printoptions(), ignoring_warnings():
        import colour
    return colour


@dataclass(frozen=True)
class Light:
    """An illuminant and an observer. `curves` is ``(3, nm)``: what each wavelength adds to X, Y and Z."""

    name: str
    curves: np.ndarray

    @property
    def white(self) -> np.ndarray:
        """The X, Y and Z of a perfect white, with Y at 1."""
        return np.asarray(self.curves.sum(axis=1) / self.curves[1].sum())

    def weights(self, cube: xr.DataArray) -> np.ndarray:
        """Return ``(3, band)`` weights that give X, Y and Z relative to the white."""
        weights = band_weights(cube, self.curves, good_bands(cube))
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))

    def to_srgb(self) -> np.ndarray:
        """Return the matrix from relative X, Y and Z to linear sRGB, for an eye adapted to this light."""
        srgb = _library().RGB_COLOURSPACES["sRGB"]
        from_xyz = np.linalg.inv(_library().normalised_primary_matrix(srgb.primaries, srgb.whitepoint))
        adaptation = _adaptation(self.white, _library().xy_to_XYZ(srgb.whitepoint))
        return np.asarray(from_xyz @ adaptation * self.white)

    def from_icc(self) -> np.ndarray:
        """Return the matrix from a profile's X, Y and Z to relative values under this light."""
        return np.asarray(_adaptation(ICC_WHITE, self.white) / self.white[:, np.newaxis])


def _adaptation(source: np.ndarray, target: np.ndarray) -> np.ndarray:
    return np.asarray(_library().adaptation.matrix_chromatic_adaptation_VonKries(source, target, "Bradford"))


def light_of(illuminant: str, observer: int) -> Light:
    """Return a CIE illuminant, such as D50, A, FL11 or LED-B3, for the observer of 2 or 10 degrees."""
    spectra, name = _library().SDS_ILLUMINANTS, str(illuminant).upper()
    name = f"FL{name[1:]}" if name[:1] == "F" and name[1:2].isdigit() else name
    if name not in list(spectra):
        names = ", ".join(each for each in spectra if each[:3] not in ("FL3", "ISO"))
        raise InputError(f"The illuminant {illuminant!r} is not known. Choose one of {names}.")
    if observer not in OBSERVERS:
        raise InputError(f"The observer {observer!r} is not known. Choose 2 or 10 (degrees).")
    nm, matching = VISIBLE_NM, _library().MSDS_CMFS[OBSERVERS[observer]]
    power = np.interp(nm, spectra[name].wavelengths, spectra[name].values)
    curves = np.array([np.interp(nm, matching.wavelengths, curve) for curve in matching.values.T])
    return Light(f"illuminant {name} and the {observer} degree observer", curves * power)
