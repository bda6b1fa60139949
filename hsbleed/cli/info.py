"""`hsbleed info`."""

import json
from pathlib import Path
from typing import Any

import click

from hsbleed.cli.options import PATH, input_options, pages_option


@click.command("info")
@click.argument("path", metavar="INPUT", type=PATH)
@input_options
@pages_option
@click.option("--page", type=int, metavar="N", help="The page to describe of a multi-page TIFF or a PDF.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")
def command(path: Path, as_json: bool, **opening: Any) -> None:
    """Describe an image or a cube as hsbleed reads it.

    Check the size, the wavelengths and the scale here before you restore the files of a new rig.
    """
    from hsbleed.io import open_cube
    from hsbleed.io.summary import as_table, summary_of

    summary = summary_of(open_cube(path, **opening))
    click.echo(json.dumps(summary, indent=2, allow_nan=False) if as_json else as_table(summary))
