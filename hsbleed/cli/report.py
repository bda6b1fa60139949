"""`hsbleed report`."""

from pathlib import Path

import click

from hsbleed.cli.console import show_paths
from hsbleed.cli.options import PATH, output_option


@click.command("report")
@click.argument("source", metavar="RECORD", type=PATH)
@output_option("The .html file to write.", metavar="FILE")
def command(source: Path, output: Path, overwrite: bool) -> None:
    """Write a treatment report for the conservation file: one web page that prints on A4.

    RECORD is the STEM.json beside a result, or the folder of a leaf or a batch. The report gives the inputs
    with their checksums, the parameters, pictures, the inks, the places to check, all warnings, and a methods
    paragraph with citations.
    """
    from hsbleed.runs.treatment_report import report

    show_paths(report(source, output, overwrite=overwrite))
