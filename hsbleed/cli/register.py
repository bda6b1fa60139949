"""`hsbleed register`."""

import json
from pathlib import Path
from typing import Any

import click

from hsbleed.cli.options import PATH, json_option, leaf_options, output_option

REPORT_FORMAT = 1


@click.command("register")
@click.argument("recto", type=PATH)
@click.argument("second", metavar="VERSO", type=PATH, required=False)
@click.option("--verso", type=PATH, help="The same as VERSO.")
@output_option("The folder for the overlay and the report.", required=False)
@leaf_options
@json_option
def command(second: Path | None, output: Path | None, as_json: bool, overwrite: bool, **options: Any) -> None:
    """Align VERSO, as captured, with RECTO, and report how well they fit.

    With -o, writes the report as STEM.registration.json and the overlay as STEM.registration.png. It shows
    the recto's ink in blue and the verso's in orange: no stroke should have a pale copy beside it.
    """
    if (second is None) == (options["verso"] is None):
        raise click.UsageError("Give the RECTO and one VERSO.")
    from hsbleed.io import source_files
    from hsbleed.io.common.faults import warn
    from hsbleed.io.masks import write_picture
    from hsbleed.io.storage.atomic import staged
    from hsbleed.io.storage.replacement import check_output_folder
    from hsbleed.pipeline.job import Job
    from hsbleed.pipeline.registering import register

    job = Job.from_options(**options | {"verso": second or options["verso"]})
    recto, verso = job.open_sides()
    if output:
        check_output_folder(output, job.files.values())
    with staged(inputs=source_files(recto) + source_files(verso), overwrite=overwrite) as staging:
        names = (f"{job.stems[0]}.registration.{suffix}" for suffix in ("png", "json"))
        drafts = [staging.path(output / name) for name in names] if output else []
        found = register(recto, verso, mirrored=job.verso_mirrored, registered=job.verso_registered)
        report = json.dumps({"format": REPORT_FORMAT} | found.summary(), indent=2)
        if drafts:
            write_picture(drafts[0], found.overlay())
            drafts[1].write_bytes(f"{report}\n".encode())
    if not found.matched:
        warn(
            f"{job.files['recto']} and {job.files['verso']} could not be registered. Check that they are of "
            "one leaf, that some ink shows through, and whether the verso is already mirrored."
        )
    click.echo(report if as_json else _in_words(found.summary()))


def _in_words(summary: dict[str, Any]) -> str:
    rows = {
        "matched": "yes" if summary["matched"] else "no",
        "quality": f"{summary['quality']:.2f} of the windows with writing were found on the other side",
    }
    if summary["matched"]:
        rows |= {
            "residual": f"{summary['residual']:.2f} px",
            "scale": f"{summary['scale']:.3f} verso pixels to one of the recto",
            "rotation": f"{summary['rotation']:.2f} degrees" + ", upside down" * summary["head_over_heels"],
            "bend": f"up to {summary['bend']:.1f} px",
        }
    return "\n".join(f"{name:10}{value}" for name, value in rows.items())
