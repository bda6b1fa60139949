"""`hsbleed export`."""

from pathlib import Path
from typing import Any

import click

from hsbleed.cli.options import PATH, input_options, pages_option


@click.command("export")
@click.argument("source", metavar="RECORD", type=PATH)
@click.option(
    "-o", "--output", type=PATH, required=True, metavar="FILE", help="The file; for a batch, a folder."
)
@click.option(
    "--layer",
    type=click.Choice(["restored", "original", "removed", "crossings"]),
    default="restored",
    show_default=True,
    help="What to write of a result. The removed layer is a cube, and the crossings are a mask.",
)
@click.option(
    "--colour",
    "--color",
    default="srgb",
    show_default=True,
    metavar="NAME",
    help="srgb, lab, the false colours infrared and ultraviolet, or three wavelengths such as 900,650,550.",
)
@click.option("--illuminant", metavar="NAME", help="Such as A, D50 or FL11.  [default: D65, and D50 for lab]")
@click.option("--observer", type=int, default=2, show_default=True, metavar="2|10", help="In degrees.")
@click.option("--depth", type=int, default=8, show_default=True, metavar="8|16", help="Bits a channel.")
@click.option("--quality", type=int, help="1 to 100, for JPEG [default: 92]. It gives a TIFF JPEG tiles.")
@click.option("--dpi", type=float, help="The resolution to state, in place of the source's.")
@click.option("--format", metavar="SUFFIX", help="The format of a batch's files.  [default: tif]")
@input_options
@pages_option
@click.option("--page", type=int, metavar="N", help="The page to export of a multi-page TIFF or a PDF.")
@click.option("--overwrite", is_flag=True, help="Replace earlier exports.")
def command(source: Path, output: Path, **options: Any) -> None:
    """Write a result, a batch or any cube as a picture with its profile, resolution and history.

    RECORD is a result's STEM.json, a folder of results, or any image or cube. The suffix of FILE
    names the format: .jpg, .png, .jp2, or .tif for a tiled pyramid as IIIF servers take it.
    """
    from hsbleed.exporting import export

    for path in export(source, output, **options):
        click.echo(click.format_filename(path))
