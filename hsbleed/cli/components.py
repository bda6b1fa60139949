"""`hsbleed components`."""

from pathlib import Path
from typing import Any

import click

from hsbleed.cli.options import PATH, input_options, output_option, pages_option


@click.command("components")
@click.argument("path", metavar="INPUT", type=PATH)
@output_option
@click.option(
    "--method",
    type=click.Choice(["pca", "mnf", "ica"]),
    default="pca",
    show_default=True,
    help="Principal components, minimum noise fraction or independent components.",
)
@click.option("--count", type=int, help="How many components.  [default: 8, or as the bands allow]")
@click.option("--fit-region", metavar="X,Y,W,H", help="Fit on this part alone, and transform the whole.")
@input_options
@pages_option
@click.option("--overwrite", is_flag=True, help="Replace earlier results.")
def command(
    path: Path,
    output: Path,
    method: str,
    count: int | None,
    fit_region: str | None,
    overwrite: bool,
    **opening: Any,
) -> None:
    """Mix the bands of INPUT into components, in which an undertext, an ink or a ghost may stand alone.

    Writes the ENVI cube STEM.METHOD.hdr, its contact sheet as STEM.METHOD.png and .pdf, and
    STEM.METHOD.loadings.csv.
    """
    from hsbleed.io import open_cube, output_files, source_files, stem_of, write_cube
    from hsbleed.io.storage.atomic import staged
    from hsbleed.io.storage.replacement import is_same_file
    from hsbleed.pipeline.decomposing import components
    from hsbleed.reporting.contact_sheet import contact_sheet
    from hsbleed.reporting.spreadsheet import csv_bytes
    from hsbleed.reporting.style import encoded, styled

    if path.is_dir() and is_same_file(path, output):
        raise click.UsageError(f"In {output} the contact sheet would pass for a band. Choose another folder.")
    cube = open_cube(path, **opening)
    targets = {
        kind: output / f"{stem_of(path)}.{method}.{kind}" for kind in ("hdr", "loadings.csv", "pdf", "png")
    }
    with staged(inputs=source_files(cube), overwrite=overwrite) as staging:
        staging.check(*targets.values(), *output_files(targets["hdr"]))
        found = components(cube, method, count, fit_region=fit_region)
        write_cube(found, targets["hdr"], staging)
        wavelengths = found.attrs.get("loading_wavelengths", [None] * cube.shape[2])
        rows = zip(
            range(cube.shape[2]), wavelengths, found.attrs["mean"], *found.attrs["loadings"], strict=True
        )
        header = ["band", "wavelength", "mean", *found["band_name"].values]
        staging.path(targets["loadings.csv"]).write_bytes(csv_bytes(header, rows))
        with styled():
            sheets = encoded(contact_sheet(found))
        for kind, content in sheets.items():
            staging.path(targets[kind]).write_bytes(content)
    for target in targets.values():
        click.echo(click.format_filename(target))
