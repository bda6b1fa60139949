"""What ImageJ, OME and tifffile say of the images of a TIFF: their axes, names and pixel size."""

from contextlib import suppress
from typing import Any
from xml.etree import ElementTree

import numpy as np
from tifffile import FILETYPE

from hsbleed.io.bands.wavelengths import from_names
from hsbleed.io.common.grid import UNITS_PER_INCH, valid_dpi
from hsbleed.io.common.text import number

# tifffile's letters for the axes of channels and of wavelengths.
_BAND_AXES = "CE"
# A description of more characters than this is a caption, and not the name of a band.
LONGEST_NAME = 80


def channel_groups(tiff: Any) -> list[list[int]] | None:
    """For each page, the images that are its channels; None if the file names no axis of several channels."""
    if not (tiff.is_ome or tiff.is_imagej or (tiff.is_shaped and '"axes"' in tiff.pages.first.description)):
        return None
    groups: list[list[int]] = []
    for series in tiff.series:
        outer = series.ndim - series.keyframe.ndim
        axes, shape = series.axes[:outer], series.shape[:outer]
        if tiff.is_ome:
            if any(page is None or page.parent is not tiff for page in series.pages):
                return None  # Its other images lie in other files.
            images = np.array([page.index for page in series.pages])
        else:
            images = series.keyframe.index + np.arange(np.prod(shape, dtype=int))
        spectral = [place for place, axis in enumerate(axes) if axis in _BAND_AXES]
        if images.size != np.prod(shape):
            return None
        images = np.moveaxis(images.reshape(shape), spectral, range(-len(spectral), 0))
        groups += images.reshape(-1, np.prod([shape[place] for place in spectral], dtype=int)).tolist()
    return groups if any(len(group) > 1 for group in groups) else None


def _ome_pixels(tiff: Any, image: int) -> ElementTree.Element | None:
    """The element that describes the series to which an image belongs."""
    with suppress(ElementTree.ParseError, StopIteration):
        described = ElementTree.fromstring(tiff.ome_metadata or "").findall(".//{*}Pixels")
        return next(
            pixels
            for pixels, series in zip(described, tiff.series, strict=False)
            if any(page is not None and page.index == image for page in series.pages)
        )
    return None


def band_coords(tiff: Any, pages: list[Any], images: list[int], bands: int) -> dict[str, Any]:
    """The wavelengths and the names of the bands that these images hold, as far as they are given."""
    coords: dict[str, Any] = {}
    pixels = _ome_pixels(tiff, images[0])
    channels = [] if pixels is None else pixels.findall("{*}Channel")
    for kind in ("Emission", "Excitation") if len(channels) == bands else ():
        units = [UNITS_PER_INCH.get(one.get(f"{kind}WavelengthUnit", "nm"), np.nan) for one in channels]
        listed = np.array([number(one.get(f"{kind}Wavelength", "")) for one in channels], float)
        if np.isfinite(nm := listed / units * UNITS_PER_INCH["nm"]).all():
            coords.setdefault("wavelength", nm.round(6))
    labels = np.atleast_1d((tiff.imagej_metadata or {}).get("Labels", [])).tolist()
    # A number without a unit may be a page number.
    is_paged = any(page.subfiletype & FILETYPE.PAGE for page in pages)
    for names in (
        [channel.get("Name", "") for channel in channels],
        [labels[image] for image in images if image < len(labels)],
        [page.tags.valueof("PageName", "") for page in pages],
        [page.description if len(page.description) < LONGEST_NAME else "" for page in pages],
    ):
        if len(names) == bands > 1 and all(names := list(map(str, names))):
            if (found := from_names(names, bare=not is_paged)) is not None:
                coords.setdefault("wavelength", found)
            if len(set(names)) == bands:
                coords.setdefault("band_name", names)
    return coords


def stated_dpi(tiff: Any, page: Any) -> tuple[float, ...] | None:
    """The resolution, where its unit is in a description and not in the tag for it."""
    if (pixels := _ome_pixels(tiff, page.index)) is not None:
        sizes = [number(pixels.get(f"PhysicalSize{axis}", "")) or np.inf for axis in "XY"]
        units = [UNITS_PER_INCH.get(pixels.get(f"PhysicalSize{axis}Unit", "um"), 0) for axis in "XY"]
        dpi = np.divide(units, sizes)
    else:
        unit = str((tiff.imagej_metadata or {}).get("unit", "")).lower()
        dpi = np.multiply(tiff.pages.first.get_resolution(), UNITS_PER_INCH.get(unit, 0))
    return valid_dpi(dpi, 2)
