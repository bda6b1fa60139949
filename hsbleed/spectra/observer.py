"""How much each band adds to gray, red, green and blue."""

import numpy as np
import xarray as xr

from hsbleed.core.cube import good_bands, wavelengths_of

VISIBLE, WELL_VISIBLE = (380, 780), (400, 720)
VISIBLE_NM = np.arange(VISIBLE[0], VISIBLE[1] + 1.0)
# True colour needs a band at or below the first of these, one at or above the second, and one between.
BLUE_ENDS, RED_BEGINS = 500, 600
# ITU-R BT.601, by which scanners and image libraries turn colour to gray.
LUMA = (0.299, 0.587, 0.114)
# Bands that weigh less than this share of the heaviest are not worth reading.
NEGLIGIBLE = 2e-3
# Up to this many bands are named one by one in the description of gray.
LISTED_BANDS = 8

# The CIE 1931 2-degree observer as fitted by Wyman, Sloan and Shirley (JCGT 2(2), 2013). X, Y and Z
# are each a sum of skewed Gaussians: height, centre, width below and width above, in nm.
LOBES = (
    ((1.056, 599.8, 37.9, 31.0), (0.362, 442.0, 16.0, 26.7), (-0.065, 501.1, 20.4, 26.2)),
    ((0.821, 568.8, 46.9, 40.5), (0.286, 530.9, 16.3, 31.1)),
    ((1.217, 437.0, 11.8, 36.0), (0.681, 459.0, 26.0, 13.8)),
)
XYZ_TO_SRGB = np.array([[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.2040, 1.0570]])


def has_true_colour(cube: xr.DataArray) -> bool:
    """Return whether the cube's good bands sample blue, green and red."""
    wavelengths = wavelengths_of(cube)
    if wavelengths is None:
        return False
    seen = wavelengths[good_bands(cube) & (wavelengths >= VISIBLE[0]) & (wavelengths <= VISIBLE[1])]
    blue, red = seen <= BLUE_ENDS, seen >= RED_BEGINS
    return bool(blue.any() and red.any() and not (blue | red).all())


def is_rgb(cube: xr.DataArray) -> bool:
    """Return whether the cube is an ordinary colour picture."""
    return cube.shape[2] == 3 and wavelengths_of(cube) is None and bool(good_bands(cube).all())


def default_bands(cube: xr.DataArray) -> list[int]:
    """Return the indices of the red, green and blue that an ENVI header names, if they are to be shown.

    Empty where true colour is possible, or where the cube has not three such good bands.
    """
    if "band_number" not in cube.coords or has_true_colour(cube):
        return []
    numbers = cube["band_number"].values
    index_of = {numbers[band]: int(band) for band in np.flatnonzero(good_bands(cube))}
    bands = [index_of[number] for number in cube.attrs.get("default_bands", ()) if number in index_of]
    return bands if len(set(bands)) == 3 else []


def gray_weights(cube: xr.DataArray) -> np.ndarray:
    """Return ``(1, band)`` weights that sum to 1: the luminance, or the mean if no band is visible."""
    if is_rgb(cube):
        return np.array([LUMA])
    good = good_bands(cube)
    seen = good if has_true_colour(cube) else _visible_bands(cube)
    return _normalised(_tristimulus(cube, seen)[1:2] if seen.any() else good[None])


def describe_gray(cube: xr.DataArray) -> str:
    """Return a sentence that says what the cube's gray is made from."""
    if cube.shape[2] == 1:
        return "Gray is the image as it is."
    if is_rgb(cube):
        return "Gray is the luma of the colour image: 30% red, 59% green and 11% blue."
    weights, wavelengths = gray_weights(cube)[0], wavelengths_of(cube)
    used = np.flatnonzero(weights)
    if wavelengths is None:
        return (
            f"Gray is the mean of {len(used)} bands, because their wavelengths are not known. If some are "
            "ultraviolet or infrared, it shows more than a gray scan would: give --wavelengths."
        )
    span = f"{len(used)} bands from {wavelengths[used].min():.0f} to {wavelengths[used].max():.0f} nm"
    if not _visible_bands(cube).any():
        return f"Gray is the mean of {span}, because none is visible. It is not what a gray scan would show."
    shares = ", ".join(f"{weights[band]:.0%} of {wavelengths[band]:.0f} nm" for band in used)
    return f"Gray is the luminance (CIE 1931), made from {span if len(used) > LISTED_BANDS else shares}."


def _visible_bands(cube: xr.DataArray) -> np.ndarray:
    """Return a mask of the good bands that the eye sees well or, if there are none, sees at all."""
    wavelengths = wavelengths_of(cube)
    if wavelengths is None:
        return np.zeros(cube.shape[2], bool)
    well, at_all = (
        good_bands(cube) & (wavelengths >= low) & (wavelengths <= high)
        for low, high in (WELL_VISIBLE, VISIBLE)
    )
    return well if well.any() else at_all


def rgb_weights(cube: xr.DataArray) -> np.ndarray:
    """Return ``(3, band)`` weights that sum to 1: linear sRGB where the bands allow, or false colour."""
    if shown := default_bands(cube):
        return np.equal.outer(shown, np.arange(cube.shape[2])).astype(float)
    if is_rgb(cube):
        return np.eye(3)
    if has_true_colour(cube):
        return _normalised(XYZ_TO_SRGB @ _tristimulus(cube, good_bands(cube)))
    bands = np.flatnonzero(good_bands(cube))
    if (wavelengths := wavelengths_of(cube)) is not None:
        bands = bands[np.argsort(wavelengths[bands], kind="stable")]
    thirds = np.array_split(bands, 3) if len(bands) >= 3 else [bands[:1], bands, bands[-1:]]
    return _normalised(np.array([np.isin(np.arange(cube.shape[2]), third) for third in thirds[::-1]]))


def _tristimulus(cube: xr.DataArray, good: np.ndarray) -> np.ndarray:
    """Return the X, Y and Z weights of the `good` bands."""
    nm, observer = VISIBLE_NM, np.zeros((3, len(VISIBLE_NM)))
    for curve, lobes in zip(observer, LOBES, strict=True):
        for height, centre, below, above in lobes:
            curve += height * np.exp(-0.5 * ((nm - centre) / np.where(nm < centre, below, above)) ** 2)
    return band_weights(cube, observer, good)


def band_weights(cube: xr.DataArray, observer: np.ndarray, good: np.ndarray) -> np.ndarray:
    """Return weights for ``(3, nm)`` curves over `VISIBLE_NM`, interpolating between `good` bands."""
    wavelengths = cube["wavelength"].values[good]
    knots, knot_of, twins = np.unique(wavelengths, return_inverse=True, return_counts=True)
    shares = np.array([np.interp(VISIBLE_NM, knots, unit) for unit in np.eye(len(knots))])
    weights = np.zeros((3, len(good)))
    weights[:, good] = (observer @ shares.T / twins)[:, knot_of]
    return weights


def _normalised(weights: np.ndarray) -> np.ndarray:
    size = np.abs(weights.astype(float))
    kept = weights * (size >= NEGLIGIBLE * size.max(axis=1, keepdims=True))
    return kept / kept.sum(axis=1, keepdims=True)
