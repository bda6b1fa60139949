"""`hsbleed export`."""

from pathlib import Path
from typing import Any

import click

from hsbleed.cli.console import show_paths
from hsbleed.cli.options import PATH, image_options, output_option, page_option


@click.command("export", context_settings={"show_default": True})
@click.argument("source", metavar="RECORD", type=PATH)
@output_option("The file; for a batch, a folder.", metavar="FILE")
@click.option(
    "--layer",
    type=click.Choice(["restored", "original", "removed", "crossings"]),
    default="restored",
    help="What to write of a result. The removed layer is a cube, and the crossings are a mask.",
)
@click.option(
    "--colour",
    "--color",
    default="srgb",
    metavar="NAME",
    help="srgb, lab, the false colours infrared and ultraviolet, or three wavelengths such as 900,650,550.",
)
@click.option("--illuminant", metavar="NAME", help="Such as A, D50 or FL11.  [default: D65, and D50 for lab]")
@click.option("--observer", type=int, default=2, metavar="2|10", help="In degrees.")
@click.option("--depth", type=int, default=8, metavar="8|16", help="Bits a channel.")
@click.option("--quality", type=int, help="1 to 100, for JPEG [default: 92]. It gives a TIFF JPEG tiles.")
@click.option("--dpi", type=float, help="The resolution to state, in place of the source's.")
@click.option("--format", metavar="SUFFIX", help="The format of a batch's files.  [default: tif]")
@image_options
@page_option
def command(source: Path, output: Path, **options: Any) -> None:
    """Write a result, a batch or any cube as a picture with its profile, resolution and history.

    RECORD is a result's STEM.json, a folder of results, or any image or cube. The suffix of FILE
    names the format: .jpg, .png, .jp2, or .tif for a tiled pyramid as IIIF servers take it.
    """
    from hsbleed.exporting import export

    show_paths(*export(source, output, **options))
