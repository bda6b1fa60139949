"""`hsbleed components`."""

from pathlib import Path
from typing import Any

import click

from hsbleed.cli.console import show_paths
from hsbleed.cli.options import PATH, image_options, output_option


@click.command("components")
@click.argument("path", metavar="INPUT", type=PATH)
@output_option()
@click.option(
    "--method",
    type=click.Choice(["pca", "mnf", "ica"]),
    default="pca",
    show_default=True,
    help="Principal components, minimum noise fraction or independent components.",
)
@click.option("--count", type=int, help="How many components.  [default: 8, or as the bands allow]")
@click.option("--fit-region", metavar="X,Y,W,H", help="Fit on this part alone, and transform the whole.")
@image_options
def command(path: Path, output: Path, method: str, overwrite: bool, **opening: Any) -> None:
    """Mix the bands of INPUT into components, in which an undertext, an ink or a ghost may appear alone.

    Writes the ENVI cube STEM.METHOD.hdr, its contact sheet as STEM.METHOD.png and .pdf, and
    STEM.METHOD.loadings.csv.
    """
    from hsbleed.io import open_cube, output_files, source_files, stem_of, write_cube
    from hsbleed.io.storage.atomic import staged
    from hsbleed.io.storage.replacement import is_same_file
    from hsbleed.pipeline.views import components
    from hsbleed.reporting.contact_sheet import contact_sheet
    from hsbleed.reporting.spreadsheet import csv_bytes
    from hsbleed.reporting.style import encoded

    if path.is_dir() and is_same_file(path, output):
        raise click.UsageError(f"In {output} the contact sheet would pass for a band. Choose another folder.")
    fitting = {name: opening.pop(name) for name in ("count", "fit_region")}
    cube, stem = open_cube(path, **opening), f"{stem_of(path)}.{method}"
    header, table, *sheets = (output / f"{stem}.{kind}" for kind in ("hdr", "loadings.csv", "pdf", "png"))
    with staged(inputs=source_files(cube), overwrite=overwrite) as staging:
        staging.check(header, table, *sheets, *output_files(header))
        found, count = components(cube, method, **fitting), cube.shape[2]
        write_cube(found, header, staging)
        wavelengths = found.attrs.get("loading_wavelengths", [None] * count)
        rows = zip(range(count), wavelengths, found.attrs["mean"], *found.attrs["loadings"], strict=True)
        columns = ["band", "wavelength", "mean", *found["band_name"].values]
        staging.path(table).write_bytes(csv_bytes(columns, rows))
        for kind, content in encoded(contact_sheet(found)).items():
            staging.path(output / f"{stem}.{kind}").write_bytes(content)
    show_paths(header, table, *sheets)
