"""The files of separated inks."""

import json
from collections.abc import Iterable
from pathlib import Path

import xarray as xr

from hsbleed.core.cube import DIMS, wavelengths_of
from hsbleed.core.sources import files_behind
from hsbleed.core.version import VERSION
from hsbleed.inks.separation import Separation
from hsbleed.io import stem_of, write_cube
from hsbleed.io.envi.writing import write_library
from hsbleed.io.storage.atomic import staged
from hsbleed.io.storage.replacement import check_output_folder
from hsbleed.pipeline.parameters import json_ready
from hsbleed.reporting.ink_plots import plot_inks
from hsbleed.reporting.style import encoded

REPORT_FORMAT = 1
QUANTITY = "Relative optical density, from hsbleed separate"
SUFFIXES = ("inks.hdr", "ink-spectra.hdr", "inks.json", "inks.png", "inks.pdf")


def ink_paths(folder: Path, stem: str) -> list[Path]:
    return [folder / f"{stem}.{suffix}" for suffix in SUFFIXES]


def write_separation(
    inks: Separation, folder: Path, stem: str | None, overwrite: bool, other_inputs: Iterable[Path] = ()
) -> list[Path]:
    """Write the maps as an ENVI cube, the spectra as a library, the evidence as JSON, and the figure."""
    cube, source = inks.original, inks.original.attrs.get("source")
    check_output_folder(folder, [Path(source)] if source else [])
    maps, library, report, *figures = paths = ink_paths(folder, stem or stem_of(source or "page"))
    with staged(inputs=[*files_behind(cube), *other_inputs], overwrite=overwrite) as staging:
        staging.check(*paths)
        kept = {name: cube.attrs[name] for name in ("dpi",) if name in cube.attrs}
        coords = {name: cube[name].variable for name in "yx" if name in cube.coords}
        coords["band_name"] = xr.Variable("band", inks.names)
        write_cube(xr.DataArray(inks.amounts.values, coords, DIMS, attrs=kept), maps, staging)
        spectra = dict(zip(inks.names, inks.spectra.values, strict=True))
        write_library(spectra, wavelengths_of(cube), library, staging, QUANTITY)
        evidence = json_ready(inks.evidence.reset_index().to_dict("records"))
        content = {"format": REPORT_FORMAT, "version": VERSION, "inks": evidence}
        staging.path(report).write_bytes(f"{json.dumps(content, indent=2)}\n".encode())
        for path, picture in zip(figures, encoded(plot_inks(inks)).values(), strict=True):
            staging.path(path).write_bytes(picture)
    return paths
