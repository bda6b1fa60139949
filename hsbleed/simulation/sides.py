"""Simulated sides as a scanner or a spectral camera would capture them, with their truth."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import get_args

import numpy as np
import xarray as xr

from hsbleed.core.cube import DIMS, as_stored
from hsbleed.core.errors import InputError
from hsbleed.core.labels import Label
from hsbleed.core.ranges import check_range
from hsbleed.simulation.materials import GREEN
from hsbleed.simulation.sheet import Conditions, Deposit, Face, Ink, make_faces
from hsbleed.simulation.texture import blurred, random_field

RGB_WAVELENGTHS = (612.0, GREEN, 465.0)
# Light that the surface sends back whatever lies on it.
SURFACE_REFLECTANCE = 0.03
# Bleed-through that adds less density than this in green light is lost in the paper's grain.
VISIBLE_DENSITY = 0.05
# Spectral rigs commonly store reflectance 1 as this number.
CUBE_SCALE = 10_000
# The model holds some twenty float planes in memory, and OpenCV resamples sides up to 32766.
MAX_PIXELS, LONGEST_SIDE, MAX_VALUES = 50_000_000, 32_000, 1_000_000_000


@dataclass(frozen=True, eq=False)
class SimulatedSide:
    """One simulated side and its truth.

    Attributes
    ----------
    cube
        The side as captured.
    clean
        The same capture, with the same noise, but without bleed-through.
    text
        ``(y, x)``, True on this side's own ink.
    ghost
        ``(y, x)`` float32: the optical density that the other side adds in green light.
    """

    cube: xr.DataArray = field(repr=False)
    clean: xr.DataArray = field(repr=False)
    text: np.ndarray = field(repr=False)
    ghost: np.ndarray = field(repr=False)

    @property
    def bleed(self) -> np.ndarray:
        """``(y, x)``, True where bleed-through is visible and no text covers it."""
        return (self.ghost > VISIBLE_DENSITY) & ~self.text

    @property
    def labels(self) -> np.ndarray:
        """``(y, x)`` uint8, of ``Label``."""
        return np.select([self.text, self.bleed], [Label.TEXT, Label.BLEED], Label.PAPER).astype("u1")


def simulate_page(
    shape: tuple[int, int] = (600, 800),
    seed: int = 0,
    *,
    dpi: float = 200,
    severity: float = 0.5,
    stains: float = 0.3,
    mixed_inks: bool = False,
    ink: Ink = "iron-gall",
    gray: bool = False,
) -> SimulatedSide:
    """Simulate an 8-bit scan of a handwritten page with bleed-through.

    Parameters
    ----------
    shape
        Height and width in pixels. A side under 60 mm is a detail, without margins.
    seed
        Chooses the hand, the pen, the text, the inks and the paper.
    dpi
        Resolution, from 150 to 1200.
    severity
        The share of the ink's density that comes through, from 0 (none) to 1.
    stains
        Browning, water stains and foxing, from 0 (none) to 1.
    mixed_inks
        Write some lines in a paler second ink, and some words in red.
    ink
        The main ink. Iron-gall ink fades in the infrared, and carbon ink does not.
    gray
        One band in place of RGB.

    Examples
    --------
    >>> page = simulate_page((120, 160), seed=1)
    >>> page.cube.shape, page.labels.shape
    ((120, 160, 3), (120, 160))
    """
    conditions = _checked(Conditions(shape, seed, dpi, severity, stains, mixed_inks, ink))
    return _scan(conditions, make_faces(conditions, 1)[0], "recto", gray)


def simulate_leaf(
    shape: tuple[int, int] = (600, 800),
    seed: int = 0,
    *,
    dpi: float = 200,
    severity: float = 0.5,
    stains: float = 0.3,
    mixed_inks: bool = False,
    ink: Ink = "iron-gall",
    gray: bool = False,
    misalignment: float = 1,
    wavelengths: Sequence[float] | np.ndarray | None = None,
) -> tuple[SimulatedSide, SimulatedSide]:
    """Simulate the recto and the verso of a leaf, each as captured: the verso is not mirrored.

    Takes the options of `simulate_page`, and:

    Parameters
    ----------
    misalignment
        At 0 the mirrored verso lies exactly on the recto. At 1 it is up to 1.2 mm and 0.6 degrees
        off, and cockled. At most 10.
    wavelengths
        Capture both sides as cubes with these bands, as `simulate_cube` does.
    """
    conditions = _checked(Conditions(shape, seed, dpi, severity, stains, mixed_inks, ink))
    check_range("misalignment", misalignment, 0, 10)
    bands = None if wavelengths is None else _checked_bands(conditions, wavelengths)
    recto, verso = (
        _scan(conditions, face, name, gray) if bands is None else _spectral(conditions, face, name, bands)
        for face, name in zip(make_faces(conditions, 2, misalignment), ("recto", "verso"), strict=True)
    )
    return recto, verso


def simulate_cube(
    shape: tuple[int, int] = (300, 400),
    seed: int = 0,
    *,
    dpi: float = 200,
    severity: float = 0.5,
    stains: float = 0.3,
    mixed_inks: bool = False,
    ink: Ink = "iron-gall",
    wavelengths: Sequence[float] | np.ndarray | None = None,
) -> SimulatedSide:
    """Simulate a spectral cube of one side: uint16, with reflectance 1 stored as 10000.

    Takes the options of `simulate_page`, and:

    Parameters
    ----------
    wavelengths
        The bands, from 300 to 2500 nm. By default 31, from 400 to 1000 nm.
    """
    conditions = _checked(Conditions(shape, seed, dpi, severity, stains, mixed_inks, ink))
    bands = _checked_bands(conditions, np.linspace(400, 1000, 31) if wavelengths is None else wavelengths)
    return _spectral(conditions, make_faces(conditions, 1)[0], "recto", bands)


def _scan(conditions: Conditions, face: Face, name: str, gray: bool) -> SimulatedSide:
    bands = np.array([GREEN] if gray else RGB_WAVELENGTHS)
    pair = _capture(conditions, face, name, bands, np.full(len(bands), 0.005), 255)
    cube, clean = (xr.DataArray(values, dims=DIMS) for values in pair)
    return SimulatedSide(cube, clean, face.text, _density(face.seeped, GREEN))


def _spectral(conditions: Conditions, face: Face, name: str, bands: np.ndarray) -> SimulatedSide:
    # A silicon sensor under halogen light is noisy at both ends of its range.
    noise = 0.005 + 0.02 * np.minimum(abs(bands - 700) / 300, 1) ** 6
    cube, clean = (
        xr.DataArray(values, {"wavelength": ("band", bands)}, DIMS, attrs={"reflectance_scale": CUBE_SCALE})
        for values in _capture(conditions, face, name, bands, noise, CUBE_SCALE)
    )
    return SimulatedSide(cube, clean, face.text, _density(face.seeped, GREEN))


def _capture(
    conditions: Conditions, face: Face, name: str, bands: np.ndarray, noise: np.ndarray, scale: int
) -> np.ndarray:
    """Stored values with and without bleed-through, as ``(2, y, x, band)``."""
    rng = conditions.generator(f"camera {name}")
    light = 1 + 0.02 * random_field(rng, conditions.shape, 70 * conditions.per_mm)
    focus = rng.uniform(0.4, 0.65) * (conditions.dpi / 200) ** 0.5
    pair = np.empty((2, *conditions.shape, len(bands)), np.min_scalar_type(scale))
    for band, wavelength in enumerate(bands):
        clean = face.paper(wavelength) * np.exp(-_density(face.own, wavelength))
        floor = SURFACE_REFLECTANCE + float(noise[band]) * rng.standard_normal(conditions.shape, dtype="f4")
        for values, plane in zip(
            pair, (clean * np.exp(-_density(face.seeped, wavelength)), clean), strict=True
        ):
            values[..., band] = as_stored(scale * (light * blurred(plane, focus) + floor), pair.dtype)
    return pair


def _density(layers: list[Deposit], wavelength: float) -> np.ndarray:
    return np.sum([amount * absorber(wavelength) for amount, absorber in layers], axis=0, dtype="f4")


def _checked(conditions: Conditions) -> Conditions:
    shape = conditions.shape
    if np.shape(shape) != (2,) or not all(isinstance(size, Integral) and size > 0 for size in shape):
        raise InputError(f"The shape is {shape!r}: give a height and a width in pixels, such as (600, 800).")
    if shape[0] * shape[1] > MAX_PIXELS or max(shape) > LONGEST_SIDE:
        raise InputError(
            f"A side of {shape[0]} x {shape[1]} pixels is too large to simulate: keep within "
            f"{MAX_PIXELS // 10**6} megapixels, and {LONGEST_SIDE} pixels each way."
        )
    if not isinstance(conditions.seed, Integral) or conditions.seed < 0:
        raise InputError(f"The seed is {conditions.seed!r}: give a whole number, 0 or more.")
    if conditions.ink not in get_args(Ink):
        raise InputError(
            f"There is no ink called {conditions.ink!r}. Choose from: {', '.join(get_args(Ink))}."
        )
    check_range("dpi", conditions.dpi, 150, 1200)
    check_range("severity", conditions.severity, 0, 1)
    check_range("stains", conditions.stains, 0, 1)
    return conditions


def _checked_bands(conditions: Conditions, wavelengths: Sequence[float] | np.ndarray) -> np.ndarray:
    bands = np.array(wavelengths, float)
    if bands.ndim != 1 or not bands.size or not ((bands >= 300) & (bands <= 2500)).all():
        raise InputError("These wavelengths cannot be simulated: list one or more, from 300 to 2500 nm.")
    if bands.size * conditions.shape[0] * conditions.shape[1] > MAX_VALUES:
        raise InputError(f"A simulated cube holds at most {MAX_VALUES:,} values: take fewer bands or pixels.")
    return bands
