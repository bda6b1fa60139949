"""A cube in sRGB, CIELAB or false colour: how its bands are mixed, and how the sums are encoded."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import imagecodecs
import numpy as np
import xarray as xr

from hsbleed.core.cube import good_bands, name_of, scale_of, wavelengths_of
from hsbleed.core.errors import InputError
from hsbleed.exporting.colorimetry import light_of
from hsbleed.io.common.faults import warn
from hsbleed.io.common.picture import profile_for
from hsbleed.page.selection import chosen_bands
from hsbleed.spectra.observer import has_true_colour, rgb_weights
from hsbleed.spectra.rendering import with_gamma, without_gamma

Colour = str | Sequence[float]
LAB_NAMES = ("lab", "cielab")
# The ranges in nm that are shown as red, green and blue, by the custom of conservation photography.
FALSE_COLOURS = {
    "infrared": ((750, 1100), (600, 700), (500, 590)),
    "ultraviolet": ((500, 590), (420, 495), (300, 400)),
}
_RELATIVE_COLORIMETRIC = 1


@dataclass(frozen=True)
class Rendering:
    """`weights` mix the bands, and `encode` turns the sums into sRGB from 0 to 1, or into L*, a* and b*."""

    weights: np.ndarray
    encode: Callable[[np.ndarray], np.ndarray]
    description: str
    lab_white: np.ndarray | None = None


@cache
def srgb_profile(channels: int) -> bytes:
    """Return the ICC profile of sRGB, or of gray with sRGB's tone curve."""
    profile = imagecodecs.cms_profile("srgb")
    if channels == 1:
        curve = without_gamma(np.linspace(0, 1, 1024)).astype("f4")
        profile = imagecodecs.cms_profile("gray", transferfunction=curve, whitepoint=(0.3457, 0.3585, 1))
    # A fixed date in place of the time of day, so that an export can be repeated byte for byte.
    return bytes(profile[:24] + np.array([2000, 1, 1, 0, 0, 0], ">u2").tobytes() + profile[36:])


def is_picture(cube: xr.DataArray) -> bool:
    """Return whether a cube is a gray or RGB image, perhaps with extra channels, and not a band stack."""
    is_rgb = np.flatnonzero(good_bands(cube)).tolist() == [0, 1, 2] or "extra_samples" in cube.attrs
    return cube.shape[2] == 1 or (is_rgb and wavelengths_of(cube) is None)


def rendering_of(cube: xr.DataArray, colour: Colour, illuminant: str | None, observer: int) -> Rendering:
    """Return how to show `cube`. The parameters are those of `export`."""
    name = colour.lower() if isinstance(colour, str) else ""
    is_lab = name in LAB_NAMES
    is_true = is_lab or name == "srgb"
    if (illuminant or observer != 2) and not (is_lab or (is_true and has_true_colour(cube))):
        raise InputError(
            f"An illuminant or an observer has no effect on {name_of(cube)} in these colours. "
            "Leave it out: it is for CIELAB, and for sRGB from a cube with visible bands."
        )
    if not is_true:
        return _false_colour(cube, *_false_weights(cube, name or colour))
    if is_picture(cube):
        return _of_picture(cube, (illuminant or "D50") if is_lab else None, observer)
    if not has_true_colour(cube):
        cause = f"{name_of(cube)} has no known bands in all of blue, green and red"
        if is_lab:
            raise InputError(f"{cause}, so it has no CIELAB values. Give --wavelengths, or a false colour.")
        warn(f"{cause}, so it is shown in false colour.")
        return _false_colour(cube, rgb_weights(cube), "its bands")
    if not cube.attrs.get("reflectance_scale") and scale_of(cube) != 1:
        warn(
            f"{name_of(cube)} does not say that it holds reflectance, so the colours may include those of "
            "the lamp and the sensor. For true colours, give --white."
        )
    light = light_of(illuminant or ("D50" if is_lab else "D65"), observer)
    if is_lab:
        return Rendering(light.weights(cube), _lab, f"CIELAB for {light.name}", light.white)
    return Rendering(light.to_srgb() @ light.weights(cube), _encoded, f"sRGB for {light.name}")


def _encoded(linear: np.ndarray) -> np.ndarray:
    return with_gamma(linear.clip(0, 1))


def _lab(relative: np.ndarray) -> np.ndarray:
    from skimage.color import xyz2lab

    return np.asarray(xyz2lab(relative, illuminant="E"))  # The white of E is 1, 1, 1.


def _of_picture(cube: xr.DataArray, lab_illuminant: str | None, observer: int) -> Rendering:
    """Render a picture by its own profile. Without one it is sRGB already, unless its values are linear."""
    channels = min(3, cube.shape[2])
    is_calibrated = "white" in cube.attrs.get("references", ())
    is_linear = is_calibrated or ("wavelength" in cube.coords and cube.dtype != np.uint8)
    profile = None if is_linear else profile_for(cube[..., :channels])
    if profile and not _is_usable(profile, channels):
        warn(f"The colour profile of {name_of(cube)} cannot be used, so the image is taken as sRGB.")
        profile = None

    def stored(values: np.ndarray) -> np.ndarray:
        return _encoded(values) if is_linear else values.clip(0, 1)

    def srgb(values: np.ndarray) -> np.ndarray:
        return _converted(stored(values), profile, "srgb")[..., :channels] if profile else stored(values)

    weights = np.eye(channels, cube.shape[2])
    if lab_illuminant is None:
        return Rendering(weights, srgb, "sRGB")
    light = light_of(lab_illuminant, observer)
    matrix = light.from_icc().T.astype("f4")
    return Rendering(
        weights,
        lambda values: _lab(_converted(stored(values), profile or srgb_profile(channels), "xyz") @ matrix),
        f"CIELAB from the image's colours, adapted to {light.name}",
        light.white,
    )


def _converted(values: np.ndarray, profile: bytes, target: str) -> np.ndarray:
    is_gray = values.shape[2] == 1
    return imagecodecs.cms_transform(
        np.ascontiguousarray(values[..., 0] if is_gray else values, "f4"),
        profile,
        imagecodecs.cms_profile(target),
        colorspace="gray" if is_gray else "rgb",
        outcolorspace="rgb" if target == "srgb" else target,
        planar=False,
        intent=_RELATIVE_COLORIMETRIC,
    )


def _is_usable(profile: bytes, channels: int) -> bool:
    try:
        _converted(np.zeros((2, 2, channels)), profile, "srgb")
    except (imagecodecs.CmsError, ValueError):
        return False
    return True


def _false_colour(cube: xr.DataArray, weights: np.ndarray, bands: str) -> Rendering:
    # Bands of 8 bits have been given a tone curve already.
    encode = np.asarray if cube.dtype == np.uint8 else _encoded
    return Rendering(weights, encode, f"false colour in sRGB from {bands}")


def _false_weights(cube: xr.DataArray, colour: Colour) -> tuple[np.ndarray, str]:
    """Return the weights of red, green and blue, and their wavelengths in words."""
    if isinstance(colour, str) and colour in FALSE_COLOURS:
        chosen = [chosen_bands(cube, None, limits, None) for limits in FALSE_COLOURS[colour]]
    else:
        numbers: Any = colour.replace("nm", "").split(",") if isinstance(colour, str) else colour
        try:
            red, green, blue = map(float, numbers)
        except (TypeError, ValueError):
            raise InputError(
                f"The colour {colour!r} is not known. Choose srgb, lab, {', '.join(FALSE_COLOURS)}, "
                "or three wavelengths in nm for red, green and blue, such as 900,650,550."
            ) from None
        chosen = [chosen_bands(cube, nm, None, None) for nm in (red, green, blue)]
    weights = np.array([np.isin(np.arange(cube.shape[2]), bands) / len(bands) for bands in chosen])
    used = [np.sort(cube["wavelength"].values[bands]) for bands in chosen]
    return weights, ", ".join(f"{nm[0]:g}" + f" to {nm[-1]:g}" * (len(nm) > 1) for nm in used) + " nm"
