"""`hsbleed info`."""

import json
from pathlib import Path
from typing import Any

import click

from hsbleed.cli.options import PATH, image_options, json_option, page_option


@click.command("info")
@click.argument("path", metavar="INPUT", type=PATH)
@image_options
@page_option
@json_option
def command(path: Path, as_json: bool, **opening: Any) -> None:
    """Describe an image or a cube as hsbleed reads it.

    Check the size, the wavelengths and the scale here before you restore the files of a new rig.
    """
    from hsbleed.io import open_cube
    from hsbleed.io.summary import as_table, summary_of

    summary = summary_of(open_cube(path, **opening))
    click.echo(json.dumps(summary, indent=2, allow_nan=False) if as_json else as_table(summary))
