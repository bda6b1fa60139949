"""Cubes from files and arrays."""

import os
from pathlib import Path

import numpy as np
import xarray as xr

from hsbleed.cube import DIMS, in_reflectance
from hsbleed.errors import InputError
from hsbleed.io.paths import files_of


def open_cube(path, white=None, dark=None, wavelengths=None, *, white_reflectance=None, negative=None):
    """Open an image, a cube or a folder of bands."""
    from PIL import Image

    path = Path(path)
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    if path.suffix == ".hdr":
        import spectral

        image = spectral.envi.open(str(path))
        cube = xr.DataArray(np.asarray(image.open_memmap()), dims=DIMS)
        if image.scale_factor != 1:
            cube.attrs["reflectance_scale"] = image.scale_factor
        wavelengths = image.bands.centers
    elif path.is_dir():
        cube = as_cube(np.dstack([open_cube(file).values[..., 0] for file in files_of(path)]))
    else:
        with Image.open(path) as image:
            cube = as_cube(np.array(image.convert({"P": "RGB", "RGBA": "RGB", "1": "L"}.get(image.mode))))
    cube.attrs["source"] = str(path.resolve())
    return cube if wavelengths is None else cube.assign_coords(wavelength=("band", list(wavelengths)))


def as_cube(image):
    """A checked cube from a path, an array, a SPy image or a DataArray."""
    if isinstance(image, str | os.PathLike):
        return open_cube(image)
    if isinstance(image, xr.DataArray):
        return (image if "band" in image.dims else image.expand_dims("band")).transpose(*DIMS)
    return xr.DataArray(np.atleast_3d(image), dims=DIMS)


def reflectance(image):
    """Values as float32 on a 0..1 scale."""
    scaled = in_reflectance(as_cube(image))
    return scaled.isel(band=0) if getattr(image, "ndim", 3) == 2 else scaled
