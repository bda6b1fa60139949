"""`hsbleed separate`."""

from pathlib import Path
from typing import Any

import click

from hsbleed.cli.console import show_paths
from hsbleed.cli.options import PATH, leaf_options, output_option, verso_option
from hsbleed.cli.stage_flags import CommaList


@click.command("separate")
@click.argument("recto", metavar="INPUT", type=PATH)
@output_option()
@verso_option
@click.option("--bleed-inks", type=CommaList(int), help="The numbers of inks known to be bleed-through.")
@click.option("--own-inks", type=CommaList(int), help="The numbers of inks known to be of this side.")
@click.option("--mirror-image", is_flag=True, help="The page's own writing reads backwards.")
@click.option("--protect", type=PATH, help="A mask of areas from which nothing is learned.")
@leaf_options
def command(output: Path, overwrite: bool, **options: Any) -> None:
    """Find up to four inks in INPUT, map them, and decide which belong to the other side.

    Writes the maps as the ENVI cube STEM.inks.hdr, the spectra as the ENVI library STEM.ink-spectra.hdr, the
    evidence as STEM.inks.json, and a figure as STEM.inks.png and .pdf.
    """
    from hsbleed.io.storage.replacement import check_replaceable
    from hsbleed.pipeline.job import Job
    from hsbleed.pipeline.separating import separated
    from hsbleed.runs.ink_files import ink_paths, write_separation

    parameters = {name: options.pop(name) for name in ("bleed_inks", "own_inks", "mirror_image")}
    job = Job.from_options(parameters=parameters, **options)
    job.check()
    cubes = job.open_sides()
    for path in ink_paths(output, job.stems[0]):
        check_replaceable(path, job.files.values(), overwrite)
    inks = separated(job, cubes)
    paths = write_separation(inks, output, job.stems[0], overwrite, job.files.values())
    for name, reason in zip(inks.names, inks.evidence["reason"], strict=True):
        click.echo(f"{name}: {reason}", err=True)
    show_paths(*paths)
