"""Cubes to files."""

from pathlib import Path

import numpy as np

from hsbleed.cube import wavelengths_of
from hsbleed.io.atomic import Stage, staged
from hsbleed.io.opening import as_cube


def save_cube(cube, path) -> None:
    """Save a cube in the format that the suffix of `path` names."""
    with staged() as stage:
        write_cube(as_cube(cube), Path(path), stage)


def write_cube(cube, path: Path, stage: Stage) -> None:
    """`save_cube` as one of several outputs of a stage."""
    import imagecodecs
    import tifffile
    from spectral.io.envi import dtype_to_envi

    values = np.ascontiguousarray(cube.values)
    if path.suffix == ".hdr":
        values.tofile(stage.path(path.with_suffix(".img")))
        text = "ENVI\nlines = {}\nsamples = {}\nbands = {}\n".format(*cube.shape)
        text += f"data type = {dtype_to_envi[cube.dtype.char]}\ninterleave = bip\nbyte order = 0\n"
        if (nm := wavelengths_of(cube)) is not None:
            text += f"wavelength units = nm\nwavelength = {{{', '.join(map(str, nm))}}}\n"
        if scale := cube.attrs.get("reflectance_scale"):
            text += f"reflectance scale factor = {scale}\n"
        stage.path(path).write_text(text)
    elif path.suffix == ".png":
        stage.path(path).write_bytes(imagecodecs.png_encode(values, level=1))
    elif path.suffix in (".tif", ".tiff"):
        tifffile.imwrite(stage.path(path), values.squeeze())
    else:
        (folder := stage.path(path, folder=True)).mkdir()
        for band in range(cube.shape[2]):
            (folder / f"{band:03}.png").write_bytes(imagecodecs.png_encode(values[..., band].copy()))
