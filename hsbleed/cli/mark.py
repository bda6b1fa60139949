"""`hsbleed mark`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from hsbleed.cli.console import show_paths
from hsbleed.cli.options import PATH, image_options, output_option, verso_option, verso_reference_options

MARKUP_ROLES = ("markup", "verso_markup")


@click.command("mark")
@click.argument("recto", metavar="INPUT", type=PATH)
@verso_option
@output_option("The folder for STEM.mark.html, or a .html file.  [default: .]", default=".", required=False)
@click.option("--markup", type=PATH, help="Earlier markup to continue from.")
@click.option("--verso-markup", type=PATH, help="The same for the verso.")
@image_options
@verso_reference_options
def command(output: Path, overwrite: bool, **options: Any) -> None:
    """Write a web page on which to paint examples of text, bleed-through and paper.

    The page needs no network and no server. It saves STEM.markup.png, for `hsbleed restore --markup`.
    INPUT may be the STEM.json of a result, which then shows beneath the strokes.
    """
    from hsbleed.io.storage.atomic import staged
    from hsbleed.pipeline.job import Job
    from hsbleed.reporting.markup_page import SideToMark, markup_page
    from hsbleed.runs.provenance import input_files, is_same_run, read_record
    from hsbleed.runs.reopening import record_in, reopened

    job, restored = Job.from_options(**options), {}
    if record := record_in(job.files["recto"]):
        markups = {role: job.files[role] for role in MARKUP_ROLES if role in job.files}
        if job != Job({"recto": job.files["recto"]} | markups):
            raise click.UsageError("A record says how to open its inputs: give only markup and -o with it.")
        result, job = reopened(record)
        recto = record.with_name(f"{job.stems[0]}.json")
        if result.record["side"] == "verso" and is_same_run(result.record, read_record(recto)):
            result, job = reopened(recto)
        job = replace(job, files=job.files | markups)
        restored = {side.record["side"]: side.restored for side in result.sides}
    if "verso_markup" in job.files and "verso" not in job.files:
        raise click.UsageError("--verso-markup needs --verso.")
    cubes = job.open_sides()
    guides = job.guides(cubes)
    sides = [
        SideToMark(cube, stem, guides.get(role), restored.get(side))
        for cube, stem, side, role in zip(cubes, job.stems, job.sides, MARKUP_ROLES, strict=False)
    ]

    page = output if output.suffix.lower() in (".html", ".htm") else output / f"{job.stems[0]}.mark.html"
    with staged(inputs=input_files(job), overwrite=overwrite) as staging:
        staging.path(page).write_bytes(markup_page(sides))
    show_paths(page)
    click.echo("Open that file in a web browser, paint, and save.", err=True)
